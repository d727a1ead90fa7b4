"""From a camera's frames to heat flux, working mode and flow."""
