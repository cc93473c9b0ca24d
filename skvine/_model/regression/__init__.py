"""The distribution of a target given the features."""
