"""Choose the family of one pair."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from scipy.special import ndtr

from .._core.cells import Cells
from .._core.measures import kendall_tau, known_rows
from .._utils.checks import check_number, check_option
from .._utils.typing import Array, Estimation, Families
from .criteria import CRITERIA, dependence_cost, parameter_cost
from .families import FAMILIES
from .formulas import Formulas
from .intervals import density_on
from .parametric import Fit, invert_tau, maximum_likelihood
from .smoothing import estimate_density

_BY_TAU = ("independence", "gaussian", "student", "clayton", "gumbel", "frank", "joe")
_PARAMETRIC = (*_BY_TAU, "bb1", "bb6", "bb7", "bb8", "tawn")
_AUTO = (*_BY_TAU, "bb1", "bb8", "nonparametric")
_GROUPS = {
    "auto": _AUTO,
    "parametric": _PARAMETRIC,
    "nonparametric": ("independence", "nonparametric"),
    "all": (*_PARAMETRIC, "nonparametric"),
}
_INDEPENDENCE = Fit(FAMILIES["independence"], 0, np.empty(0), 0, 0.0)
_MIN_ROWS = 3
_MIN_ROWS_TO_SMOOTH = 20


@dataclass(frozen=True)
class PairSelector:
    """The rules by which pair copulas are chosen and fitted."""

    families: tuple[str, ...]
    criterion: str = "aic"
    estimation: str = "mle"
    independence_level: float | None = None
    nonconstant: bool = False

    @property
    def for_predictors(self) -> PairSelector:
        """The rules for the pairs among a regression's predictors.

        These only take out of one predictor what another says. Under families="auto" they are
        kept few and plain, which is faster and predicts better.
        """
        if self.families != _AUTO:
            return self
        return replace(
            self, families=("independence", "gaussian", "nonparametric"), criterion="bic"
        )

    @classmethod
    def checked(
        cls,
        families: Families,
        criterion: str,
        estimation: str,
        independence_level: float | None,
        nonconstant: bool | str = False,
    ) -> PairSelector:
        """Build the rules from a user's arguments."""
        check_option("criterion", criterion, CRITERIA)
        check_option("estimation", estimation, get_args(Estimation))
        check_number("independence_level", independence_level, 0, 1, strict=True, also=[None])
        check_option("nonconstant", nonconstant, ("auto", True, False))
        names = _family_names(families)
        if estimation == "itau":
            usable = tuple(name for name in names if name in (*_BY_TAU, "nonparametric"))
            if usable != names and not (isinstance(families, str) and families in _GROUPS):
                raise ValueError(
                    f"estimation='itau' fits only the families {', '.join(_BY_TAU)}; "
                    "take the others out of families, or use estimation='mle'."
                )
            names = usable
        return cls(names, criterion, estimation, independence_level, nonconstant in (True,))

    def choose(self, x: Cells, y: Cells, weights: Array, tree: int = 1) -> Fit:
        """The best copula by the criterion, for a pair in the given tree."""
        x, y, weights = known_rows(x, y, weights)
        n_rows = weights.sum()
        if n_rows < _MIN_ROWS or _is_constant(x) or _is_constant(y):
            return _INDEPENDENCE
        if self.independence_level and _tau_p_value(x, y, weights) > self.independence_level:
            return _INDEPENDENCE
        cost = parameter_cost(self.criterion, n_rows)

        def score(fit: Fit) -> float:
            if fit is _INDEPENDENCE:
                return dependence_cost(self.criterion, tree)
            return fit.loglik - cost * fit.n_params

        fits = [_INDEPENDENCE] if "independence" in self.families else []
        families = [FAMILIES[name] for name in self.families if FAMILIES[name].parameters]
        smooth = "nonparametric" in self.families
        if smooth and (n_rows >= _MIN_ROWS_TO_SMOOTH or not families):
            fits.append(_fit_nonparametric(x, y, weights, max(cost, 1.0)))
        if smooth and len(families) > 1 and not (x.all_points and y.all_points):
            # Student's distribution function is a slow quadrature, and cells need it everywhere.
            families = [family for family in families if family.name != "student"]
        if families and self.estimation == "itau":
            fits.extend(invert_tau(families, x, y, weights))
        elif families:
            to_beat = max(map(score, fits), default=-np.inf)
            fits.extend(maximum_likelihood(families, x, y, weights, cost, to_beat, not smooth))
        return max(fits, key=score)


def _family_names(families: Families) -> tuple[str, ...]:
    names = _GROUPS.get(families, (families,)) if isinstance(families, str) else families
    listed = isinstance(names, list | tuple | set | frozenset | np.ndarray) and len(names) > 0
    if not (listed and all(isinstance(name, str) and name in FAMILIES for name in names)):
        raise ValueError(
            f"families must be one of {', '.join(map(repr, _GROUPS))}, or a list of names from "
            f"{', '.join(FAMILIES)}; got {families!r}."
        )
    return tuple(name for name in FAMILIES if name in names)


def _is_constant(cells: Cells) -> bool:
    return np.ptp(cells.centre) < 1e-12


def _tau_p_value(x: Cells, y: Cells, weights: Array) -> float:
    """The asymptotic test of independence by Kendall's tau."""
    n = weights.sum()
    return 2 * ndtr(-abs(kendall_tau(x, y, weights)) * np.sqrt(9 * n * (n - 1) / (4 * n + 10)))


def _fit_nonparametric(x: Cells, y: Cells, weights: Array, cost: float) -> Fit:
    family = FAMILIES["nonparametric"]
    density, df = estimate_density(x, y, weights, cost)
    loglik = density_on(x, y)(Formulas(family, family.unpack(density))) @ weights
    return Fit(family, 0, density, df, float(loglik))
