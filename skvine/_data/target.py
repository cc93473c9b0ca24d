"""A regressor's target: its profile and its margin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._margins import Margin, Method, fit_target_margin, suited_to
from .._margins.base import Absent
from .._margins.methods import check_method
from .._margins.parametric import Candidates, Distribution, is_discrete_family
from .._margins.turnbull import Spreader, encode_ends, spread_out, turnbull
from .._profile import Profile, ValueCounts, has_few_values, is_count
from .._profile.bounds import sign_bounds
from .._profile.steps import SLACK, Step
from .._rows import Sample
from .._utils.checks import check_option
from .._utils.typing import Array
from .profiles import read_bounds

TargetType: TypeAlias = Literal["auto", "continuous", "ordinal", "discrete"]
TargetBounds: TypeAlias = Literal["auto"] | Sequence[float | None]

# EM for a SciPy margin stops when no censored value's normal score moves by this much.
_MOST_STEPS, _SETTLED = 100, 2e-3


class Target(NamedTuple):
    """What a target's values look like, and their margin."""

    profile: Profile
    margin: Margin


NO_TARGET = Target(Profile(ValueCounts.of(np.empty(0), np.empty(0)), discrete=False), Absent())
# The targets' values, with a draw for each censored one, and their `Target`.
_Drawn: TypeAlias = tuple[Array, Target]


@dataclass(frozen=True)
class TargetFitter:
    """The regressors' three parameters of the target."""

    target_type: TargetType
    method: Method
    bounds: TargetBounds

    def __post_init__(self) -> None:
        check_option("target_type", self.target_type, ("auto", "continuous", "ordinal", "discrete"))

    def fit(self, y: Array, sample: Sample) -> Target:
        """The target of exact values."""
        distinct = ValueCounts.of(*sample.of_column(y))
        bounds = read_bounds("target_bounds", self.bounds, distinct.values)
        return self._fit(distinct, self._is_discrete(distinct), bounds)

    def fit_censored(self, ends: Array, sample: Sample, location: Array, seed: int) -> _Drawn:
        """The target, with a draw for each censored value, given a `location` that ranks them."""
        if isinstance(self.method, Candidates):
            return self._best_censored(self.method, ends, sample, location, seed)
        known = np.unique(ends)
        if len(finite := known[np.isfinite(known)]) < 2 or not np.isfinite(ends).any(axis=0).all():
            raise ValueError(
                "The target y has no event at all, or only one value among its ends, so nothing "
                "says how its values are spread. Give rows whose value is exact or has other ends."
            )
        exact = ends[:, 0] == ends[:, 1]
        bounds = read_bounds("target_bounds", self.bounds, finite) or sign_bounds(known)
        ends, step = ends.clip(*bounds), self._step(ends, sample.take(exact), exact, finite)

        def fit(within: Spreader) -> _Drawn:
            def on_step(rows: Array, shares: Array) -> Array:
                values, (lower, upper) = within(rows, shares), ends[rows].T
                if step.size:
                    least = np.minimum(lower + step.size, upper)
                    values = step.round(np.maximum(values + step.size * (0.5 - SLACK), least))
                return values.clip(lower, upper)

            y = on_step(np.arange(len(ends)), np.random.default_rng(seed).random(len(ends)))
            distinct = ValueCounts.of(*spread_out(ends, sample, on_step))
            return y, self._fit(distinct, bool(step.size), bounds)

        # A count is a value rounded up. One more step keeps a zero positive, for a logarithm.
        latent = turnbull(ends + step.size * np.c_[~exact, np.ones(len(ends))], sample, location)
        y, target = fit(lambda rows, shares: latent(rows, shares) - step.size)
        for _ in range(0 if isinstance(self.method, str) else _MOST_STEPS):
            before, intervals = target.margin, encode_ends(target.margin, ends)
            y, target = fit(lambda rows, shares: before.quantile(intervals[rows].inner(shares)))  # noqa: B023
            if np.abs(encode_ends(target.margin, ends).centre - intervals.centre).max() < _SETTLED:
                break
        return y, target

    def _best_censored(
        self, candidates: Candidates, ends: Array, sample: Sample, location: Array, seed: int
    ) -> _Drawn:
        """Run EM for each candidate, since draws under one would favour that one."""
        with _naming_the_parameter():
            check_method(candidates)
        exact = np.equal(*ends.T)

        def fit(method: Distribution) -> _Drawn:
            return replace(self, method=method).fit_censored(ends, sample, location, seed)

        def measure(drawn: _Drawn) -> tuple[float, float]:
            y, target = drawn
            masses = np.log(encode_ends(target.margin, ends).mass + 1e-300)
            logs = np.where(exact, target.margin.log_density(y), masses)
            return float(logs @ sample.weights), target.margin.n_params

        return candidates.choose(fit, measure, sample.size)

    def _step(self, ends: Array, sample: Sample, exact: Array, finite: Array) -> Step:
        """The step of a discrete target, which its exact values show and all ends keep to."""
        distinct = ValueCounts.of(ends[exact, 0], sample.weights, sample.counts)
        is_discrete = self._is_discrete(distinct) and (
            len(distinct) > 1 or self.target_type != "auto"
        )
        if not isinstance(self.method, str):
            is_discrete = is_discrete_family(self.method)
        step = Step.of(ValueCounts.of(finite, np.full(len(finite), 2.0))) if is_discrete else Step()
        if step.size and (self.target_type != "auto" or step.is_seen_in(distinct.values)):
            return step
        if is_discrete and self.target_type != "auto":
            raise ValueError(
                "A censored target of target_type='ordinal' needs ends in even steps, as counts "
                "have. Number its levels, or use target_type='continuous'."
            )
        return Step()

    def _is_discrete(self, distinct: ValueCounts) -> bool:
        if self.target_type == "auto":
            return has_few_values(distinct) or is_count(distinct)
        return self.target_type != "continuous"

    def _fit(
        self, distinct: ValueCounts, discrete: bool, bounds: tuple[float, float] | None
    ) -> Target:
        profile = Profile(
            distinct, discrete, bounds, has_point_masses=self.target_type != "continuous"
        )
        with _naming_the_parameter():
            profile = suited_to(profile, self.method)
            return Target(profile, fit_target_margin(profile, self.method))


@contextmanager
def _naming_the_parameter() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(f"target_margin: {error}") from None
