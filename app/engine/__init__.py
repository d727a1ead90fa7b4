"""The engine: a process without Qt that reads, guards, records and runs the plan."""
