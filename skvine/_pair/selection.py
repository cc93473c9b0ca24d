"""Choose the family of one pair."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import add
from typing import get_args

import numpy as np
from scipy.special import ndtr

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._core.measures import kendall_tau, known_rows
from .._utils.checks import check_number, check_option
from .._utils.typing import Array, Estimation, Families
from .baseline import (
    INDEPENDENCE,
    MIN_ROWS,
    Baseline,
    Pair,
    fit_baselines,
    on_all_rows,
    share_tails,
)
from .criteria import (
    CRITERIA,
    PRIOR,
    REGRESSION_PRIOR,
    dependence_cost,
    parameter_cost,
    small_sample_penalty,
)
from .families import FAMILIES
from .families.nonparametric import Surface
from .formulas import Formulas
from .gaussians import GAUSSIAN, batches
from .intervals import density_on
from .misfit import N_TESTS
from .parametric import Fit, invert_tau, likelihood_of, maximum_likelihood, polish, refit_parameters
from .screen import Start
from .smoothing import estimate_density
from .tails import STUDENT

_PLAIN = ("independence", "gaussian")
_GROUPS = ("auto", "parametric", "nonparametric", "all")
# The whole search seldom gains more than these multiples of the baseline's gain and of its misfit,
# and one parameter's price. On the corpus, another rival would have won in 4% of the steps.
_REACH_OF_GAIN, _REACH_OF_MISFIT = 1.1, 1.5


@dataclass(frozen=True)
class PairSelector:
    """The rules by which pair copulas are chosen and fitted.

    Named families all compete by the criterion. Under families="auto", which sets `prior` and
    `least_misfit`, others are tried only where the baseline misses more than chance explains.
    Pairs that are fitted together may be `rivals`, of which only the best is wanted. Those that
    cannot be the best, or cannot beat chance, then keep their baselines.
    """

    families: tuple[str, ...]
    criterion: str = "aic"
    estimation: str = "mle"
    independence_level: float | None = None
    nonconstant: bool = False
    prior: float = 0.0
    least_misfit: float | None = None
    rotations: bool = True
    rivals: bool = False

    @property
    def for_response(self) -> PairSelector:
        """The rules for the pairs of a regression's response.

        These are few and matter most, so each is given every parametric family. Skipping those
        where the test finds no misfit at all would add 0.2% to the CRPS on the corpus.
        """
        if self.least_misfit is None:
            return self
        return replace(self, prior=REGRESSION_PRIOR, least_misfit=-np.inf)

    def for_classes(self, n_columns: int) -> PairSelector:
        """The rules for class densities whose trees get weights.

        Under families="auto" a pair is Gaussian unless it misfits more than any pair of the vine
        would by chance, and then it is nonparametric. That classifies as well as the whole search,
        in a fraction of its time.
        """
        if self.least_misfit is None:
            return self
        chance = chance_gain(N_TESTS * n_columns * (n_columns - 1) / 2)
        return replace(self, families=(*_PLAIN, "nonparametric"), least_misfit=chance)

    def for_predictors(self, n_columns: int) -> PairSelector:
        """The rules for the pairs among a regression's predictors.

        These only take out of one predictor what another says, so under families="auto" they are
        as plain as a class's, and chosen by BIC. Gaussians alone would add 2% to `abalone`'s error.
        """
        if self.least_misfit is None:
            return self
        return replace(self.for_classes(n_columns), prior=REGRESSION_PRIOR, criterion="bic")

    @classmethod
    def checked(
        cls,
        families: Families,
        criterion: str,
        estimation: str,
        independence_level: float | None,
        nonconstant: bool | str = False,
        rotations: bool = True,
    ) -> PairSelector:
        """Build the rules from a user's arguments."""
        check_option("criterion", criterion, CRITERIA)
        check_option("estimation", estimation, get_args(Estimation))
        check_number("independence_level", independence_level, 0, 1, strict=True, also=[None])
        check_option("nonconstant", nonconstant, ("auto", True, False))
        check_option("rotations", rotations, (True, False))
        names = _family_names(families)
        if estimation == "itau":
            by_tau = [name for name, family in FAMILIES.items() if family.fits_by_tau]
            usable = tuple(name for name in names if name in (*by_tau, "nonparametric"))
            if usable != names and not (isinstance(families, str) and families in _GROUPS):
                raise ValueError(
                    f"estimation='itau' fits only the families {', '.join(by_tau)}; "
                    "take the others out of families, or use estimation='mle'."
                )
            names = usable
        selector = cls(names, criterion, estimation, independence_level, nonconstant in (True,))
        selector = replace(selector, rotations=bool(rotations))
        if isinstance(families, str) and families == "auto":
            return replace(selector, prior=PRIOR, least_misfit=chance_gain(1))
        return selector

    def baselines(self, pairs: Sequence[Pair]) -> Sequence[Baseline | None]:
        """The baseline of each pair of one tree, where these rules start from one."""
        plain = set(self.families) <= set(_PLAIN)
        if "gaussian" not in self.families or not (plain or self.least_misfit is not None):
            return [None] * len(pairs)
        found = [Baseline(INDEPENDENCE, True)] * len(pairs)
        tried = [
            k
            for k, (x, y, weights, _) in enumerate(pairs)
            if weights.any()
            and not (_is_absent(x) or _is_absent(y) or self._rules_out(x, y, weights))
        ]
        kinds = [
            (p.x.all_points and p.y.all_points, len(p.context) + 1)
            for p in (pairs[k] for k in tried)
        ]
        least = np.inf if plain or self.least_misfit is None else self.least_misfit
        with_tails = "student" in self.families and bool(np.isfinite(least))
        for batch in batches(kinds, len(pairs[0].weights) if pairs else 0):
            price = partial(self._price, kinds[batch[0]][1])
            fits = fit_baselines(
                [pairs[tried[k]] for k in batch],
                self.prior,
                price if "independence" in self.families else None,
                least,
                with_tails,
            )
            for k, fit in zip(batch, fits, strict=True):
                found[tried[k]] = fit
        if with_tails and tried:
            found = share_tails(pairs, found, self.prior, partial(self._price, kinds[0][1]))
        if self.rivals:
            found = _with_losers_final(found)
        return [
            on_all_rows(pair, own)
            if own.merged and (own.final or self.estimation != "mle")
            else own
            for pair, own in zip(pairs, found, strict=True)
        ]

    def settles(self, baseline: Baseline | None) -> bool:
        """Whether the baseline is the fit. With "itau" it only tells which families to try."""
        return baseline is not None and baseline.final and self.estimation == "mle"

    def choose(self, pair: Pair, baseline: Baseline | None = None) -> Fit:
        """The best copula by the criterion. The pair's `baseline` is found unless it is given."""
        baseline = baseline or self.baselines([pair])[0]
        if baseline and self.settles(baseline):
            return baseline.fit
        if not (baseline and baseline.merged):
            return self._search(pair, baseline)
        fit = self._search(baseline.merged, baseline)
        if fit is baseline.fit or not fit.family.parameters:
            return fit if fit is INDEPENDENCE else _with_loglik(fit, *pair[:3])
        # A family can follow a ridge that is narrower than the cells, which only all rows show.
        start = Start(fit.family, fit.rotation, fit.params, fit.loglik)
        return polish(start, likelihood_of(*known_rows(*pair[:3])))

    def _search(self, pair: Pair, baseline: Baseline | None) -> Fit:
        """The best of the baseline and of the families that may beat it."""
        x, y, weights = known_rows(*pair[:3])
        n_rows = weights.sum()
        # A baseline that is not final has passed these checks.
        if (not baseline or baseline.final) and (
            n_rows < MIN_ROWS
            or _is_constant(x)
            or _is_constant(y)
            or self._rules_out(x, y, weights)
        ):
            return INDEPENDENCE
        cost = parameter_cost(self.criterion, n_rows)
        penalty = float(small_sample_penalty(self.prior, n_rows))

        def score(fit: Fit) -> float:
            if fit.family.name == "independence":
                return dependence_cost(self.criterion, len(pair.context) + 1)
            charge = cost * fit.n_params + penalty * (fit.family.name != "gaussian")
            if baseline and baseline.fit.family is STUDENT and not _has_tail_dependence(fit):
                # The tree has shown tails. To drop them, a rival must beat the luck of the best of
                # all families, and one standard deviation of what its parameters gain by chance.
                charge += chance_gain(len(self.families)) + np.sqrt(fit.n_params / 2)
            return fit.loglik - charge

        names = list(self.families)
        if baseline and baseline.final:
            names = [name for name in names if name in (*_PLAIN, baseline.fit.family.name)]
        fits = [INDEPENDENCE] if "independence" in names else []
        families = [FAMILIES[name] for name in names if FAMILIES[name].parameters]
        if smooth := "nonparametric" in names:
            # Where the test finds no misfit at all, this would win one time in fifty.
            if not baseline or baseline.misfit > 0:
                fits.append(_fit_nonparametric(x, y, weights, max(cost, 1.0)))
            if len(families) > 1 and not (x.all_points and y.all_points):
                # Student's distribution function is a slow quadrature, and intervals need it often.
                families = [family for family in families if family.name != "student"]
        # The tau of intervals depends on their widths, and is not their copula's.
        if self.estimation == "itau" and not (x.wide.any() or y.wide.any()):
            return max([*fits, *invert_tau(families, x, y, weights, self.rotations)], key=score)
        if baseline:
            families.remove(GAUSSIAN)
            fits.append(baseline.fit)
        if families:
            to_beat = max(map(score, fits), default=-np.inf) + penalty
            rules = (
                cost,
                to_beat,
                not smooth,
                self.rotations,
                baseline.fit.loglik if baseline else None,
            )
            fits.extend(maximum_likelihood(families, x, y, weights, *rules))
        return max(fits, key=score)

    def _price(self, tree: int, n_rows: float) -> float:
        """What one parameter must gain over independence."""
        return parameter_cost(self.criterion, n_rows) + dependence_cost(self.criterion, tree)

    def _rules_out(self, x: Intervals, y: Intervals, weights: Array) -> bool:
        """Whether the test of independence, if one was asked for, finds no dependence."""
        level = self.independence_level
        return level is not None and _tau_p_value(*known_rows(x, y, weights)) > level


