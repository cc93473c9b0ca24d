"""Fitted models on numeric columns: vines, mixtures of them, and regression chains."""
