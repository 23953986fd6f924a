"""Stresses and reactions, as rows over the degrees of freedom."""
