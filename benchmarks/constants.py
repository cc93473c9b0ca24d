"""What the constants of a column's profile and of the count of rows do, on data of known truth.

python benchmarks/constants.py

Each is halved and doubled in turn. For a column, "false" is the share of clean columns in which a
fact is found, and "missed" the share of those that have it in which it is not. For a table, "under"
and "over" are the shares whose size is misjudged by a factor of 1.5: too low for observations, and
too high for copies and survey weights. Those include whole weights on small tables of categories,
which nothing can tell from counts.
"""

from unittest.mock import patch

import numpy as np

from skvine._profile import Profile, ValueCounts, bounds, far_values, point_masses
from skvine._rows import RowCounter, counting, repeats

RNG = np.random.default_rng(0)
SIZES = [30, 100, 300, 1000] * 10


def counts(x):
    return ValueCounts.of(x, np.ones(len(x)))


def continuous(n):
    """Light and heavy tails, written with one, two and six decimals."""
    shapes = RNG.normal(5, 1, n), RNG.lognormal(size=n), RNG.standard_t(3, n), RNG.uniform(1, 9, n)
    return [x.round(decimals) for x in shapes for decimals in (1, 2, 6)]


def with_point_masses(n):
    """Zeros, a cap, two sentinels and a usual value, each in at least three rows."""
    x, rank = RNG.gamma(4, 10, n).round(1), RNG.permutation(n)
    few, many = rank < max(3, 0.03 * n), rank < 0.2 * n
    capped = x.clip(max=np.sort(x)[int(0.8 * n)])
    return [
        capped,
        *(np.where(many, value, x) for value in (0, 37.5)),
        *(np.where(few, value, x) for value in (-1, 999)),
    ]


def open_counts(n):
    """Counts whose least value could have been lower."""
    return [1.0 * RNG.poisson(mean, n) for mean in (15, 40)] + [RNG.normal(9, 1, n).round()]


def floored_counts(n):
    """Ratings, and a count that is raised to a floor."""
    ratings = [1.0 * RNG.integers(1, top + 1, n) for top in (5, 10)]
    return [*ratings, 1.0 * RNG.poisson(15, n).clip(11)]


def with_far_value(n):
    """One value is a hundred times too large."""
    shapes = (
        RNG.normal(5, 1, n),
        RNG.gamma(4, 10, n),
        RNG.uniform(1, 9, n),
        RNG.lognormal(0, 0.5, n),
    )
    return [np.append(x[1:], 100 * x[0]) for x in shapes]


def observations(n):
    """Independent rows, many of which recur."""
    level, factor = RNG.integers(30, size=n), RNG.normal(size=(n, 1))
    products = RNG.normal(size=(max(n // 10, 15), 3))
    orders = products[RNG.integers(len(products), size=n)]
    return [
        RNG.integers(2, size=(n, 2)),
        RNG.integers(4, size=(n, 4)),
        3 * factor + RNG.normal(size=(n, 25)) > 0,
        np.c_[level // 5, level, RNG.random(n) < 0.3],
        np.c_[orders, RNG.poisson(np.exp(orders[:, 0] - 2))],
        RNG.normal(size=(n, 3)) * (factor < 0.3),
        RNG.normal(size=(n, 2)).round(1),
    ]


def tables(n):
    """Each table with its weights and its true size: of observations, and then of the others."""
    plain = [(x, np.ones(n), n) for x in observations(n)]
    cells = [np.unique(x, axis=0, return_counts=True) for x in observations(20 * n)[:2]]
    plain += [(x, weights, 20 * n) for x, weights in cells]
    mixed = [RNG.normal(size=(n, 3)), np.c_[RNG.integers(60, size=n), RNG.poisson(2, n)]]
    weighted = [
        (x, weights, weights.sum() ** 2 / (weights @ weights))
        for x in mixed + observations(n)
        for weights in (np.full(n, 2), RNG.integers(500, 3000, n), RNG.uniform(1, 30, n))
    ]
    return plain, weighted


def column_errors(is_found, clean, marked):
    clean, marked = ([counts(x) for n in SIZES for x in make(n)] for make in (clean, marked))

    def errors():
        false, found = (np.mean(list(map(is_found, own))) for own in (clean, marked))
        return f"false {false:6.1%} missed {1 - found:6.1%}"

    return errors


def table_errors():
    made = [tables(n) for n in SIZES[:12]]

    def ratio(x, weights, truth):
        return RowCounter(1.0 * weights).count(1.0 * x, [False] * x.shape[1])[1].size / truth

    def errors():
        plain, weighted = (np.array([ratio(*t) for own in made for t in own[k]]) for k in (0, 1))
        return f"under {np.mean(plain < 1 / 1.5):6.1%} over {np.mean(weighted > 1.5):8.1%}"

    return errors


def report(title, errors, module, names):
    print(f"\n{title}: {errors()}")
    for name in names.split():
        value, found = getattr(module, name), []
        for other in value // 2 if isinstance(value, int) else value / 2, 2 * value:
            with patch.object(module, name, other):
                found.append(f"{other:>7g}: {errors()}")
        print(f"{name:<15}", *found, sep="  ")


def has_point_mass(distinct):
    return len(Profile(distinct, False).point_masses) > 0


def has_far_value(distinct):
    return np.isfinite(Profile(distinct, False).usual_range).any()


if __name__ == "__main__":
    report(
        "Point masses",
        column_errors(has_point_mass, continuous, with_point_masses),
        point_masses,
        "LEAST_TIES _CONTRAST _END_SHARE _INNER_SHARE _NEIGHBOURS _MISSED _WIDE",
    )
    report(
        "A floor",
        column_errors(bounds.piles_up, open_counts, floored_counts),
        bounds,
        "DUE _PILE_SHARE _PILE_CONTRAST",
    )
    report(
        "Far values",
        column_errors(has_far_value, continuous, with_far_value),
        far_values,
        "_WIDTHS _MOST_SHARE _TAIL_ROWS _LEAST_POWER _LEVEL",
    )
    sizes = table_errors()
    names = "_SLACK _SMALL _LEAST_VARIETY _EMPTY_CELLS _SURVEY_WEIGHT _POINT_MASSES"
    report("Repeats", sizes, repeats, names)
    report("Fractions", sizes, counting, "_FEW_ROWS")
