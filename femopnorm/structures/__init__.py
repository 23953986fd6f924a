"""Structures: from a description to stiffness, mass and damping. Nothing here knows of probability."""
