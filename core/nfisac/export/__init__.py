"""Figures for papers, through Matplotlib, and their data as CSV."""