def refit_family(old: Fit, pair: Pair, subject: str) -> Fit:
    """The fit to new rows with the family and rotation of `old`. An error names the `subject`."""
    if old.family is INDEPENDENCE.family:
        return INDEPENDENCE
    x, y, weights = known_rows(*pair[:3])
    if weights.sum() < MIN_ROWS or _is_constant(x) or _is_constant(y):
        raise ValueError(
            f"u has too few rows to refit {subject}: it needs at least {MIN_ROWS} in which both "
            "columns are known, and both must vary."
        )
    if old.family.name == "nonparametric":
        return _fit_nonparametric(x, y, weights, 1.0)
    return refit_parameters(old, x, y, weights)


def _family_names(families: Families) -> tuple[str, ...]:
    """The families that a group, a name or a list of names stands for, in registered order."""
    if isinstance(families, str) and families in _GROUPS:
        return tuple(name for name, family in FAMILIES.items() if families in family.groups)
    names = (families,) if isinstance(families, str) else families
    listed = isinstance(names, list | tuple | set | frozenset | np.ndarray) and len(names) > 0
    if not (listed and all(isinstance(name, str) and name in FAMILIES for name in names)):
        raise ValueError(
            f"families must be one of {', '.join(map(repr, _GROUPS))}, or a list of names from "
            f"{', '.join(FAMILIES)}; got {families!r}."
        )
    return tuple(name for name in FAMILIES if name in names)


