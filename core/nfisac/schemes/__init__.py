"""Ways to place the antennas: the proposal, its baselines, and your own."""
