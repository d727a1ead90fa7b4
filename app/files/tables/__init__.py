"""Finds the table in a grid, and reads its header and its numbers."""
