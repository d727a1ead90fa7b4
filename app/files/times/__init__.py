"""Gives each row of a table its time."""
