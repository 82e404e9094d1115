"""What a design buys the radar: bounds, detection, and simulated echoes."""
