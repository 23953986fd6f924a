"""A study: its file, and the wiring of its parts into a model."""
