"""Element matrices, from scikit-fem forms."""
