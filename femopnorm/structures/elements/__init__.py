"""The sections. Each is a class that owns its element matrices and its stresses."""
