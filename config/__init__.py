"""The rig and plan files that ship with heatbench."""
