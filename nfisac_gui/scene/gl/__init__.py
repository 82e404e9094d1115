"""Draws beams with OpenGL shaders, off screen and off the GUI thread."""
