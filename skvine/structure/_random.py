"""Random vines."""

import numpy as np

from .._stored import stored
from .._utils.checks import as_generator, check_integer
from .._utils.typing import Seed
from ._gaussian import PartialVine
from ._search import CorrelationSearch


@stored("random_vine")
class RandomVine(CorrelationSearch):
    """A random vine, or the best of several: a baseline for the other learners.

    Every vine can be drawn, though not all equally often.

    Parameters
    ----------
    n_draws : int, default=1
        How many vines to draw.
    random_state : int, RandomState or Generator, optional
        The seed. By default the estimator's, or a fixed one in `search`.

    Notes
    -----
    Their use as a learner is our own.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 3.2, for random
      roll-outs.

    Examples
    --------
    >>> import numpy as np
    >>> from skvine.structure import RandomVine
    >>> RandomVine(random_state=1).search(np.eye(5), truncation=4).truncation
    4
    """

    def __init__(self, n_draws: int = 1, random_state: Seed = None) -> None:
        self.n_draws = n_draws
        self.random_state = random_state

    def _check(self) -> None:
        check_integer("n_draws", self.n_draws, 1)
        as_generator(self.random_state)

    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        def draw() -> PartialVine:
            vine = start
            for _ in range(n_trees):
                vine = vine.extend(vine.random_edges(rng))
            return vine

        return max((draw() for _ in range(self.n_draws)), key=lambda vine: vine.objective)
