"""Small further stages, each aimed at the clearest dependence that the response has left.

Polynomial cross-moments screen every predictor, and every predictor on both sides of a cut in
every other, with a few matrix products. Only the best candidate is fitted, and it is kept if it
gains more than the best of so many would by chance. The method is our own.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._core.measures import legendre_bases, legendre_basis
from .._pair.split import Cuts
from .._utils.typing import Array
from .._vine.builder import VineBuilder
from .._vine.graph import Link, Node

# Bounds on the screen's time. Cuts are sought in, and for, the predictors that have mattered most.
_MOST_CUT_COLUMNS, _MOST_SCREENED_ROWS = 40, 20_000
# Fitting the same columns again and again sharpens the fit onto single rows: 0.2% on the corpus.
_MOST_USES = 3


def refinements(
    builder: VineBuilder, intervals: Intervals, favoured: list[int], splits: bool, alone: int | None
) -> Iterator[list[Link]]:
    """The links of one stage after another. The predictor `alone` takes no part in a split.

    The first split that fails ends them: splits are slow to fit, and trying on gains nothing.
    """
    screen = _Screen(builder, intervals, favoured, splits, alone)
    uses = Counter[tuple[int, int | None]]()
    while candidate := screen.best(intervals):
        response, (column, root, cut) = builder.response_node(intervals), candidate
        if root is None:
            links, chance = builder.join([(response, builder.columns[column])]), screen.chance_alone
        else:
            links, chance = _split_links(builder, response, column, root, cut), screen.chance_split
        if gains := sum(link.gain() for link in links) > chance:
            yield links
            intervals = links[-1].first_given_second.intervals
        elif root is not None:
            return
        uses[column, root] += 1
        if not gains or uses[column, root] == _MOST_USES:
            screen.rule_out(column, root)
        builder.forget_response()


def promising(builder: VineBuilder, intervals: Intervals) -> Array:
    """Which predictors the screen finds related to the response by more than chance."""
    evidence = _Margins(builder).evidence(intervals)
    return evidence / 2 > chance_gain(builder.n_columns - len(builder.absent))


def _split_links(
    builder: VineBuilder, response: Node, column: int, root: int, cut: float
) -> list[Link]:
    """A vine on three columns whose top copula differs on the two sides of a cut in its root."""
    centre = builder.columns[root]
    first, support = builder.join([(response, centre), (centre, builder.columns[column])])
    return [first, builder.join_split(first.first_given_second, support.second_given_first, cut)]


class _Margins:
    """The predictors and their polynomials, on the rows that are screened."""

    def __init__(self, builder: VineBuilder) -> None:
        self.rows = slice(None, None, -(-len(builder.weights) // _MOST_SCREENED_ROWS))
        self.weights = builder.weights[self.rows]
        if len(self.weights) == len(builder.weights):
            self.columns, self.bases = [node.intervals for node in builder.columns], builder.bases
        else:
            self.columns = [node.intervals[self.rows] for node in builder.columns]
            self.bases = legendre_bases(self.columns, self.weights)

    def basis(self, intervals: Intervals, degree: int) -> Array:
        """The polynomials of a response."""
        return legendre_basis(intervals[self.rows], self.weights, degree).astype(np.float32)

    def evidence(self, intervals: Intervals) -> Array:
        """Each predictor's chi-squared statistic, less its expectation."""
        moments = self.bases @ self.basis(intervals, 3).T * np.sqrt(self.weights.sum())
        return _excess(moments.reshape(len(moments), -1))


class _Screen:
    """Chi-squared evidence, less its expectation, for each candidate not yet ruled out."""

    def __init__(
        self,
        builder: VineBuilder,
        intervals: Intervals,
        favoured: list[int],
        splits: bool,
        alone: int | None,
    ) -> None:
        self.margins = _Margins(builder)
        columns, weights = self.margins.columns, self.margins.weights
        self.open_alone = np.ones(len(columns), dtype=bool)

        ranked = [*favoured, *np.argsort(-self.margins.evidence(intervals), kind="stable").tolist()]
        # A column with no value is no candidate, and must not raise the bar for the others.
        known = [column for column in dict.fromkeys(ranked) if not columns[column].missing.all()]
        self.chosen = [c for c in known if c != alone][: _MOST_CUT_COLUMNS if splits else 1] or [0]
        self.low_bases = legendre_bases([columns[column] for column in self.chosen], weights, 2)
        cuts = [Cuts(columns[column], weights) for column in self.chosen]
        self.roots = np.repeat(self.chosen, [len(c.scores) for c in cuts])
        self.cuts = np.concatenate([c.scores for c in cuts])
        self.contrasts = np.vstack([c.contrasts for c in cuts]).astype(np.float32)
        self.open_split = np.not_equal.outer(self.chosen, self.roots)

        self.chance_alone, self.chance_split = map(chance_gain, (len(known), self.open_split.size))

    def best(self, intervals: Intervals) -> tuple[int, int | None, float] | None:
        """The column, and the root and cut if it is split; None if nothing is worth fitting."""
        # A gain in log-likelihood is about half a chi-squared statistic.
        alone = np.where(
            self.open_alone, self.margins.evidence(intervals) / 2 - self.chance_alone, -np.inf
        )
        split = np.where(self.open_split, self._split(intervals) / 2 - self.chance_split, -np.inf)
        if max(alone.max(), split.max(initial=0)) <= 0:
            return None
        if alone.max() >= split.max(initial=0):
            return int(alone.argmax()), None, 0.0
        place, cut = np.unravel_index(split.argmax(), split.shape)
        return self.chosen[place], int(self.roots[cut]), float(self.cuts[cut])

    def rule_out(self, column: int, root: int | None) -> None:
        """Do not offer this candidate again."""
        if root is None:
            self.open_alone[column] = False
        else:
            self.open_split[self.chosen.index(column), self.roots == root] = False

    def _split(self, intervals: Intervals) -> Array:
        products = self.low_bases[:, :, None] * self.margins.basis(intervals, 2)
        moments = products.reshape(-1, products.shape[-1]) @ self.contrasts.T
        return _excess(moments.reshape(len(products), 4, -1))


def _excess(moments: Array) -> Array:
    """Rounded, so that ties between equivalent candidates do not turn on floating point."""
    return ((moments**2).sum(axis=1) - (np.abs(moments) > 1e-5).sum(axis=1)).round(2)
