"""Text files and tables, read and written."""
