"""What is open and what is being computed for it. Views listen here; nothing here is a widget."""
