"""The application. Its modules are internal: scripts use the commands and their JSON."""
