"""Matrices that depend on parameters, and direct solvers."""
