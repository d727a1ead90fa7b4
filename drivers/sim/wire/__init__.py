"""Emulators: the simulated instruments, served on loopback in their own protocols."""
