"""The ways to describe a structure. Each gives its assembled matrices."""
