"""What a column's name says: its unit, and the role of its sensor."""
