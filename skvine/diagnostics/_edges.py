"""Check a fitted vine edge by edge."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, stdtr

from .._core.intervals import Intervals
from .._core.measures import legendre_basis
from .._estimators.inspection import (
    EdgeName,
    Model,
    edge_at,
    find_edge,
    jittered,
    one_vine,
    vines_of,
)
from .._pair.base import (
    EdgeCopula,
    context_size,
    describe,
    h_function,
    inverse_h_function,
    is_independence,
)
from .._utils.checks import as_generator, check_number
from .._utils.text import Summary, Table, as_html, summarise
from .._utils.typing import Array, Seed, TableLike
from .._vine.copula import edge_intervals
from ._conditional import ConditionalDependence, conditional_dependence
from ._measures import MEASURES, MIN_ROWS, MeasureName, unit_ranks
from ._unit_rows import copula_intervals

# The time of a check grows with the rows times the simulations.
_MOST_ROWS = 5000
# They give an asymmetry's spread to 1 / sqrt(2 * 59), or 9%, which Student's t then allows for.
_SIMULATIONS = 60
_DOUBTS = ("simplifying assumption", "permutation symmetry", "reflection symmetry")


@dataclass(frozen=True)
class EdgeCheck:
    """What `check_vine` found on one edge. A test that does not apply has a p-value of 1.

    Attributes
    ----------
    vine : str
        The stage, component or class, where the model has several vines.
    columns, conditioning : tuple of str
        The edge's two columns, and those held fixed.
    copula : str
        The fitted copula.
    varies_with : str or None
        The conditioning column along which the dependence departs most from that copula.
    p_simplifying, p_permutation, p_reflection : float
        The p-values of that departure, and of the data's two asymmetries against the copula's.
    doubts : tuple of str
        Which of the three are rejected, after allowing for the number of tests.
    """

    vine: str
    columns: tuple[str, ...]
    conditioning: tuple[str, ...]
    copula: str
    varies_with: str | None
    p_simplifying: float
    p_permutation: float
    p_reflection: float
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class VineCheck:
    """The result of `check_vine`. It prints as a table of the edges in doubt.

    Attributes
    ----------
    edges : list of EdgeCheck
        Every edge, tree by tree. `pandas.DataFrame` takes this list.
    """

    edges: list[EdgeCheck]

    @property
    def doubtful(self) -> list[EdgeCheck]:
        """The edges with any doubt."""
        return [edge for edge in self.edges if edge.doubts]

    def __repr__(self) -> str:
        return self._summary()

    def _repr_html_(self) -> str:
        return as_html(self._summary())

    def _summary(self) -> Summary:
        head = f"{len(self.doubtful)} of {len(self.edges)} edges are in doubt."
        rows = [
            (_label(edge), edge.copula, doubt, f"{p:.1g}", remedy)
            for edge in self.doubtful
            for doubt, p, remedy in zip(_DOUBTS, _p_values(edge), _remedies(edge), strict=True)
            if doubt in edge.doubts
        ]
        return summarise([head, Table(["edge", "copula", "doubt", "p", "try"], rows)])


def check_vine(
    model: Model,
    X: TableLike,
    y: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    level: float = 0.05,
    random_state: Seed = 0,
) -> VineCheck:
    """Find the edges on which the simplifying assumption or a family's symmetry is in doubt.

    The first test asks whether the dependence that an edge's copula leaves unexplained changes
    with a conditioning column. The other two compare the data's permutation and reflection
    asymmetry with those of samples from the copula. Each edge uses at most 5,000 rows.

    Parameters
    ----------
    model : estimator or VineCopula
        A fitted model, bare or at the end of a pipeline or search.
    X : array-like or data frame of shape (n_rows, n_features)
        Raw rows for an estimator, and rows on the unit cube for a copula.
    y : array-like of shape (n_rows,), optional
        The target, for a regressor or a classifier.
    lower : array-like of the shape of `X`, optional
        For a copula, left limits of discrete values, as for `VineCopula.select`.
    level : float, default=0.05
        The chance of any false doubt in the whole model, by Bonferroni's bound.
    random_state : int, RandomState or Generator, default=0
        The seed.

    Returns
    -------
    VineCheck
        The findings.

    Notes
    -----
    The measures of asymmetry are Krupskii's. The three tests are our own.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, chapter 4.
    * Krupskii (2017). Copula-based measures of reflection and permutation asymmetry and statistical
      tests. Statistical Papers 58.

    Examples
    --------
    >>> from skvine import VineDensity
    >>> from skvine.datasets import make_gamma_factor
    >>> from skvine.diagnostics import check_vine
    >>> X = make_gamma_factor(3000, random_state=0)
    >>> check_vine(VineDensity().fit(X), X).doubtful[-1].doubts[0]
    'simplifying assumption'
    """
    check_number("level", level, 0, 1, strict=True)
    rng, checks = as_generator(random_state), []
    if X is None:
        raise ValueError("X must hold the rows to check the model on; got None.")
    declared = copula_intervals(model, X, lower)
    for title, vine, own in vines_of(model, X, y):
        intervals = declared or own
        rows = rng.permutation(len(intervals[0]))[:_MOST_ROWS]
        arguments = edge_intervals(vine, [column[rows] for column in intervals])
        for (edge, copula), (first, second, context) in zip(vine.edges(), arguments, strict=True):
            known = _conditioned_rows(first, second, context)
            place, p_values = _test_edge(
                copula, first[known], second[known], [c[known] for c in context], rng
            )
            pair = tuple(vine.names[column] for column in edge.conditioned)
            given = tuple(vine.names[column] for column in edge.conditioning)
            along = None if place is None else given[place]
            checks.append(EdgeCheck(title, pair, given, describe(copula, given), along, *p_values))
    bar = level / max(sum(p < 1 for check in checks for p in _p_values(check)), 1)
    doubts = [
        tuple(doubt for doubt, p in zip(_DOUBTS, _p_values(check), strict=True) if p < bar)
        for check in checks
    ]
    return VineCheck([replace(c, doubts=d) for c, d in zip(checks, doubts, strict=True)])


def edge_dependence(
    model: Model,
    X: TableLike,
    y: ArrayLike | None = None,
    *,
    edge: EdgeName,
    given: str | Sequence[str] | None = None,
    measure: MeasureName = "spearman",
    vine: int = 0,
    lower: ArrayLike | None = None,
    **options: Any,
) -> ConditionalDependence:
    """`conditional_dependence` on an edge of a fitted vine, along its conditioning columns.

    Parameters
    ----------
    model, X, y
        As for `check_vine`.
    edge : pair of str or int
        The edge's two columns, by name or by position in the vine.
    given : str or list of str, optional
        One or two of its conditioning columns. By default, the one that matters most.
    measure : str, default="spearman"
        As for `conditional_dependence`.
    vine : int, default=0
        Which stage, component or class, where the model has several vines.
    lower : array-like of the shape of `X`, optional
        For a copula, left limits of discrete values, as for `VineCopula.select`.
    **options
        Passed on to `conditional_dependence`.

    Returns
    -------
    ConditionalDependence
        The curve. Its grid is on the copula scale, from 0 to 1.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 4.2.
    """
    fitted = one_vine(model, X, y, vine)
    fitted = fitted._replace(intervals=copula_intervals(model, X, lower) or fitted.intervals)
    found, copula, first, second, context = edge_at(fitted, find_edge(fitted.vine, edge))
    names = [fitted.vine.names[column] for column in found.conditioning]
    rng = np.random.default_rng(0)
    if given is None and names:
        given = names[_test_edge(copula, first, second, context, rng)[0] or 0]
    chosen = list(map(str, given if isinstance(given, list | tuple) else [given]))
    if not set(chosen) <= set(names):
        raise ValueError(
            f"given must be among the edge's conditioning columns, {names}; got {given!r}. An "
            "edge of the first tree has none."
        )
    pair = np.column_stack([intervals.lower for intervals in jittered([first, second], rng)])
    pair[~_conditioned_rows(first, second, context)] = np.nan
    along = [context[names.index(name)] for name in chosen]
    places = np.column_stack([np.where(c.missing, np.nan, c.midpoint) for c in along])
    result = conditional_dependence(pair, places, measure, **options)
    return replace(result, names=(*(fitted.vine.names[c] for c in found.conditioned), *chosen))


def _conditioned_rows(first: Intervals, second: Intervals, context: list[Intervals]) -> Array:
    """The rows that have all of an edge's columns, other than those that no row has."""
    partly = [column.missing for column in context if not column.missing.all()]
    return ~np.any([first.missing, second.missing, *partly], axis=0)


