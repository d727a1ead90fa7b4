"""How the window and the commands reach a run that is going."""
