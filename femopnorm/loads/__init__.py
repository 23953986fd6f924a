"""Gaussian loads: their means and covariances in space and in time. Nothing here knows of structures."""
