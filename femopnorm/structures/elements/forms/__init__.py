"""The finite elements of the built-in sections. Importing one imports scikit-fem, which is slow."""
