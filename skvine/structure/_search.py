"""The base of the learners that search over truncated partial-correlation vines."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import as_generator, check_integer, check_number
from .._utils.limits import MAX_SEARCH_COLUMNS
from .._utils.typing import Array, Seed
from .._vine.data import VineData, once
from .._vine.learner import StructureLearner
from .._vine.structure import Edge, VineStructure, n_trees_of
from .._vine.truncation import GOOD_FIT
from ._gaussian import PartialVine, check_correlation, fit_index

# Beyond this level random changes to a vine gain next to nothing, and cost the most.
_MOST_SEARCHED_TREES = 8


class CorrelationSearch(StructureLearner):
    """Chooses trees from the correlation matrix of the normal scores.

    All whole vines fit that matrix equally well, so a search needs a number of trees. Where none
    is fixed, it is the number with which the greedy vine reaches a comparative fit index of 0.99.
    Any further trees that the estimator asks for are greedy.
    """

    random_state: Seed = None

    def search(
        self, corr: ArrayLike, truncation: int | None = None, *, n_samples: float | None = None
    ) -> VineStructure:
        """Find the vine whose first trees hold most of -log det `corr`.

        Parameters
        ----------
        corr : array-like of shape (n_columns, n_columns)
            A correlation matrix.
        truncation : int, optional
            The number of trees. By default, the least with which the search reaches a
            comparative fit index of 0.99.
        n_samples : float, optional
            The number of rows behind `corr`, for that index. By default `corr` is taken as exact.

        Returns
        -------
        VineStructure
            The best vine found.
        """
        self._check()
        check_number("n_samples", n_samples, 1, also=[None])
        check_integer("truncation", truncation, 0, also=[None])
        if isinstance(corr, Sized) and np.iterable(corr):
            self._check_size(len(corr), "cfi" if truncation is None else truncation, False)
        matrix, rng = check_correlation(corr), as_generator(self.random_state or 0)
        if truncation is not None:
            return self._best(matrix, n_trees_of(len(matrix), truncation), rng).structure()
        for n_trees in range(len(matrix)):
            vine = self._best(matrix, n_trees, rng)
            if fit_index(matrix, vine.objective, n_trees, n_samples or 1e9) >= GOOD_FIT:
                break
        return vine.structure()

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        """Search the correlation matrix of `data`. See `StructureLearner.learn`."""

        def search() -> PartialVine:
            corr = check_correlation(data.correlation)
            rng = data.rng if self.random_state is None else as_generator(self.random_state)
            n_trees = data.truncation
            if n_trees is None or n_trees >= len(corr) - 1:
                n_trees = _level_of_good_fit(corr, data.n_rows)
            return self._best(corr, n_trees, rng, data.conditioning)

        return once(data, self, search).edges()  # later stages have the same predictors

    @abstractmethod
    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        """The best vine of `n_trees` trees, at least one, that is found."""

    def _check_size(self, n_columns: int, rule: int | str | None, regression: bool) -> None:
        if n_columns > MAX_SEARCH_COLUMNS:
            raise ValueError(
                f"{type(self).__name__} searches at most {MAX_SEARCH_COLUMNS:,} columns; got "
                f"{n_columns:,}, which is over that limit. Use Dissmann or a greedy learner."
            )
        super()._check_size(n_columns, rule, regression)

    def _best(
        self, corr: Array, n_trees: int, rng: np.random.Generator, conditioning: Sequence[int] = ()
    ) -> PartialVine:
        start = PartialVine.empty(corr, conditioning)
        return self._search(start, n_trees, rng) if n_trees else start


def _level_of_good_fit(corr: Array, n_rows: float) -> int:
    vine, most = PartialVine.empty(corr), min(max(len(corr) - 2, 1), _MOST_SEARCHED_TREES)
    for n_trees in range(1, most):
        vine = vine.completed(n_trees)
        if fit_index(corr, vine.objective, n_trees, n_rows) >= GOOD_FIT:
            return n_trees
    return most
