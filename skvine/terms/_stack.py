"""A weighted mean of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._core.stacking import MeanPool, charges, stack
from .._model.class_features import ClassFeatures
from .._model.compositions import Sum
from .._model.functions import Function
from .._stored import stored
from .._utils.parallel import run_counted
from ._base import Term, check_term, cross_fit
from ._design import CrossFit, Design
from ._functions import edited, regressors_in, stack_in
from ._location import with_trend

# A term with a smaller share is not worth the time of its predictions.
_LEAST_SHARE = 0.03
# The log-likelihood that later terms pay for taking all the weight from the first. A gain of this
# size is about one standard error.
_CHARGE = 2.0
# The attributes by which a fitted term reads a table.
_READER = "encoder_", "n_features_in_", "feature_names_in_"


@stored("Stack")
class Stack(Term):
    """A weighted mean of terms, with the weights that have the least held-out error.

    The weights are shrunk towards the first term, so put the simplest first. In a classifier each
    term is weighed beside the vines instead, and the weights need not add up to 1.

    Parameters
    ----------
    terms : list of (str, regressor)
        Terms of this module, or any scikit-learn regressors. As in a pipeline, `set_params` takes
        a term's name, or the name and one of its parameters, as in ``trees__max_depth``.

    Attributes
    ----------
    weights_ : dict of str to float
        Each term's weight. All are 0 if none predicts better than the target's mean.
    terms_ : dict
        Each fitted term that has any weight, by name.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skvine.terms import Linear, Stack, Trees
    >>> model = Stack([("linear", Linear()), ("trees", Trees())]).set_params(trees__max_depth=2)
    >>> list(model.fit(*load_diabetes(return_X_y=True)).weights_)
    ['linear', 'trees']
    """

    def __init__(self, terms: Sequence[tuple[str, Any]]) -> None:
        self.terms = terms

    @property
    def weights_(self) -> dict[str, float]:
        """Each term's weight, by name."""
        check_is_fitted(self)
        found = stack_in(self._function_)
        weights = dict(zip(found.names, found.weights[:, 0].tolist(), strict=True)) if found else {}
        return {name: weights.get(name, 0.0) for name, _ in self.terms}

    @property
    def terms_(self) -> dict[str, Any]:
        """Each fitted term that has any weight, by name."""
        check_is_fitted(self)
        if (found := stack_in(self._function_)) is None:
            return {}

        def alone(part: Function) -> Function:
            return edited(self._function_, lambda inner: part if inner is found else None)

        parts = dict(zip(found.names, found.parts, strict=True))
        return {
            name: fitted_term(term, alone(parts[name]), self, self._features_)
            for name, term in self.terms
            if self.weights_[name]
        }

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, also each term by name, and its parameters."""
        params = super().get_params(deep=False)
        for name, term in self._named().items() if deep else ():
            inner = term.get_params() if hasattr(term, "get_params") else {}
            params |= {name: term} | {f"{name}__{key}": value for key, value in inner.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, which may replace a term by its name, and return the estimator."""
        self.terms = params.pop("terms", self.terms)
        if params.keys() & self._named():
            self.terms = [(name, params.pop(name, term)) for name, term in self.terms]
        return super().set_params(**params)

    @property
    def _may_take_logs(self) -> bool:  # type: ignore[override]
        """A regressor from outside gets the target itself, and so all the terms do."""
        leaves = [term for _, term in self._leaves()]
        return all(isinstance(t, Term) for t in leaves) and any(t._may_take_logs for t in leaves)

    def _leaves(self) -> list[tuple[str, Any]]:
        """The terms that are no stacks, at any depth, by their names in `get_params`."""
        leaves = []
        for name, term in self.terms:
            if isinstance(term, Stack):
                leaves += [(f"{name}__{inner}", leaf) for inner, leaf in term._leaves()]
            else:
                leaves.append((name, term))
        return leaves

    def _named(self) -> dict[str, Any]:
        """The terms by name; none if the parameter has the wrong form, which `fit` refuses."""
        try:
            return dict(self.terms)
        except (TypeError, ValueError):
            return {}

    def _check(self) -> None:
        named = self._named()
        sound = all(isinstance(name, str) and "__" not in name for name in named)
        is_list = isinstance(self.terms, list | tuple) and len(named) == len(self.terms)
        if not (named and sound and is_list) or "terms" in named:
            raise ValueError(
                "terms must be a list of (name, regressor), with distinct names other than 'terms' "
                f"and without '__'; got {self.terms!r}."
            )
        for name, term in named.items():
            if not is_regressor_object(term):
                raise ValueError(f"The term {name!r} must be a regressor object; got {term!r}.")
            check_term(term)

    def _cross_fit(self, design: Design) -> CrossFit:
        suited = {n: t for n, t in self.terms if not isinstance(t, Term) or t._suits(design)}
        terms, serial = suited or self._named(), replace(design, n_jobs=None, verbose=0)
        tasks = [(term, serial) for term in terms.values()]
        fits = run_counted(cross_fit, tasks, design.n_jobs, "location term", design.verbose)
        held_out = np.column_stack([fit.held_out for fit in fits])
        errors = design.y[:, None] - held_out
        weights = design.sample.weights * design.sample.efficiency(errors[:, 0], errors[:, 0])
        prior = charges(_CHARGE * (np.arange(len(fits)) > 0))
        shares = stack(MeanPool(errors, weights, design.robust), prior, len(fits), _LEAST_SHARE)

        clear = next((fit.clear_trend for fit in fits if fit.clear_trend is not None), None)
        used = {
            name: with_trend(fit._replace(trend=clear) if fit.trend is None else fit, design)
            for name, fit, share in zip(terms, fits, shares, strict=True)
            if share
        }
        total = replace(Sum.of(list(used.values()), shares[shares > 0]), names=tuple(used))
        error_ratio = float(shares @ [fit.error_ratio for fit in fits])
        return CrossFit(total, held_out @ shares, np.zeros(design.n_inputs), clear, error_ratio)


