"""Trusses, and what beams are made of: shapes, hinges, and the cuts at which they are watched."""
