"""The public vine copula."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._columns import find_column
from .._core.intervals import Intervals, clip_scores
from .._core.unit_cube import (
    column_names,
    discrete_columns,
    random_scores,
    read_discrete,
    training_intervals,
    unit_intervals,
    unit_scores,
)
from .._pair.base import EdgeCopula, context_size, describe, h_function, is_independence
from .._pair.selection import PairSelector
from .._stored import stored
from .._utils.checks import as_generator, check_integer, check_option
from .._utils.chunks import in_chunks
from .._utils.parallel import single_threaded
from .._utils.text import Summary, Table, summarise
from .._utils.typing import Array, Criterion, Estimation, Families, Seed, Truncation
from .fixed import Fixed
from .given import read_columns, unit_boxes, unit_conditions
from .graph import Link
from .incomplete import fit_incomplete
from .learner import TauSpanningTrees
from .missing import Integrator
from .options import Options, Structure
from .scenarios import (
    MOST_DRAWS,
    SamplerFor,
    box_chances,
    count_effective,
    draw_scores,
    warn_if_few,
    warn_if_rough,
)
from .sequential import Conditions, Sampler
from .structure import Edge, OrderedStructure, VineStructure, starting_from
from .sweep import Sweep
from .walk import Route, Walk

# Completions of a row that lacks an inner column. They give its log density to about 0.01.
_COMPLETIONS = 256


@stored("vine_copula")
@dataclass(frozen=True, eq=False, init=False, repr=False)
class VineCopula:
    """A regular vine copula: a structure with a pair copula on each edge.

    With a `PairCopula` on every edge it makes the simplifying assumption: no copula changes with
    the values of its conditioning columns.

    Parameters
    ----------
    structure : VineStructure
        The trees. Pairs beyond them are conditionally independent.
    pair_copulas : sequence of sequences of PairCopula
        One for each edge of `structure.trees`, taking the edge's `conditioned` columns in order.
    names : sequence of str, optional
        What summaries and plots call the columns; by default, their positions.
    discrete : sequence of int, default=()
        The positions of the discrete columns, which `select` takes from `lower`. Only
        `save_vinecopulib` reads them; the methods here go by their own `lower`.

    References
    ----------
    * Aas, Czado, Frigessi and Bakken (2009). Pair-copula constructions of multiple dependence.
      Insurance: Mathematics and Economics 44.
    * Dissmann, Brechmann, Czado and Kurowicka (2013). Selecting and estimating regular vine copulae
      and application to financial returns. Computational Statistics & Data Analysis 59.

    Examples
    --------
    >>> from skvine import PairCopula, VineCopula, VineStructure
    >>> first = [PairCopula("clayton", 3), PairCopula("gaussian", -0.7)]
    >>> truth = VineCopula(VineStructure.d_vine([0, 1, 2], truncation=1), [first])
    >>> fitted = VineCopula.select(truth.sample(1000, random_state=0), criterion="bic")
    >>> [copula.family for copula in fitted.pair_copulas[0]]
    ['clayton', 'gaussian']
    """

    structure: VineStructure
    pair_copulas: tuple[tuple[EdgeCopula, ...], ...]
    names: tuple[str, ...]
    discrete: tuple[int, ...] = ()

    def __init__(
        self,
        structure: VineStructure,
        pair_copulas: Sequence[Sequence[EdgeCopula]],
        names: Sequence[str] | None = None,
        *,
        discrete: Sequence[int] = (),
    ) -> None:
        if not isinstance(structure, VineStructure):
            raise TypeError(f"structure must be a VineStructure; got {structure!r}.")
        sizes = [len(tree) for tree in structure.trees]
        try:
            copulas = tuple(tuple(tree) for tree in pair_copulas)
        except TypeError:
            raise TypeError("pair_copulas must hold a list of PairCopula for each tree.") from None
        if [len(tree) for tree in copulas] != sizes:
            raise ValueError(f"pair_copulas must hold lists of lengths {sizes}, one for each tree.")
        for level, tree in enumerate(copulas):
            if not all(isinstance(c, EdgeCopula) and context_size(c) <= level for c in tree):
                raise TypeError(f"pair_copulas[{level}] must hold only PairCopula objects.")
        labels = tuple(map(str, range(structure.n_columns) if names is None else names))
        if len(labels) != structure.n_columns:
            raise ValueError(f"names must hold {structure.n_columns} names; got {len(labels)}.")
        vars(self).update(structure=structure, pair_copulas=copulas, names=labels)
        vars(self)["discrete"] = read_discrete(discrete, structure.n_columns)

    @classmethod
    def select(
        cls,
        u: ArrayLike,
        structure: Structure = "auto",
        *,
        lower: ArrayLike | None = None,
        families: Families = "auto",
        criterion: Criterion = "aic",
        truncation: Truncation = "auto",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        nonconstant: bool = False,
        rotations: bool = True,
        conditioning: Iterable[Hashable] | None = None,
        sample_weight: ArrayLike | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> VineCopula:
        """Learn a structure and fit its pair copulas, tree by tree.

        Parameters
        ----------
        u : array-like of shape (n_rows, n_columns)
            Pseudo-observations on the unit cube. NaN is a value that is missing at random.
        structure : "auto", StructureLearner or VineStructure, default="auto"
            "auto" is `Dissmann()`.
        lower : array-like of the shape of `u`, optional
            The left limits F(x-) of discrete values, whose F(x) is in `u`. It equals `u` wherever
            a value is continuous.
        families, criterion, truncation, estimation, independence_level, nonconstant, rotations
            As for `VineDensity`.
        conditioning : list of int or str, optional
            Columns that the vine starts from, by position or name, so that `sample` is exact given
            their values. They come first in `structure.order`.
        sample_weight : array-like of shape (n_rows,), optional
            Whole numbers count rows; other weights are relative.
        n_jobs : int, optional
            Number of joblib workers that fit a tree's pairs.
        random_state : int, RandomState or Generator, optional
            Seeds a randomised learner, and the draws of missing values. None is a fixed seed.

        Returns
        -------
        VineCopula
            The fitted vine.
        """
        selector = PairSelector.checked(
            families, criterion, estimation, independence_level, nonconstant, rotations
        )
        options = Options.checked(structure, TauSpanningTrees(), selector, truncation, n_jobs)
        columns, weights = training_intervals(u, lower, None, sample_weight)
        options.check_size(len(columns))
        names = column_names(u, len(columns))
        first = read_columns(conditioning, partial(find_column, names))
        rng = as_generator(0 if random_state is None else random_state)
        with single_threaded():
            trees = fit_incomplete(replace(options, conditioning=first), columns, weights, rng)
        found = vine_from_links(trees, range(len(columns)), names)
        edges = found.structure
        if isinstance(structure, OrderedStructure):
            edges = structure.truncate(len(trees))
        vine = cls(starting_from(edges, first), found.pair_copulas, names)
        # A subclass's constructor need not take this.
        vars(vine)["discrete"] = discrete_columns(columns)
        return vine

    def refit(
        self,
        u: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> VineCopula:
        """Fit the parameters to other rows, tree by tree, by maximum likelihood.

        The structure, the families and the rotations stay. So do a non-constant pair's conditioning
        column, and its cut or degree.

        Parameters
        ----------
        u, lower, sample_weight
            As for `select`.

        Returns
        -------
        VineCopula
            A new vine. This one stays as it is.
        """
        columns, weights = training_intervals(u, lower, self.n_columns, sample_weight)
        given = column_names(u, self.n_columns)
        if sorted(given) == sorted(self.names) and given != list(self.names):
            raise ValueError(f"u must have its columns in the vine's order, {list(self.names)}.")
        template = dict(self.edges())
        options = Options(Fixed(self.structure), PairSelector(()), None, template=template)
        with single_threaded():
            trees = fit_incomplete(options, columns, weights, np.random.default_rng(0))
        copulas = [[link.copula for link in tree] for tree in trees]
        vine = type(self)(self.structure, copulas, self.names)
        vars(vine)["discrete"] = discrete_columns(columns)
        return vine

    @property
    def n_columns(self) -> int:
        """Number of columns."""
        return self.structure.n_columns

    @property
    def n_params(self) -> float:
        """Number of parameters, counting effective degrees of freedom for nonparametric pairs."""
        return sum(copula.n_params for _, copula in self.edges())

    def edges(self) -> Iterator[tuple[Edge, EdgeCopula]]:
        """Each edge with its pair copula, tree by tree."""
        for tree, copulas in zip(self.structure.trees, self.pair_copulas, strict=True):
            yield from zip(tree, copulas, strict=True)

    def logpdf(self, u: ArrayLike, *, lower: ArrayLike | None = None) -> Array:
        """Log density at the rows of `u`. Missing values (NaN) are integrated out.

        With left limits `lower`, as for `select`, it is the log of the row's probability over
        that under independence.
        """
        return log_density_of(self, unit_intervals(u, lower, self.n_columns))

    def pdf(self, u: ArrayLike, *, lower: ArrayLike | None = None) -> Array:
        """Density at the rows of `u`. See `logpdf`."""
        return np.exp(self.logpdf(u, lower=lower))

    def cdf(self, u: ArrayLike, *, n_samples: int = MOST_DRAWS, random_state: Seed = 0) -> Array:
        """Distribution function at the rows of `u`: the `probability` of the box below each.

        Parameters
        ----------
        u : array-like of shape (n_rows, n_columns)
            The upper limits. NaN sets none.
        n_samples, random_state
            As for `probability`.

        Returns
        -------
        ndarray of shape (n_rows,)
            The probabilities.
        """
        tops = unit_scores(u, self.n_columns, allow_nan=True)
        tops[np.isnan(tops)] = np.inf
        boxes = Conditions.of_ranges(np.full(tops.shape, -np.inf), tops)
        return self._chances(boxes, n_samples, random_state)[0]

    def probability(
        self,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        n_samples: int = MOST_DRAWS,
        random_state: Seed = 0,
    ) -> Array:
        """The chance that every column lies in its range, however rare that is.

        It is exact for two columns that the first tree joins. Otherwise its standard error is about
        1% of the chance, or of 1 minus the chance if that is small; above 5% there is a warning.

        Parameters
        ----------
        lower, upper : array-like of shape (n_boxes, n_columns) or (n_columns,), optional
            The boxes' corners on the unit cube, or one number for all columns. NaN or None sets no
            limit.
        n_samples : int, default=16384
            The most draws for a box. More than the default also lower the error that is aimed at.
        random_state : int, RandomState or Generator, default=0
            The seed.

        Returns
        -------
        ndarray of shape (n_boxes,)
            The probabilities.

        Examples
        --------
        >>> from skvine import PairCopula, VineCopula, VineStructure
        >>> vine = VineCopula(VineStructure.d_vine(range(3), 1), [[PairCopula("gumbel", 2)] * 2])
        >>> print(f"{vine.probability(lower=[1 - 1e-6] * 3)[0]:.0e}")
        4e-07
        """
        boxes = unit_boxes(lower, upper, self.n_columns)
        chances, errors = self._chances(boxes, n_samples, random_state)
        warn_if_rough(chances, errors)
        return chances

    def aic(self, u: ArrayLike, *, lower: ArrayLike | None = None) -> float:
        """Akaike's information criterion on the rows of `u`; less is better."""
        return float(2 * self.n_params - 2 * self.logpdf(u, lower=lower).sum())

    def bic(self, u: ArrayLike, *, lower: ArrayLike | None = None) -> float:
        """The Bayesian information criterion on the rows of `u`; less is better."""
        logpdf = self.logpdf(u, lower=lower)
        return float(np.log(len(logpdf)) * self.n_params - 2 * logpdf.sum())

    def rosenblatt(self, u: ArrayLike) -> Array:
        """Each column's distribution function given those before it in `structure.order`.

        Under the model the results are independent and uniform. Columns keep their places.
        """

        def convert(walk: Walk, column: int, scores: Array) -> Array:
            return walk.observe(column, Intervals.points(scores), finish=True).lower

        return self._convert(convert, unit_scores(u, self.n_columns))

    def inverse_rosenblatt(self, u: ArrayLike) -> Array:
        """The inverse of `rosenblatt`."""
        return self._convert(self._draw, unit_scores(u, self.n_columns))

    def sample(
        self,
        n_samples: int = 1,
        random_state: Seed = None,
        *,
        quasi: bool = False,
        given: Mapping[Hashable, object] | None = None,
    ) -> Array:
        """Draw rows from the copula.

        Parameters
        ----------
        n_samples : int, default=1
            Number of rows.
        random_state : int, RandomState or Generator, optional
            The seed.
        quasi : bool, default=False
            Use a scrambled Sobol sequence, which covers the cube more evenly than chance.
        given : dict, optional
            Conditions on the unit scale, by column position or name: a value, or a range as a
            tuple ``(low, high)``. Arrays in place of numbers hold one scenario for each row.

            Draws are exact given one column, and given the values of columns that the vine can
            start from; see `conditioning` in `select`. Otherwise they are resampled by importance,
            with a warning if fewer are effective than were asked for.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
            Points on the unit cube.
        """
        if given is None:
            levels = random_scores(n_samples, self.n_columns, random_state, quasi)
            return self._convert(self._draw, levels)
        check_option("quasi", quasi, (True, False))
        ends, conditions = unit_conditions(given, self.n_columns, partial(find_column, self.names))
        n_rows, rng = ends.n_rows(n_samples), as_generator(random_state)
        n_draws = n_rows // len(conditions)
        scores, effective = draw_scores(self._sampler_for, conditions, n_draws, rng, quasi)
        warn_if_few(count_effective(effective, n_draws), n_rows)
        return ndtr(scores).clip(*ends)

    def summary(self) -> Summary:
        """A table of the dependent pairs, with their copulas and Kendall's taus."""
        rows = [
            (
                len(edge.conditioning) + 1,
                edge_label(self, edge),
                copula.tau,
                describe(copula, given),
            )
            for edge, copula in self.edges()
            if not is_independence(copula)
            for given in [[self.names[column] for column in edge.conditioning]]
        ]
        n_pairs = sum(map(len, self.pair_copulas))
        head = f"{self!r}\n{len(rows)} of {n_pairs} pairs are dependent."
        header = ["tree", "edge", "tau", "copula"]
        records = (dict(zip(header, row, strict=True)) for row in rows)
        return summarise([head, Table(header, rows)], records)

    def __repr__(self) -> str:
        return (
            f"<VineCopula: {self.n_columns} columns, {len(self.pair_copulas)} trees, "
            f"{round(self.n_params, 1):g} parameters>"
        )

    @cached_property
    def _route(self) -> Route:
        return Route(self.structure, self.pair_copulas, self.structure.order)

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.structure, self.pair_copulas)

    @cached_property
    def _integrator(self) -> Integrator:
        return Integrator(*integrator_parts(self), {})

    @property
    def _sampler_for(self) -> SamplerFor:
        return partial(Sampler, self.structure, self.pair_copulas)

    def _chances(
        self, boxes: Conditions, n_samples: int, random_state: Seed
    ) -> tuple[Array, Array]:
        check_integer("n_samples", n_samples, 1)
        seed = int(as_generator(random_state).integers(2**62))
        return box_chances(self._sampler_for, boxes, seed, n_samples)

    @staticmethod
    def _draw(walk: Walk, column: int, levels: Array) -> Array:
        return walk.draw(column, clip_scores(levels))

    def _convert(self, convert: Callable[[Walk, int, Array], Array], scores: Array) -> Array:
        """Walk through the columns of `scores`, and put what `convert` gives on the unit scale."""

        def piece(rows: slice) -> Array:
            walk = Walk(self._route)
            done = {c: convert(walk, c, scores[c, rows]) for c in self._route.order}
            return ndtr(np.column_stack([done[column] for column in range(self.n_columns)]))

        return in_chunks(piece, scores.shape[1], walk_width(self))


