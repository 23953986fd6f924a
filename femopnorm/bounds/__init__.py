"""The methods that bound the probability over the box, and their one result."""
