"""The dockable panels. Each is built from the run and has a `refresh` that a timer calls."""