class TitledVine(NamedTuple):
    """One of a model's vines, with some rows' intervals of its columns, if any were asked for."""

    title: str
    vine: VineCopula
    intervals: list[Intervals]


def vine_from_links(
    trees: list[list[Link]],
    columns: Sequence[int],
    names: Sequence[str],
    cls: type[VineCopula] = VineCopula,
) -> VineCopula:
    """The vine of fitted links on the ascending `columns`, which it numbers from zero."""
    place = {column: index for index, column in enumerate(columns)}

    def edge(link: Link) -> Edge:
        pair = place[link.first.column], place[link.second.column]
        return Edge(pair, tuple(place[column] for column in link.first.given))

    structure = VineStructure(len(columns), tuple(tuple(map(edge, tree)) for tree in trees))
    copulas = [[link.copula for link in tree] for tree in trees]
    return cls(structure, copulas, [names[column] for column in columns])


def walk_width(vine: VineCopula) -> int:
    """About how many numbers a walk keeps for each row."""
    return vine.n_columns + 2 * sum(map(len, vine.pair_copulas))


def integrator_parts(vine: VineCopula) -> tuple[list[Edge], Sweep, Callable[..., Array], int]:
    """What an `Integrator` needs of a vine."""
    edges = [edge for edge, copula in vine.edges() if not is_independence(copula)]
    return edges, vine._sweep, vine.sample, walk_width(vine)


