"""Sizes past which work is refused at once, rather than left to run out of time or memory."""

# A vine compares every pair of columns, so time and memory grow with the square of this.
MAX_COLUMNS = 5_000
# Levels of one nominal or ordered categorical column.
MAX_LEVELS = 10_000
# Pair copulas in one vine: every tree on 447 columns, or 20 trees on 5,000.
MAX_PAIRS = 100_000
