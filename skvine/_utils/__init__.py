"""Helpers that know nothing of copulas: checks, chunks, folds, parallel work, text, limits."""