def _test_edge(
    copula: EdgeCopula,
    x: Intervals,
    y: Intervals,
    context: list[Intervals],
    rng: np.random.Generator,
) -> tuple[int | None, tuple[float, float, float]]:
    """The conditioning column that matters most, and the three p-values."""
    if len(x) < MIN_ROWS:
        return None, (1.0, 1.0, 1.0)
    # If the copula is right these two are independent, of each other and of the context.
    first, level = jittered([x, h_function(copula, 0, x, y, context)], rng)
    left = first.lower.clip(-2.5, 2.5) * level.lower.clip(-2.5, 2.5)
    trends = [_trend_p_value(left, column) for column in context]
    place = int(np.argmin(trends)) if trends else None
    p_trend = min(len(trends) * min(trends), 1.0) if trends else 1.0
    if is_independence(copula):
        return place, (p_trend, 1.0, 1.0)
    permutation, reflection = _asymmetry_p_values(copula, first.lower, level.lower, context, rng)
    return place, (p_trend, permutation, reflection)


def _trend_p_value(values: Array, column: Intervals) -> float:
    """A score test that the mean of `values` is no cubic in the column's rank."""
    basis = legendre_basis(column, np.ones(len(values)), degree=3)
    terms = basis[np.abs(basis).max(axis=1) > 0] * (values - values.mean())
    if not len(terms):
        return 1.0
    totals = terms.sum(axis=1)
    return float(chdtrc(len(terms), totals @ np.linalg.pinv(terms @ terms.T) @ totals))


