"""Points, cells and groups: reading them, repairing them, and selecting among them."""
