"""What a fitted model computes. Nothing here fits, and nothing else is stored."""
