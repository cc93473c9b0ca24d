"""Pair copulas: a file a family; rotation, intervals and selection once for all."""
