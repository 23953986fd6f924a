"""The readers of formats that have a name. Any other file is a table."""
