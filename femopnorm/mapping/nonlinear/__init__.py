"""The response map of a structure with nonlinear forces."""
