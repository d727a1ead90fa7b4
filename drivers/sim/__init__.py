"""Simulated benches: one physical model, seen only through simulated instruments."""
