"""Fit a mixture: a vine for each cluster of the rows, all on one structure.

They share it because the Rosenblatt transform of a mixture needs one order of the columns that
suits every component. Each keeps as many of the trees as it needs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, tee

import numpy as np

from .._core.chance import chance_gain
from .._margins import Margin
from .._model.density.component import Component
from .._model.density.mixture import Mixture
from .._rows import Sample
from .._utils.parallel import run_all
from .._utils.progress import progress
from .._utils.typing import Array
from .._vine.builder import VineBuilder
from .._vine.copula import vine_from_links
from .._vine.fixed import Fixed
from .._vine.graph import Link
from .._vine.learner import learn_trees
from .._vine.options import Options
from .._vine.truncation import truncate
from .clusters import SIZES, count_clusters, memberships
from .fitter import JointFitter

# A cluster needs this many rows for its margins, and a few more for each column's pairs. Twice
# these lose 0.005 a column on the corpus, and less than half gains nothing beyond its error.
_MIN_ROWS, _ROWS_A_COLUMN = 15, 2
# With so many rows the pairs' prior counts twice. It never takes more than this share of the rows,
# or it would hide a perfect dependence.
_FEW_ROWS, _MOST_PRIOR = 40, 0.2


def fit_mixture(
    fitter: JointFitter, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
) -> Mixture:
    """At most `n_components` vines on complete rows. One alone uses the `margins`, if given."""
    fitter = for_few_rows(fitter, sample)

    def one_vine() -> Mixture:
        fitted = margins or fitter.margins(matrix, sample)
        return Mixture.of(fitter.component(matrix, sample, fitted))

    size, least = fitter.n_components, _MIN_ROWS + _ROWS_A_COLUMN * len(fitter.varying)
    if isinstance(size, str):
        size = count_clusters(fitter.pooled, matrix, sample, least, fitter.seed)
    size = min(size, int(sample.size // least), len(matrix))
    if size < 2 or len(shares := memberships(fitter.pooled, matrix, sample, size, least)) < 2:
        return one_vine()
    mixture = _of_clusters(fitter, matrix, sample, shares)
    if not isinstance(fitter.n_components, str):
        return mixture
    # Normals also split to mend skewed margins and bent relations, which one vine has anyway.
    # This check gains 0.013 a column on the corpus.
    single = one_vine()
    gain = (mixture.log_density(matrix) - single.log_density(matrix)) @ sample.weights
    gain -= mixture.n_params - single.n_params
    return mixture if gain > chance_gain(len(SIZES)) else single


def for_few_rows(fitter: JointFitter, sample: Sample) -> JointFitter:
    """The fitter whose pairs are drawn further towards independence as the rows get few.

    There the margins, the levels' order and the structure are all fitted to the same rows, which
    makes every pair look stronger than new rows will find it.
    """
    selector = fitter.options.selector
    prior = min(selector.prior * (1 + (_FEW_ROWS / sample.size) ** 2), _MOST_PRIOR * sample.size)
    return fitter.with_options(selector=replace(selector, prior=max(prior, selector.prior)))


def with_one_vine(
    fitter: JointFitter, mixture: Mixture, matrix: Array, sample: Sample, margins: Sequence[Margin]
) -> Mixture:
    """The mixture with half of its probability given to one vine of all the rows."""
    if len(mixture.components) == 1:
        return mixture
    deepest = max(mixture.components, key=lambda part: len(part.vine.pair_copulas))
    vine = fitter.with_options(learner=Fixed(deepest.vine.structure)).component(
        matrix, sample, margins
    )
    return Mixture(np.append(mixture.shares, 1) / 2, (*mixture.components, vine), mixture.order)


def _of_clusters(fitter: JointFitter, matrix: Array, sample: Sample, shares: Array) -> Mixture:
    """One vine for each cluster, of which each row has the given `shares`."""
    parts = [(matrix[share > 0], sample.part(share).take(share > 0)) for share in shares]
    options, rng, builders = fitter.options, np.random.default_rng(fitter.seed), []
    margins = run_all(fitter.margins, parts, options.n_jobs)
    for (rows, part), fitted in zip(parts, margins, strict=True):
        columns = fitter.hide_uncoupled([m.encode(x) for m, x in zip(fitted, rows.T, strict=True)])
        builders.append(options.builder(columns, part.weights, rng, False, part.pair_efficiency))
    vines = [
        vine_from_links(trees, range(matrix.shape[1]), fitter.names)
        for trees in _shared_trees(options, builders)
    ]
    order = max(vines, key=lambda vine: len(vine.pair_copulas)).structure.order
    totals, components = shares @ sample.weights, map(Component, map(tuple, margins), vines)
    return Mixture(totals / totals.sum(), tuple(components), tuple(order))


def _shared_trees(options: Options, builders: Sequence[VineBuilder]) -> list[list[list[Link]]]:
    """The trees of each builder: the same edges in all, but truncated separately."""
    trees = islice(_levels(options, builders), options.most_trees)
    most = builders[0].n_columns - 1
    levels = tee(progress(trees, "tree of the mixture", most, options.verbose), len(builders))
    return [
        truncate((level[place] for level in copy), options.truncation, builder)
        for place, (copy, builder) in enumerate(zip(levels, builders, strict=True))
    ]


def _levels(options: Options, builders: Sequence[VineBuilder]) -> Iterator[list[list[Link]]]:
    """Each tree, fitted to every cluster.

    The learner sees the largest. Pooled rows would hide dependences of opposite signs, so the other
    clusters go with it as companions, over which a spanning tree averages its weights.
    """
    largest = max(builders, key=lambda builder: builder.n_rows)
    largest.companions = [builder for builder in builders if builder is not largest]
    for _ in learn_trees(options.learner, largest):
        yield [builder.last_tree for builder in builders]
