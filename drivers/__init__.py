"""Instruments behind a few small Protocols. A driver turns calls into commands, nothing else."""
