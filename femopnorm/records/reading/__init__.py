"""Accelerograms and spectra from files."""
