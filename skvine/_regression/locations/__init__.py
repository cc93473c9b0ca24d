"""Models of the target's centre: linear, additive, kernel and trees, and their blend."""
