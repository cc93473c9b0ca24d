"""Choose the family of one pair."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np
from scipy.special import ndtr

from .._core.cells import Cells
from .._core.measures import kendall_tau, known_rows
from .._utils.checks import check_number, check_option
from .._utils.typing import Array, Estimation, Families
from .criteria import CRITERIA, dependence_cost, parameter_cost
from .families import FAMILIES
from .families.nonparametric import Surface
from .formulas import Formulas
from .gaussians import GAUSSIAN, fit_gaussians
from .intervals import density_on
from .parametric import Fit, invert_tau, likelihood_of, maximum_likelihood
from .smoothing import estimate_density

_BY_TAU = ("independence", "gaussian", "student", "clayton", "gumbel", "frank", "joe")
_PARAMETRIC = (*_BY_TAU, "bb1", "bb6", "bb7", "bb8", "tawn")
_AUTO = (*_BY_TAU, "bb1", "bb8", "nonparametric")
_PLAIN_OR_SMOOTH = ("independence", "gaussian", "nonparametric")
_GROUPS = {
    "auto": _AUTO,
    "parametric": _PARAMETRIC,
    "nonparametric": ("independence", "nonparametric"),
    "all": (*_PARAMETRIC, "nonparametric"),
}
INDEPENDENCE = Fit(FAMILIES["independence"], 0, np.empty(0), 0, 0.0)
MIN_ROWS = 3
_MIN_ROWS_TO_SMOOTH = 20


class Caution(NamedTuple):
    """How families="auto" guards against chance. The values were set on held-out rows."""

    # The weight of log(1 - rho^2) as the log prior of a Gaussian pair. It acts like twice as many
    # rows with no correlation, and keeps binary pairs from separating.
    prior: float = 3.0
    # The best of some twenty other shapes gains by chance, and with few rows it is far off. So it
    # pays the first of these, and the second over the number of rows.
    flat_cost: float = 0.0
    fading_cost: float = 100.0
    # In a vine, other families are tried where the Gaussian seems to miss this much more.
    least_misfit: float = 1.0

    def surcharge(self, n_rows: Array | float) -> Array | float:
        """What any family but the Gaussian pays, beyond its parameters."""
        return self.flat_cost + self.fading_cost / n_rows


# Between classes, a small misfit is not worth the variance of mending it.
_FOR_CLASSES = Caution(least_misfit=8.0)
_NO_CAUTION = Caution(0.0, 0.0, 0.0)
# A regression's truncation rule already charges for few rows. But a chance bend in one pair of
# the response is handed on to all the later ones.
_FOR_RESPONSE = Caution(0.5, 0.5, 20.0)


@dataclass(frozen=True)
class PairSelector:
    """The rules by which pair copulas are chosen and fitted."""

    families: tuple[str, ...]
    criterion: str = "aic"
    estimation: str = "mle"
    independence_level: float | None = None
    nonconstant: bool = False
    caution: Caution | None = None

    @property
    def for_response(self) -> PairSelector:
        """The rules for the pairs of a regression's response."""
        return replace(self, caution=self.caution and _FOR_RESPONSE)

    @property
    def for_classes(self) -> PairSelector:
        """The rules for class densities whose trees get weights.

        Under families="auto" a pair is Gaussian unless that clearly misfits, and then it is
        nonparametric. That classifies as well as the whole search, in a fraction of its time.
        """
        if self.caution is None:
            return self
        return replace(self, families=_PLAIN_OR_SMOOTH, caution=_FOR_CLASSES)

    @property
    def for_predictors(self) -> PairSelector:
        """The rules for the pairs among a regression's predictors.

        These only take out of one predictor what another says. Under families="auto" they are
        kept few and plain, which is faster and predicts better.
        """
        if self.families != _AUTO:
            return self
        return replace(self.for_response, families=_PLAIN_OR_SMOOTH, criterion="bic")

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
        automatic = isinstance(families, str) and families == "auto"
        caution = Caution() if automatic and estimation == "mle" and criterion != "loglik" else None
        return cls(
            names, criterion, estimation, independence_level, nonconstant in (True,), caution
        )

    def gaussians(self, x: Cells, y: Cells, weights: Array, tree: int) -> tuple[Array, Array]:
        """The correlation of each of some stacked pairs, and whether it beats independence."""
        forced = "independence" not in self.families
        # Points cannot separate, and a Gaussian vine on them is meant to be least squares.
        bare = forced and x.all_points and y.all_points
        prior = 0.0 if bare else (self.caution or _NO_CAUTION).prior
        rho, gains = fit_gaussians(x, y, weights, prior, exact=forced or not self.caution)
        if forced:
            return rho, np.ones(len(rho), dtype=bool)
        costs = np.array([parameter_cost(self.criterion, n) for n in weights.sum(axis=1).tolist()])
        return rho, gains - costs > dependence_cost(self.criterion, tree)

    def rules_out(self, x: Cells, y: Cells, weights: Array) -> bool:
        """Whether the test of independence, if one was asked for, finds no dependence."""
        level = self.independence_level
        return level is not None and _tau_p_value(*known_rows(x, y, weights)) > level

    def choose(
        self, x: Cells, y: Cells, weights: Array, tree: int = 1, plain: Fit | None = None
    ) -> Fit:
        """The best copula by the criterion, for a pair in the given tree.

        Cautious rules take the better `plain` fit, independent or Gaussian, where that is known.
        """
        x, y, weights = known_rows(x, y, weights)
        n_rows = weights.sum()
        if n_rows < MIN_ROWS or _is_constant(x) or _is_constant(y) or self.rules_out(x, y, weights):
            return INDEPENDENCE
        cost = parameter_cost(self.criterion, n_rows)
        surcharge = float((self.caution or _NO_CAUTION).surcharge(n_rows))

        def score(fit: Fit) -> float:
            if fit.family.name == "independence":
                return dependence_cost(self.criterion, tree)
            return fit.loglik - cost * fit.n_params - surcharge * (fit.family.name != "gaussian")

        fits = [INDEPENDENCE] if "independence" in self.families else []
        families = [FAMILIES[name] for name in self.families if FAMILIES[name].parameters]
        smooth = "nonparametric" in self.families
        if smooth and (n_rows >= _MIN_ROWS_TO_SMOOTH or not families):
            fits.append(_fit_nonparametric(x, y, weights, max(cost, 1.0)))
        if smooth and len(families) > 1 and not (x.all_points and y.all_points):
            # Student's distribution function is a slow quadrature, and cells need it everywhere.
            families = [family for family in families if family.name != "student"]
        if self.caution and GAUSSIAN in families:
            families.remove(GAUSSIAN)
            fits.append(plain or self._fit_plain(x, y, weights, tree))
        if families and self.estimation == "itau":
            fits.extend(invert_tau(families, x, y, weights))
        elif families:
            to_beat = max(map(score, fits), default=-np.inf) + surcharge
            fits.extend(maximum_likelihood(families, x, y, weights, cost, to_beat, not smooth))
        return max(fits, key=score)

    def _fit_plain(self, x: Cells, y: Cells, weights: Array, tree: int) -> Fit:
        rho, kept = self.gaussians(x.reshape((1, -1)), y.reshape((1, -1)), weights[None], tree)
        if not kept[0]:
            return INDEPENDENCE
        return Fit(GAUSSIAN, 0, rho, 1, likelihood_of(x, y, weights)(GAUSSIAN, 0, rho[None])[0])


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
    loglik = density_on(x, y)(Formulas(family, (Surface(density),))) @ weights
    return Fit(family, 0, density, df, float(loglik))
