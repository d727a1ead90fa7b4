"""A run for other programs: as tables in Python, and as a file in each export format."""
