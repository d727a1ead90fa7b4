"""Cells of text, what each one holds, and the grid that they form."""