def is_regressor_object(value: object) -> bool:
    """Whether a value can serve as a term. Some meta-estimators have no `predict` until fitted."""
    predicts = hasattr(type(value), "predict") or hasattr(value, "predict")
    return predicts and not isinstance(value, type)


def leaves_of(term: Any) -> list[tuple[str, Any]]:
    """A stack's terms at any depth, or else the term itself under the name of its class."""
    return term._leaves() if isinstance(term, Stack) else [(type(term).__name__.lower(), term)]


def pooled(
    term: Any, functions: dict[str, Function], weights: dict[str, float], n_classes: int
) -> Sum:
    """A classifier's weighted terms as one function, nested as the `term` is.

    The dicts are by the names of `leaves_of`.
    """

    def of_stack(stack: Stack, prefix: str) -> Sum:
        parts, factors = dict[str, Function](), []
        for name, inner in stack.terms:
            if isinstance(inner, Stack):
                parts[name] = of_stack(inner, f"{prefix}{name}__")
                factors.append(1.0)
            elif prefix + name in functions:
                parts[name] = functions[prefix + name]
                factors.append(weights[prefix + name])
        table = np.outer(factors, np.ones(n_classes))
        return Sum(tuple(parts.values()), table, np.zeros(n_classes), names=tuple(parts))

    if isinstance(term, Stack):
        return of_stack(term, "")
    return Sum(tuple(functions.values()), np.ones((len(functions), n_classes)), np.zeros(n_classes))


def fitted_term(
    term: Any, function: Function, reader: object, features: ClassFeatures | None = None
) -> Any:
    """A fitted copy of `term` that computes the `function`, and reads tables as `reader` does.

    A regressor from outside is the fitted one itself, or a list if the function has several.
    """
    if not isinstance(term, Term):
        regressors = regressors_in(function)
        return regressors[0] if len(regressors) == 1 else regressors
    fitted = clone(term)
    vars(fitted).update({name: value for name, value in vars(reader).items() if name in _READER})
    fitted._function_, fitted._features_ = function, features
    return fitted
