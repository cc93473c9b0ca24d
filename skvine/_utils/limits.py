"""Sizes past which work is refused at once, rather than left to run out of time or memory."""

# A vine compares every pair of columns, so time and memory grow with the square of this.
MAX_COLUMNS = 5_000
# Levels of one nominal or ordered categorical column.
MAX_LEVELS = 10_000
# Pair copulas in one vine: every tree on 447 columns, or 20 trees on 5,000.
MAX_PAIRS = 100_000
# Columns in a search over correlation matrices, which keeps many vines in memory at once.
MAX_SEARCH_COLUMNS = 1_000
# Iterations times columns times trees of a tree search with no time limit: about half an hour.
MAX_SEARCH_STEPS = 500_000_000
# Vines that a brute-force search may try.
MAX_ENUMERATED = 300_000
# Parameters of a joint estimate, which evaluates the whole vine once for each in every round.
MAX_JOINT_PARAMETERS = 2_000
# A stored model's size in bytes, and how deeply its parts may nest.
MAX_FILE_BYTES = 2**31
MAX_NESTING = 60
# Bytes that pad a stored model's text arrays, by which a small file could fill the memory.
# This allows the most levels with one label of 6,000 characters among them.
MAX_TEXT_PADDING = 2**28
