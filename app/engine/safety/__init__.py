"""What keeps the bench safe: limits, trips, the safe state, the guard, and telling people."""
