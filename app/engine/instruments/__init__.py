"""A rig's devices, as real, simulated or emulated instruments."""
