"""What shells and laminates share, and the laminate itself."""
