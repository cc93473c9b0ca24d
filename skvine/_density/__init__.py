"""Fit the joint distribution of a table."""
