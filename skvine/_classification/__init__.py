"""Fit a classifier: a density for each class, shared terms, and their weights."""
