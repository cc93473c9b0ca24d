"""The classifier for ordered classes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.arguments import FitArguments
from .._data.constraints import with_signs
from .._data.target import Target
from .._margins import fit_frequencies
from .._model.regression.distribution import PredictiveDistribution
from .._profile import Profile, ValueCounts
from .._regression.fitting import RegressionFitter
from .._rows import WeightType
from .._stored import stored
from .._utils.limits import check_classes
from .._utils.typing import (
    Array,
    Criterion,
    Estimation,
    Families,
    Nonconstant,
    Seed,
    TableLike,
    Truncation,
)
from .._vine.options import Structure
from ..terms._names import NEEDED_LOCATION
from .assumptions import WithAssumptions, assumptions
from .docs import with_shared_docs
from .labels import (
    ClassWeight,
    LabelClassifierMixin,
    class_ranks,
    class_weights,
    label_codes,
    read_labels,
)
from .parameters import Count, FeatureTypes, Margins, MonotonicConstraints, Splits


@stored("VineOrdinalClassifier")
@with_shared_docs
class VineOrdinalClassifier(LabelClassifierMixin, WithAssumptions):
    """Classification of ordered classes, as regression on a discrete response.

    Parameters
    ----------
    %(structure)s
        "auto" is `CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")`.
    classes : list, optional
        The labels from lowest to highest. By default, the order of an ordered categorical
        target, and otherwise the sorted order. If these are text and `y` holds 0, 1, ..., those are
        positions in the sorted labels, as scikit-learn's ensembles encode them.
    %(stages)s
    %(shared)s
    class_weight : dict or "balanced", optional
        How much a row of each class matters, by label; 1 for a class that is left out. Each
        class's probability is multiplied by its weight, and the rest of the fit stays as it is.
        "balanced" makes all classes equally likely before the features are seen.
    %(cv)s
    %(monotonic_cst)s

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels seen in `fit`, sorted, as scikit-learn's metrics expect the columns of
        `predict_proba` to be.
    class_ranks_ : ndarray of shape (n_classes,)
        The place of each of `classes_` in their order.
    %(fitted_regression)s
    %(inputs)s

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, chapter 5.
    * Molendijk (2025). Copula-based regression for discrete data. MSc thesis, TU Delft. Stages
      after the first are our own.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineOrdinalClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> VineOrdinalClassifier().fit(X, y).predict(X[[0, 60, 120]]).tolist()
    [0, 1, 2]
    """

    # Older models have no weights.
    _class_weights_: Array | float = 1.0

    def __init__(
        self,
        structure: Structure = "auto",
        *,
        classes: Sequence[Hashable] | None = None,
        n_stages: Count = "auto",
        families: Families = "auto",
        criterion: Criterion = "aic",
        truncation: Truncation = "auto",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        nonconstant: Nonconstant = "auto",
        margins: Margins = "auto",
        feature_types: FeatureTypes = None,
        weight_type: WeightType = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
        class_weight: ClassWeight = None,
        cv: Splits = None,
        monotonic_cst: MonotonicConstraints = None,
    ) -> None:
        self.structure = structure
        self.classes = classes
        self.n_stages = n_stages
        self.families = families
        self.criterion = criterion
        self.truncation = truncation
        self.estimation = estimation
        self.independence_level = independence_level
        self.nonconstant = nonconstant
        self.margins = margins
        self.feature_types = feature_types
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.class_weight = class_weight
        self.cv = cv
        self.monotonic_cst = monotonic_cst

    def predict(self, X: TableLike) -> Array:
        """The most probable class.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to classify.

        Returns
        -------
        ndarray of shape (n_rows,)
            The labels.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: TableLike) -> Array:
        """The probability of each class.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to classify.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            One column for each of `classes_`.
        """
        return self._each_row(X, self._probabilities)

    def _probabilities(self, distribution: PredictiveDistribution) -> Array:
        masses = distribution.pdf(distribution.atoms[:, None]).T
        by_rank = np.zeros((len(masses), len(self.classes_)))
        by_rank[:, distribution.atoms.astype(int)] = masses + 1e-300
        weighted = by_rank[:, self.class_ranks_] * self._class_weights_
        return weighted / weighted.sum(axis=1, keepdims=True)

    def _fit(self, given: FitArguments) -> None:
        options = self._chain_options()
        self.classes_, codes = np.unique(read_labels(given.y), return_inverse=True)
        check_classes(len(self.classes_))
        self.class_ranks_ = class_ranks(given.y, self.classes_, self.classes)
        data = self._dataset(given, self.class_ranks_[codes].astype(float))
        data = with_signs(data, self.monotonic_cst)
        totals = np.bincount(data.labels, data.sample.weights, len(self.classes_))
        shares = totals[self.class_ranks_] / totals.sum()
        self._class_weights_ = class_weights(self.class_weight, self.classes_, shares)
        if data.signs and len(self.classes_) > 2 and np.ptp(self._class_weights_):
            raise ValueError(
                "monotonic_cst cannot hold with class_weight on more than two classes, since "
                "weighted probabilities need not keep their order. Use sample_weight instead."
            )
        self._assumed_ = assumptions(data)
        profile = Profile(ValueCounts.of(data.y, data.sample.weights), discrete=True, numeric=False)
        fitter = RegressionFitter(self._fitter(options, data, given, np.linspace(0.1, 0.9, 5)))
        target = Target(profile, fit_frequencies(profile.distinct))
        self._fit_chains(fitter, replace(data, target=target))

    def _term(self) -> Any:
        return NEEDED_LOCATION

    def _target_values(self, y: ArrayLike | None) -> Array:
        return self.class_ranks_[label_codes(y, self.classes_)].astype(float)

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        ranks = np.arange(len(self.classes_))
        ordered = self.class_ranks_.dtype.kind == "i" and set(self.class_ranks_) == set(ranks)
        ordered &= np.shape(self._class_weights_) in ((), ranks.shape)
        if not (
            ordered and self.model_.target.is_discrete and {*self.model_.target.atoms} <= {*ranks}
        ):
            raise ValueError("its classes do not fit the model")
        return {"classes_": ranks.shape, "class_ranks_": ranks.shape}
