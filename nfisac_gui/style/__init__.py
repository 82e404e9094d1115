"""Colours, icons and small widgets that every view shares."""
