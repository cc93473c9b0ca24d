"""Pool a density with vines on random structures, and with a plain normal distribution.

References
----------
Vatter and Nagler (2026), arXiv 2510.20035, for pools of vines on random structures.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._core.moments import moments
from .._core.stacking import MixturePool, dirichlet, stack
from .._margins import Margin
from .._margins.atoms import PointMasses
from .._margins.confined import Confined
from .._margins.missing import MOST_COLUMNS
from .._margins.spline import Spline
from .._model.density.component import Component
from .._model.density.mixture import Mixture
from .._rows import Sample
from .._utils.parallel import run_counted
from .._utils.typing import Array
from .._vine.data import VineData
from .._vine.fixed import Fixed
from .._vine.learner import StructureLearner
from .._vine.structure import Edge, VineStructure
from .fitter import JointFitter

# The Dirichlet prior's rows for each candidate. Scores on the training rows cannot show how a
# candidate fails on new ones, so none may lose all its weight.
_PRIOR_ROWS = 5.0
# Against billions of rows the prior's share would be rounded to 0.
_LEAST_WEIGHT = 1e-12
# With fewer rows for each column a covariance matrix overfits by far more than AIC charges.
_ROWS_A_COLUMN = 3
# A normal margin is exact over so many standard deviations. Then a spline's wider tails take over.
_NORMAL_RANGE = 5.0


class RandomTrees(StructureLearner):
    """A random structure whose columns can be sampled in `order`, drawn one tree at a time."""

    def __init__(self, order: Sequence[int]) -> None:
        self.order = order

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        """In each tree, join every column to an earlier one, given its partners so far."""
        given = dict.fromkeys(self.order, frozenset[int]())
        # For each conditioning set, the columns that the last tree has conditioned on it.
        nodes = {frozenset[int](): list(self.order)}
        position = {column: place for place, column in enumerate(self.order)}
        for level in range(1, len(self.order)):
            tree, following = [], defaultdict(list)
            for column in self.order[level:]:
                earlier = [c for c in nodes[given[column]] if position[c] < position[column]]
                partner = earlier[data.rng.integers(len(earlier))]
                tree.append(Edge(sorted((partner, column)), given[column]))
                following[given[column] | {column}].append(partner)
                given[column] |= {partner}
                following[given[column]].append(column)
            nodes = following
            yield tree


def pool(
    fitter: JointFitter, mixture: Mixture, matrix: Array, sample: Sample, margins: Sequence[Margin]
) -> Mixture:
    """The clusters' `mixture` stacked with the fitter's other candidates, on complete rows.

    All are built to be walked in the mixture's order, which keeps the Rosenblatt transform exact.
    """
    others = _random_vines(fitter, mixture.order, matrix, sample, margins)
    if has_normal := _allows_normal(fitter, sample):
        others.append(_normal(fitter, mixture.order, matrix, sample, margins))
    if not others:
        return mixture
    candidates = [mixture, *map(Mixture.of, others)]
    # AIC's estimate of each row's log density, had the candidate not been fitted to it.
    scores = np.array([c.log_density(matrix) - c.n_params / sample.size for c in candidates]).T
    prior = dirichlet(np.full(len(candidates), _PRIOR_ROWS))
    weights = stack(MixturePool(scores, sample.weights), prior, len(candidates))
    weights = weights.clip(_LEAST_WEIGHT)
    return replace(
        mixture,
        shares=np.append(weights[0] * mixture.shares, weights[1:]),
        components=(*mixture.components, *others),
        n_random=fitter.n_estimators - 1,
        has_normal=has_normal,
    )


def _random_vines(
    fitter: JointFitter,
    order: Sequence[int],
    matrix: Array,
    sample: Sample,
    margins: Sequence[Margin],
) -> list[Component]:
    """`n_estimators` - 1 vines of all the rows, each on another random structure."""
    if fitter.n_estimators == 1:
        return []
    options = fitter.options
    serial = fitter.with_options(learner=RandomTrees(order), n_jobs=None, verbose=0)
    seeds = np.random.default_rng(fitter.seed).integers(2**31, size=fitter.n_estimators - 1)
    tasks = [(replace(serial, seed=seed), matrix, sample, margins) for seed in seeds.tolist()]
    return run_counted(JointFitter.component, tasks, options.n_jobs, "random vine", options.verbose)


def _allows_normal(fitter: JointFitter, sample: Sample) -> bool:
    """Whether a normal distribution is wanted, keeps to the user's choices, and has enough rows."""
    size, truncation = len(fitter.pooled), fitter.options.truncation
    return (
        fitter.tries_normal
        and "gaussian" in fitter.options.selector.families
        and all(isinstance(method, str) and method == "auto" for method in fitter.methods)
        and (isinstance(truncation, str | None) or truncation >= size - 1)
        and size <= MOST_COLUMNS
        and 0 < _ROWS_A_COLUMN * len(fitter.varying) <= sample.size
    )


def _normal(
    fitter: JointFitter,
    order: Sequence[int],
    matrix: Array,
    sample: Sample,
    margins: Sequence[Margin],
) -> Component:
    """A normal distribution, as a Gaussian vine with all its trees on normal margins."""
    selector = replace(
        fitter.options.selector,
        families=("gaussian",),
        estimation="mle",
        nonconstant=False,
        least_misfit=None,
    )
    learner = Fixed(VineStructure.c_vine(order))
    gaussian = fitter.with_options(learner=learner, selector=selector, truncation=None, verbose=0)
    columns = zip(margins, matrix.T, strict=True)
    return gaussian.component(
        matrix, sample, [_normal_margin(margin, x, sample.weights) for margin, x in columns]
    )


def _normal_margin(margin: Margin, x: Array, weights: Array) -> Margin:
    """The `margin` with its atoms and bounds, and elsewhere normal with the moments of `x`."""
    if isinstance(margin, PointMasses):
        rest = _normal_part(margin.rest, np.where(margin.nearest(x)[1], np.nan, x), weights)
        return replace(margin, rest=rest)
    return _normal_part(margin, x, weights) if isinstance(margin, Spline | Confined) else margin


def _normal_part(margin: Spline | Confined, x: Array, weights: Array) -> Spline | Confined:
    """A normal distribution within the bounds of a continuous `margin`."""
    x, weights = x[~np.isnan(x)], weights[~np.isnan(x)]
    if not len(x) or not np.ptp(x):
        return margin
    centre, spread = moments(x, weights / weights.sum())
    scores, spline = np.array([-_NORMAL_RANGE, _NORMAL_RANGE]), margin.unconfined()
    knots = centre + spread * scores
    if not (np.isfinite(knots).all() and knots[0] < knots[1]):
        return margin
    slopes = np.full(2, 1 / spread)
    normal = Spline(knots, scores, slopes, "normal", 2.0).truncated(spline.lower, spline.upper)
    return replace(margin, spline=normal) if isinstance(margin, Confined) else normal
