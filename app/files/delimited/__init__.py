"""Splits delimited text into a grid of cells."""
