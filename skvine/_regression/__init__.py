"""Fit the distribution of a target given its features."""
