"""One structure for all the components of a mixture."""

from collections.abc import Iterator, Sequence
from itertools import islice, tee

from .._utils.progress import progress
from .._vine.builder import VineBuilder
from .._vine.data import VineData
from .._vine.graph import Link
from .._vine.learner import learn_trees
from .._vine.options import Options
from .._vine.spanning import spanning_trees
from .._vine.truncation import truncate
from ..structure import Dissmann


def fit_shared_trees(options: Options, builders: Sequence[VineBuilder]) -> list[list[list[Link]]]:
    """The trees of each builder: the same edges in all, but each with its own truncation."""
    trees = islice(_levels(options, builders), options.most_trees)
    most = builders[0].n_columns - 1
    levels = tee(progress(trees, "tree of the mixture", most, options.verbose), len(builders))
    return [
        truncate((level[place] for level in own), options.truncation, builder)
        for place, (own, builder) in enumerate(zip(levels, builders, strict=True))
    ]


def _levels(options: Options, builders: Sequence[VineBuilder]) -> Iterator[list[list[Link]]]:
    """Each tree, fitted to every cluster.

    Pooled rows would hide dependences of opposite signs. So Dissmann's weights are averaged over
    the clusters, and any other learner sees the largest.
    """
    if type(options.learner) is Dissmann:
        first, *others = map(VineData, builders)
        for edges in spanning_trees(first, options.learner.weight, *others):
            yield [builder.add_tree(edges) for builder in builders]
        return
    largest = max(builders, key=lambda builder: builder.n_rows)
    for links in learn_trees(options.learner, largest):
        edges = [link.edge for link in links]
        yield [links if builder is largest else builder.add_tree(edges) for builder in builders]