def _with_losers_final(baselines: Sequence[Baseline]) -> list[Baseline]:
    """The rivals' baselines, final where no family could beat both chance and the other rivals."""
    gains = [own.fit.loglik - own.fit.n_params for own in baselines]
    misfits = [0.0 if own.final else max(own.misfit, 0.0) for own in baselines]
    lead = max(*map(add, gains, misfits), chance_gain(1))
    return [
        own._replace(final=True)
        if _REACH_OF_GAIN * max(gain, 0) + _REACH_OF_MISFIT * misfit + 1 < lead
        else own
        for own, gain, misfit in zip(baselines, gains, misfits, strict=True)
    ]


def _is_absent(intervals: Intervals) -> bool:
    return not intervals.all_points and bool(intervals.missing.all())


def _has_tail_dependence(fit: Fit) -> bool:
    with np.errstate(all="ignore"):
        return max(fit.family.tail_dependence(tuple(fit.params))) > 0


def _is_constant(intervals: Intervals) -> bool:
    return intervals.centre.max() - intervals.centre.min() < 1e-12


def _tau_p_value(x: Intervals, y: Intervals, weights: Array) -> float:
    """The asymptotic test of independence by Kendall's tau."""
    n = weights.sum()
    return 2 * ndtr(-abs(kendall_tau(x, y, weights)) * np.sqrt(9 * n * (n - 1) / (4 * n + 10)))


def _fit_nonparametric(x: Intervals, y: Intervals, weights: Array, cost: float) -> Fit:
    density, df = estimate_density(x, y, weights, cost)
    return _with_loglik(Fit(FAMILIES["nonparametric"], 0, density, df, 0.0), x, y, weights)


def _with_loglik(fit: Fit, x: Intervals, y: Intervals, weights: Array) -> Fit:
    """The fit with its log-likelihood on these rows."""
    params = tuple(fit.params) if fit.family.parameters else (Surface(fit.params),)
    logs = density_on(x, y)(Formulas.rotated(fit.family, params, fit.rotation))
    return fit._replace(loglik=float(logs @ weights))
