"""Channels from elsewhere: ray tracers, and tables of paths."""
