"""The response map under static loads."""
