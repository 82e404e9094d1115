"""Sweeps over a scenario, averaged over random placements."""
