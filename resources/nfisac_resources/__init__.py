"""Example scenarios and studies, and icons."""
