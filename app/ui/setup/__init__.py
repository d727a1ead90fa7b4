"""Writing a rig and a plan in the window, and changing the steps of a run that is going."""
