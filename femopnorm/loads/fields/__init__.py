"""Random fields: sums over their correlation in space."""
