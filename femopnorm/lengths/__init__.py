"""Responses that are the length of a few linear ones, as the von Mises stress is."""
