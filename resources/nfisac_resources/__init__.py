"""Example scenarios and studies, icons, and what both commands need before NumPy loads."""
