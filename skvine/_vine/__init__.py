"""Vines: their structure, the copula, the walk through it, and how it is built tree by tree."""
