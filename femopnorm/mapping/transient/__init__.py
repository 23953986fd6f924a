"""The response map of a linear structure in time, from rest."""
