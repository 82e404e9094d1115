"""The record of a solve, and its files."""