def _asymmetry_p_values(
    copula: EdgeCopula,
    first: Array,
    level: Array,
    context: list[Intervals],
    rng: np.random.Generator,
) -> list[float]:
    n_rows, sign = len(first), -1 if copula.tau < 0 else 1
    x, levels = rng.standard_normal((2, _SIMULATIONS + 1, n_rows))
    x[0], levels[0] = first, level
    needed = context[: context_size(copula)]
    y = [
        inverse_h_function(copula, 0, Intervals.points(a), b, needed)
        for a, b in zip(x, levels, strict=True)
    ]
    u, v = unit_ranks(x), unit_ranks(sign * np.array(y))
    p_values = []
    for name in "permutation", "reflection":
        observed, *simulated = MEASURES[name](u, v, np.full(n_rows, 1 / n_rows))
        spread = np.std(simulated, ddof=1) * np.sqrt(1 + 1 / _SIMULATIONS) + 1e-9
        distance = abs(observed - np.mean(simulated)) / spread
        p_values.append(float(2 * stdtr(_SIMULATIONS - 1, -distance)))
    return p_values


def _p_values(edge: EdgeCheck) -> tuple[float, float, float]:
    return edge.p_simplifying, edge.p_permutation, edge.p_reflection


def _remedies(edge: EdgeCheck) -> tuple[str, str, str]:
    return f"nonconstant=True (along {edge.varies_with})", "skewed families", "bb1, or rotations"


def _label(edge: EdgeCheck) -> str:
    label = " | ".join(", ".join(part) for part in (edge.columns, edge.conditioning) if part)
    return f"{edge.vine}: {label}" if edge.vine else label
