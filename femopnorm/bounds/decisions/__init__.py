"""Questions that take many bounds: which interval matters, and what size will do."""
