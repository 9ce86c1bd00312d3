"""Keeps the fire events in step with the FRP records."""
