"""The linear, additive, kernel and tree terms."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from functools import partial

from sklearn.utils.validation import check_is_fitted

from .._model import functions
from .._model.compositions import Sum
from .._stored import stored
from .._utils.checks import as_generator, check_integer, check_number, check_option
from .._utils.typing import Array, Seed
from ._additive import MOST_WAVES, clear_trend, n_waves, solve_additive
from ._base import Term
from ._boosting import Growth, fit_trees
from ._class_linear import fit_logistic_term
from ._classes import ClassDesign, ClassScores
from ._design import CrossFit, Design
from ._functions import slopes_of
from ._kernel import LENGTH, solve_kernel
from ._monotone import monotone
from ._ridge import Solved, cross_fit

# The mean of the folds' trees errs less than one fold's: by 2% where noise is high, and up to 10%.
_ERROR_RATIO_OF_TREES = 0.95


@stored("Linear")
class Linear(Term):
    """Ridge regression on the standardised features; in a classifier, logistic regression.

    A nominal feature has an indicator for each level, or shrunken effects if it has many. The
    prediction follows its line beyond the training range.

    Parameters
    ----------
    alpha : float, optional
        The ridge penalty. By default each coefficient's is learnt from the data, so that useless
        features shrink to about 0.
    robust : bool, default=True
        Whether large errors may count for less, as in Huber's estimate. A classifier ignores this.

    Attributes
    ----------
    slopes_ : dict of str to float
        The change in the prediction for a unit of each feature, or for a level such as
        "colour=red". A feature of many levels has none. Only a regression's term has this; in a
        stack that has taken the target's logarithm, the slopes are of that.

    Examples
    --------
    >>> from skvine.terms import Linear
    >>> model = Linear().fit([[x] for x in range(20)], [3 * x + 1 for x in range(20)])
    >>> round(model.slopes_["x0"], 2)
    3.0
    """

    _may_take_logs = False

    def __init__(self, alpha: float | None = None, *, robust: bool = True) -> None:
        self.alpha = alpha
        self.robust = robust

    @property
    def slopes_(self) -> dict[str, float]:
        """The slope of each feature or level."""
        check_is_fitted(self)
        if self._features_:
            raise AttributeError("A classifier's linear term has no slopes_; call its predict.")
        return slopes_of(self._function_, self.encoder_)

    def _check(self) -> None:
        check_number("alpha", self.alpha, 0, also=[None])
        check_option("robust", self.robust, (True, False))

    def _cross_fit(self, design: Design) -> CrossFit:
        design = replace(design, robust=design.robust and self.robust)
        _, function, held_out = _cross_fit_additive(0, self.alpha, design)
        assert isinstance(function, functions.Linear)
        return CrossFit(function, held_out, trend=function.slopes[:, 0])

    def _cross_fit_classes(self, design: ClassDesign) -> ClassScores:
        return fit_logistic_term(design, self.alpha)


@stored("Additive")
class Additive(Term):
    """A smooth curve in each feature: a line plus cosine waves in its rank, by ridge regression.

    Beyond the training range it follows the effects that are clearly linear.

    Parameters
    ----------
    n_waves : int, default=16
        The most waves for a feature. A wide table gets fewer, for at most 1,000 in all.
    alpha : float, optional
        The ridge penalty. By default each feature's is learnt from the data.

    Examples
    --------
    >>> import numpy as np
    >>> from skvine.terms import Additive
    >>> x = np.linspace(-3, 3, 100)
    >>> Additive().fit(x[:, None], np.sin(2 * x)).score(x[:, None], np.sin(2 * x)) > 0.99
    True
    """

    def __init__(self, n_waves: int = MOST_WAVES, *, alpha: float | None = None) -> None:
        self.n_waves = n_waves
        self.alpha = alpha

    def _check(self) -> None:
        check_integer("n_waves", self.n_waves, 1)
        check_number("alpha", self.alpha, 0, also=[None])

    def _suits(self, design: Design) -> bool:
        return n_waves(design.n_inputs) > 0

    def _cross_fit(self, design: Design) -> CrossFit:
        waves = n_waves(design.n_inputs, self.n_waves)
        unconstrained, function, held_out = _cross_fit_additive(waves, self.alpha, design)
        trend = clear_trend(unconstrained, design)
        return CrossFit(function, held_out, trend, trend)


@stored("Kernel")
class Kernel(Term):
    """Kernel ridge regression with a Matérn 3/2 kernel, which learns a scale for each feature.

    Parameters
    ----------
    n_centers : int, default=800
        The most training rows at which a kernel is placed. Beyond 250, a fit takes only as many as
        its degrees of freedom need.
    length_scale : float, default=3.0
        The kernel's length, in median distances between rows.
    alpha : float, optional
        The ridge penalty. By default, the one with the least leave-one-out error.
    random_state : int, RandomState or Generator, optional
        Seeds the choice of the centres. By default the estimator's seed, or a fixed one.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from skvine.terms import Kernel
    >>> X, y = make_friedman1(300, random_state=0)
    >>> Kernel().fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.9
    True
    """

    def __init__(
        self,
        n_centers: int = 800,
        *,
        length_scale: float = LENGTH,
        alpha: float | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_centers = n_centers
        self.length_scale = length_scale
        self.alpha = alpha
        self.random_state = random_state

    def _check(self) -> None:
        check_integer("n_centers", self.n_centers, 2)
        check_number("length_scale", self.length_scale, 0, strict=True)
        check_number("alpha", self.alpha, 0, also=[None])
        as_generator(self.random_state)

    def _cross_fit(self, design: Design) -> CrossFit:
        solve = partial(solve_kernel, self.n_centers, self.length_scale, self.alpha)
        design = _seeded(design, self.random_state)
        if not design.constrained:
            return CrossFit(*cross_fit(solve, design))
        # A kernel cannot be made monotone, so it fits what monotone curves leave, on free inputs.
        curves = Additive()._cross_fit(design)
        if design.all_signs.all():
            return curves
        kernel, held_out = cross_fit(solve, replace(design, y=design.y - curves.held_out))
        total = Sum.of([curves.function, kernel], 1.0)
        return curves._replace(function=total, held_out=curves.held_out + held_out)


@stored("Trees")
class Trees(Term):
    """Gradient boosting of trees with random thresholds.

    One model is boosted for each of five folds, until the held-out error stops falling, and their
    mean predicts.

    Parameters
    ----------
    n_estimators : int, default=300
        The most trees in each model.
    learning_rate : float, default=0.12
        The factor on each tree.
    max_depth : int or None, default=5
        The depth of a tree, or None for no limit.
    max_leaf_nodes : int, optional
        The most leaves in a tree.
    min_samples_leaf : int, default=2
        The fewest distinct rows in a leaf.
    max_features : float, default=1.0
        Each feature's chance of being tried at a split.
    grow_with_rows : bool, default=False
        Whether tables of over about 14,000 rows get fewer and larger trees than the parameters say,
        which halves the time.
    random_state : int, RandomState or Generator, optional
        Seeds the trees. By default the estimator's seed, or a fixed one.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from skvine.terms import Trees
    >>> X, y = make_friedman1(300, random_state=0)
    >>> Trees(max_depth=3).fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.8
    True
    """

    def __init__(
        self,
        n_estimators: int = 300,
        *,
        learning_rate: float = 0.12,
        max_depth: int | None = 5,
        max_leaf_nodes: int | None = None,
        min_samples_leaf: int = 2,
        max_features: float = 1.0,
        grow_with_rows: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.max_depth = max_depth
        self.max_leaf_nodes = max_leaf_nodes
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.grow_with_rows = grow_with_rows
        self.random_state = random_state

    def _check(self) -> None:
        check_integer("n_estimators", self.n_estimators, 1)
        check_integer("max_depth", self.max_depth, 1, also=[None])
        check_integer("max_leaf_nodes", self.max_leaf_nodes, 2, also=[None])
        check_integer("min_samples_leaf", self.min_samples_leaf, 1)
        for name in "learning_rate", "max_features":
            check_number(name, getattr(self, name), 0, strict=True)
            check_number(name, getattr(self, name), 0, 1)
        check_option("grow_with_rows", self.grow_with_rows, (True, False))
        as_generator(self.random_state)

    def _cross_fit(self, design: Design) -> CrossFit:
        shape = self.max_depth, self.max_leaf_nodes, self.min_samples_leaf, float(self.max_features)
        growth = Growth(self.n_estimators, self.learning_rate, *shape)
        growth = growth.for_rows(len(design)) if self.grow_with_rows else growth
        function, held_out = fit_trees(growth, _seeded(design, self.random_state))
        return CrossFit(function, held_out, error_ratio=_ERROR_RATIO_OF_TREES)


def _cross_fit_additive(
    waves: int, alpha: float | None, design: Design
) -> tuple[functions.Linear, functions.Function, Array]:
    """The fit without the design's constraints, the fit with them, and its held-out predictions."""
    whole = solve_additive(waves, alpha, design)

    def solve(rows: Design) -> Solved[functions.Function]:
        return monotone(whole if rows is design else solve_additive(waves, alpha, rows), rows)

    return whole.model, *cross_fit(solve, design)


def _seeded(design: Design, random_state: Seed) -> Design:
    """The design with the term's seed, if it has one. A generator is left as it was."""
    if random_state is None:
        return design
    return replace(design, seed=int(as_generator(deepcopy(random_state)).integers(2**31)))
