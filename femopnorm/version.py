"""The release number, in the one place that the build and the results read."""

__version__ = "0.2.0"
