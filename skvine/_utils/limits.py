"""Sizes past which work is refused at once, rather than left to run out of time or memory."""

# A vine compares every pair of columns, so time and memory grow with the square of this.
MAX_COLUMNS = 5_000
# Levels of one nominal or ordered categorical column.
MAX_LEVELS = 10_000
# Targets of one regression. They are the columns of a vine, which is fitted after all the rest.
MAX_TARGETS = MAX_COLUMNS
# Classes, each of which has a density or a step of its own. Predicting one row of so many takes
# about half a second.
MAX_CLASSES = 100_000
# Classes whose trees get weights. Every row is scored under every class, so time and memory grow
# with the square of this: 2,000 classes of five rows take 150 s and 1.5 GB.
MAX_WEIGHTED_CLASSES = 5_000
# Values in the table of a discrete SciPy margin.
MAX_COUNT_VALUES = 1_000_000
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


def check_columns(name: str, n_columns: int, spare: int = 0) -> None:
    """Refuse too many columns. The `spare` ones are ours, and do not count."""
    if n_columns > MAX_COLUMNS + spare:
        raise ValueError(
            f"{name} has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. Select or "
            "combine columns first, for example with SelectKBest or PCA."
        )


def check_targets(n_targets: int) -> None:
    """Refuse too many targets."""
    if n_targets > MAX_TARGETS:
        raise ValueError(
            f"y has {n_targets:,} targets, and the limit is {MAX_TARGETS:,}. Check that y has a "
            "column for each target, combine them with PCA, or fit each alone with "
            "MultiOutputRegressor(VineCopulaRegressor())."
        )


def check_classes(n_classes: int, weighted: bool = False) -> None:
    """Refuse too many classes. There may be fewer if their trees are `weighted`."""
    limit = MAX_WEIGHTED_CLASSES if weighted else MAX_CLASSES
    if n_classes > limit:
        plain = f" With tree_weights=None it is {MAX_CLASSES:,}." if weighted else ""
        raise ValueError(
            f"y has {n_classes:,} classes, and the limit is {limit:,}.{plain} Group the rare "
            "classes or, if y is a quantity, use VineCopulaRegressor."
        )


def check_pairs(n_columns: int, n_trees: int, cure: str = "Lower truncation.") -> None:
    """Refuse a vine of too many pair copulas."""
    n_pairs = n_trees * (2 * n_columns - n_trees - 1) // 2
    if n_pairs > MAX_PAIRS:
        raise ValueError(
            f"{n_trees} trees on {n_columns} columns have {n_pairs:,} pair copulas, and the "
            f"limit is {MAX_PAIRS:,}. {cure}"
        )
