"""Rig and plan files: their models, and the checks made before any heat flows."""