def edge_label(vine: VineCopula, edge: Edge, most: int = 3) -> str:
    """An edge by its columns' names. A long conditioning set is cut short."""
    given = [vine.names[column] for column in edge.conditioning]
    if len(given) > most:
        given[most - 1 :] = [f"{len(given) - most + 1} more"]
    pair = ", ".join(vine.names[column] for column in edge.conditioned)
    return f"{pair} | {', '.join(given)}" if given else pair


def rosenblatt_within(vine: VineCopula, columns: Sequence[Intervals], shares: Array) -> Array:
    """The Rosenblatt transform of intervals: `shares` of the way through each, given others."""

    def piece(rows: slice) -> Array:
        walk = Walk(vine._route)
        done = {c: walk.observe(c, columns[c][rows], finish=True) for c in vine._route.order}
        return ndtr(np.column_stack([done[c].inner(shares[rows, c]) for c in sorted(done)]))

    return in_chunks(piece, len(shares), walk_width(vine))


def sweep_of(vine: VineCopula) -> Sweep:
    """What evaluates the vine's density on intervals."""
    return vine._sweep


def log_density_of(vine: VineCopula, columns: Sequence[Intervals]) -> Array:
    """The log density of each row, with its missing values integrated out."""
    logs = vine._sweep.log_density(columns)
    if any(not intervals.all_points for intervals in columns):
        integrator = vine._integrator
        if (rows := integrator.needs_draws(columns)).any():
            incomplete = [intervals[rows] for intervals in columns]
            logs[rows] = integrator.log_copula_by_level(incomplete, _COMPLETIONS)[-1]
    return logs


def log_density_by_tree(vine: VineCopula, columns: Sequence[Intervals]) -> Array:
    """Each tree's share of the log density, as (tree, row)."""
    return vine._sweep.log_density_by_tree(columns)


def edge_intervals(
    vine: VineCopula, columns: Sequence[Intervals]
) -> Iterator[tuple[Intervals, Intervals, list[Intervals]]]:
    """For each of `edges()`: its copula's two arguments, and its conditioning columns."""
    known = {(c, frozenset[int]()): intervals for c, intervals in enumerate(columns)}
    for tree, copulas in zip(vine.structure.trees, vine.pair_copulas, strict=True):
        following = {}
        for edge, copula in zip(tree, copulas, strict=True):
            (a, b), given = edge.conditioned, frozenset(edge.conditioning)
            x, y = known[a, given], known[b, given]
            context = [columns[column] for column in edge.conditioning]
            yield x, y, context
            following[a, given | {b}] = h_function(copula, 1, y, x, context)
            following[b, given | {a}] = h_function(copula, 0, x, y, context)
        known = following
