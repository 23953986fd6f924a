"""Spectra from accelerograms."""
