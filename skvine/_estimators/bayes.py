"""The Bayes classifier."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax
from sklearn.base import is_classifier
from sklearn.utils.validation import check_is_fitted

from .._classification.fitting import fit_bayes_rule, fit_pooled_rule
from .._classification.information import information
from .._data.arguments import FitArguments
from .._data.encoder import many_levelled, order_nominals
from .._density.fitter import JointFitter
from .._margins import Margin, Method, fit_joint_margin, fit_predictor_margin
from .._model.classifier import Classifier, LogLinearPool
from .._profile import Profile
from .._rows import WeightType
from .._stored import stored
from .._utils.checks import check_integer, check_lengths, check_option
from .._utils.chunks import in_chunks
from .._utils.limits import check_classes
from .._utils.text import Summary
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
from .._vine.copula import TitledVine
from .._vine.options import Structure
from ..structure._dissmann import Dissmann
from ..terms._names import DISCRIMINANTS, DiscriminantChoice, read_term
from ..terms._stack import fitted_term, leaves_of, pooled
from .base import VineEstimator
from .density import VineDensity
from .docs import with_shared_docs
from .fit_quality import classes_quality
from .labels import ClassWeight, LabelClassifierMixin, class_weights, label_codes, read_labels
from .parameters import Count, FeatureTypes, Margins, Splits
from .summaries.classes import classes_summary


@stored("VineBayesClassifier")
@with_shared_docs
class VineBayesClassifier(LabelClassifierMixin, VineEstimator):
    """A vine density for each class, and Bayes' rule.

    Parameters
    ----------
    %(structure)s
        "auto" is `Dissmann()`.
    priors : array-like of shape (n_classes,), optional
        The probabilities of the sorted classes. By default, their shares of the rows.
    tree_weights : "auto" or None, default="auto"
        "auto" weighs the margins and each tree by what serves held-out rows, which corrects
        overconfidence. None is Bayes' rule as it stands.
    discriminant : "linear", "auto", regressor or None, default="linear"
        The terms that the classes share, which are weighed in beside the vines: one of
        `skvine.terms`, or a regressor of your own, which is fitted to each class's indicator.
        "linear" is `Linear()`, a penalised logistic regression. "auto" stacks that with a kernel
        model and boosted trees, and takes about twice as long. None is the vines alone. Unused
        under `tree_weights=None`.
    n_components : int or "auto", default=1
        The most vines to mix for each class, as in `VineDensity`.
    %(shared)s
    class_weight : dict or "balanced", optional
        How much a row of each class matters, by label; 1 for a class that is left out. Each
        class's probability is multiplied by its weight, and the rest of the fit stays as it is.
        "balanced" makes all classes equally likely before the features are seen.
    %(cv)s

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels.
    class_prior_ : ndarray of shape (n_classes,)
        Their probabilities, with any `class_weight` multiplied in.
    densities_ : list of VineDensity
        The fitted density of each class; None for one whose rows all had zero weight.
    never_negative_ : ndarray of shape (n_features,)
        Whether each column's draws are all at least 0, in every class.
    tree_weights_ : ndarray or None
        The weight of the margins, then of each tree.
    discriminant_ : regressor, list of regressors or None
        The fitted term, whose `predict` gives a score for each class. A regressor of your own is
        fitted once for two classes, and else gives a list with one for each class.
    discriminant_weights_ : dict of str to float
        The weight of each term that was fitted, by its name in a stack or else its class's.
    shared_weight_ : float
        The weight of the linear term, or 0 without one.
    feature_importances_ : ndarray of shape (n_features,)
        Each feature's share of the change in the probabilities when it takes another row's value.
        It is worked out when it is first read, on rows drawn from the classes' densities.
    %(inputs)s

    References
    ----------
    * Vogelaere (2020). Using truncated vine copulas in supervised probabilistic classification.
      This is his method with `tree_weights=None`; the weights and the shared terms are our own.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineBayesClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> VineBayesClassifier().fit(X, y).predict(X[[0, 60, 120]]).tolist()
    [0, 1, 2]
    """

    model_: Classifier

    def __init__(
        self,
        structure: Structure = "auto",
        *,
        priors: ArrayLike | None = None,
        tree_weights: Literal["auto"] | None = "auto",
        discriminant: DiscriminantChoice = "linear",
        n_components: Count = 1,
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
    ) -> None:
        self.structure = structure
        self.priors = priors
        self.tree_weights = tree_weights
        self.discriminant = discriminant
        self.n_components = n_components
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

    @property
    def class_prior_(self) -> Array:
        """The classes' probabilities."""
        check_is_fitted(self)
        return self.model_.priors.copy()

    @property
    def tree_weights_(self) -> Array | None:
        """The weight of the margins, then of each tree."""
        check_is_fitted(self)
        return self.model_.rule.tree_weights.copy() if self.model_.rule else None

    @property
    def discriminant_(self) -> Any:
        """The fitted term of `discriminant`, or None."""
        check_is_fitted(self)
        if not isinstance(rule := self.model_.rule, LogLinearPool) or not rule.terms:
            return None
        # Older models kept only the parameter.
        term = vars(self).get("_discriminant_") or self._read_discriminant()
        functions = dict(zip(rule.names, rule.terms, strict=True))
        function = pooled(term, functions, rule.discriminant_weights, len(rule.shares))
        return fitted_term(term, function, self, rule.features)

    @property
    def discriminant_weights_(self) -> dict[str, float]:
        """The weight of each shared term, by name."""
        check_is_fitted(self)
        return self.model_.rule.discriminant_weights if self.model_.rule else {}

    @property
    def shared_weight_(self) -> float:
        """The weight of the linear term."""
        return self.discriminant_weights_.get("linear", 0.0)

    @property
    def feature_importances_(self) -> Array:
        """Each feature's share of the effect on the probabilities."""
        check_is_fitted(self)
        return self.model_.importances.copy()

    @property
    def densities_(self) -> list[VineDensity | None]:
        """The fitted density of each class."""
        check_is_fitted(self)
        shared = VineDensity().get_params().keys() & self.get_params(deep=False).keys()
        fitted = {name: value for name, value in vars(self).items() if name in _SHARED}
        densities = []
        for mixture in self.model_.mixtures:
            density = VineDensity(**{name: getattr(self, name) for name in shared})
            # The classifier's lines on its rows and its accuracy would not be true of one class.
            density.__dict__.update(fitted, model_=mixture, _evidence_="", _quality_="")
            densities.append(density if mixture else None)
        return densities

    @property
    def never_negative_(self) -> Array:
        """Whether each column's draws are all at least 0, in every class."""
        return np.all([d.never_negative_ for d in self.densities_ if d is not None], axis=0)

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
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: TableLike) -> Array:
        """The log probability of each class.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to classify.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            One column for each of `classes_`.
        """
        return log_softmax(self.predict_joint_log_proba(X), axis=1)

    def predict_joint_log_proba(self, X: TableLike) -> Array:
        """Log prior plus log density; with tree weights, the weighted score that stands for it.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to classify.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            One column for each of `classes_`.
        """
        matrix, model = self._read(X), self.model_
        return in_chunks(lambda rows: model.scores(matrix[rows]), len(matrix), model.width)

    def summary(self, full: bool = False) -> Summary:
        """Describe the fit, the classes, and the features that tell them apart.

        Parameters
        ----------
        full : bool, default=False
            List every column and every pair copula.

        Returns
        -------
        str
            Text within 100 columns, or tables in a notebook. Its attribute `records` has a dict
            for each dependent pair copula, which ``pandas.DataFrame`` takes.
        """
        check_is_fitted(self)
        return classes_summary(self._heading(), self.model_, self.encoder_, self.classes_, full)

    def _fit(self, given: FitArguments) -> None:
        options = self._options(Dissmann())
        check_option("tree_weights", self.tree_weights, ("auto", None))
        self._discriminant_ = self._read_discriminant()
        check_integer("n_components", self.n_components, 1, also=["auto"])
        self.classes_, codes = np.unique(read_labels(given.y), return_inverse=True)
        check_classes(len(self.classes_), weighted=self.tree_weights is not None)
        data = self._dataset(given, codes.astype(float))
        labels, weights = data.labels, data.sample.weights
        priors = self._priors(np.bincount(labels, weights, len(self.classes_)))
        priors *= class_weights(self.class_weight, self.classes_, priors)
        priors /= priors.sum()
        # Each class has its own margins, so the levels' order need only serve the copulas.
        self.encoder_ = order_nominals(data.schema, data.matrix, weights, np.empty(0))
        profiles = self._profiles(data)
        self._warn_of_far_values(data, profiles)
        joint = JointFitter(
            options,
            self._fit_margins(data.schema, profiles, _pooled_margin),
            self._margin_methods(data.schema),
            self.encoder_.names,
            self.n_components,
            self._seed(),
        )
        data = replace(data, encoder=self.encoder_)
        # Classes whose rows all have zero weight are left out of the count.
        present, codes = np.unique(labels, return_inverse=True)
        rows = replace(data, y=codes.astype(float))
        if self.tree_weights is None:
            fitted = fit_bayes_rule(joint, rows)
        else:
            joint = replace(joint, uncoupled=many_levelled(data.schema))
            fitted = fit_pooled_rule(joint, rows, self._discriminant_)
        mixtures = tuple(
            map(dict(zip(present, fitted.mixtures, strict=True)).get, range(len(priors)))
        )
        gaps = [
            np.average(data.missing[codes == k], 0, weights[codes == k]) for k in np.unique(codes)
        ]
        self.model_ = Classifier(
            mixtures, priors, fitted.rule, information(rows), True, np.array(gaps)
        )
        self._quality_ = classes_quality(self.model_, fitted, data)

    def _read_discriminant(self) -> Any:
        term = read_term("discriminant", self.discriminant, DISCRIMINANTS)
        if any(hasattr(t, "__sklearn_tags__") and is_classifier(t) for _, t in leaves_of(term)):
            raise ValueError(
                "discriminant takes regressors, which are fitted to each class's indicator; got "
                f"{self.discriminant!r}. Pass the classifier's counterpart for regression."
            )
        return term

    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        check_is_fitted(self)
        matrix, vines = None, []
        if X is not None:
            matrix, codes = self._read(X), label_codes(y, self.classes_)
            check_lengths(len(matrix), len(codes))
        for code, mixture in enumerate(self.model_.mixtures):
            rows = None if matrix is None else matrix[codes == code]
            for fitted in mixture.vines(rows) if mixture else ():
                title = f"class {self.classes_[code]}, {fitted.title}".removesuffix(", ")
                vines.append(fitted._replace(title=title))
        return vines

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        return {"classes_": self.model_.priors.shape}

    def _priors(self, totals: Array) -> Array:
        if self.priors is None:
            return totals / totals.sum()
        try:
            priors = np.array(self.priors, dtype=float)
        except (TypeError, ValueError):
            priors = np.empty(0)
        if priors.shape != totals.shape or not (
            np.all(priors >= 0) and np.isclose(priors.sum(), 1)
        ):
            raise ValueError(
                f"priors must be {len(totals)} probabilities that sum to 1, one for each of the "
                f"classes {self.classes_.tolist()}; got {self.priors!r}."
            )
        if np.any(priors[totals == 0]):
            raise ValueError("priors must be 0 for a class whose rows all have zero weight.")
        return priors


def _pooled_margin(profile: Profile, method: Method) -> Margin:
    """A count gets no tail: where that ends would make the classes depend on the column's unit."""
    return (fit_predictor_margin if profile.discrete else fit_joint_margin)(profile, method)


# The fitted attributes that a class's density has in common with the classifier.
_SHARED = ("encoder_", "n_effective_", "rules_", "n_features_in_", "feature_names_in_")
