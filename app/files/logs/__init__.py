"""Reads whole log files, and joins several on one time axis."""
