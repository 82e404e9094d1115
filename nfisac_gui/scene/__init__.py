"""The 3D view, which is also the editor."""
