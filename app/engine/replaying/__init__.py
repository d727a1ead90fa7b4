"""Logs, infrared files and earlier runs in the place of instruments."""
