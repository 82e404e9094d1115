"""What the user describes: types, units, checks and files."""
