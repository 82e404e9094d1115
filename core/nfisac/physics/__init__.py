"""Geometry, channels, rates, echoes and field maps: pure functions on arrays."""
