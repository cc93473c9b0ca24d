"""A structure given in advance, in the role of a learner."""

from collections.abc import Iterator

from .._stored import stored
from .builder import VineBuilder
from .data import VineData
from .graph import Link, Node
from .learner import Choice, StructureLearner
from .pinball import PinballLoss
from .structure import VineStructure, n_trees_of, sampling_order


@stored("fixed")
class Fixed(StructureLearner):
    """In regression the structure covers the predictors, or those and then the response."""

    def __init__(self, structure: VineStructure) -> None:
        self.structure = structure

    def learn(self, data: VineData) -> VineStructure:
        return self.structure

    def _check_size(self, n_columns: int, rule: int | str | None, regression: bool) -> None:
        """The structure has the trees that it has, whatever the rule allows."""
        size, n_trees = self.structure.n_columns, self.structure.truncation
        if not isinstance(rule, str):
            super()._check_size(size, min(n_trees, n_trees_of(size, rule)), regression=False)

    def _fit_trees(self, builder: VineBuilder) -> Iterator[list[Link]]:
        if self.structure.n_columns != builder.n_columns:
            raise ValueError(
                f"structure has {self.structure.n_columns} columns, but the data has "
                f"{builder.n_columns}. In regression it covers the features, then any location, "
                "and may have one more: the response, last."
            )
        if (
            sampling_order(self.structure.truncate(builder.truncation), builder.conditioning)
            is None
        ):
            raise ValueError(
                "structure cannot start from the conditioning columns, at positions "
                f"{list(builder.conditioning)}: their edges must form a vine of their own. Put "
                "them first in VineStructure.c_vine or d_vine, or let a learner choose the trees."
            )
        return super()._fit_trees(builder)

    def _fit_chain(
        self, builder: VineBuilder, response: Node, loss: PinballLoss
    ) -> Iterator[Choice]:
        last = response.column
        if self.structure.n_columns != last + 1:
            yield from super()._fit_chain(builder, response, loss)
            return
        if sampling_order(self.structure, last=last) is None:
            raise ValueError(
                f"structure must have the response, column {last}, as a leaf of every tree; "
                f"VineStructure.d_vine([{last}, ...]) is one that does."
            )
        builder.restart()
        node = response
        for tree in self.structure.trees:
            (edge,) = (edge for edge in tree if last in edge.conditioned)
            partner = builder.frontier[min(edge.conditioned), node.given]
            (link,) = builder.join([(node, partner)])
            yield Choice(link, {})
            node = link.first_given_second
            builder.add_tree(other for other in tree if other is not edge)
