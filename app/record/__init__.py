"""The run folder: one SQLite file that can be read while it is written."""
