"""A structure given in advance, in the role of a learner."""

from collections.abc import Iterator

from .._stored import stored
from .data import VineData
from .graph import Link
from .learner import Response, StructureLearner
from .structure import VineStructure


@stored("fixed")
class Fixed(StructureLearner):
    """In regression the structure covers the predictors, or those and then the response."""

    def __init__(self, structure: VineStructure) -> None:
        self.structure = structure

    def learn(self, data: VineData) -> VineStructure:
        return self.structure

    def _fit_trees(self, data: VineData) -> Iterator[list[Link]]:
        if self.structure.n_columns != data.n_columns:
            raise ValueError(
                f"structure has {self.structure.n_columns} columns, but the data has "
                f"{data.n_columns}. In regression it may have one more: the response, last."
            )
        return super()._fit_trees(data)

    def _fit_chain(self, data: VineData, response: Response) -> Iterator[Link]:
        last = response.node.column
        if self.structure.n_columns != last + 1:
            yield from super()._fit_chain(data, response)
            return
        if self.structure._order_with(last=last) is None:
            raise ValueError(
                f"structure must have the response, column {last}, as a leaf of every tree; "
                f"VineStructure.d_vine([{last}, ...]) is one that does."
            )
        data._restart()
        node = response.node
        for tree in self.structure.trees:
            (edge,) = (edge for edge in tree if last in edge.conditioned)
            partner = data._frontier[min(edge.conditioned), node.given]
            response.compared.append({})
            (link,) = data._join([(node, partner)])
            yield link
            node = link.first_given_second
            data._add_tree(other for other in tree if other is not edge)
