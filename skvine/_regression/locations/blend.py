"""The location models that have a name, as blends by held-out loss.

References
----------
Breiman (1996). Stacked regressions. Machine Learning 24, 49-64.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import nnls

from ..._core.moments import moments
from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.parallel import run_counted
from ..._utils.typing import Array
from ..problem import Problem
from .additive import Additive, fit_additive, fit_linear, n_waves
from .boosting import DEEP, SHALLOW, Trees, fit_trees
from .inputs import Encoded, Inputs
from .kernel import Kernel, fit_kernel
from .levels import LevelEffects, fit_levels
from .logarithm import from_logs, is_multiplicative
from .rows import Rows

Member: TypeAlias = Additive | Kernel | Trees
BlendName: TypeAlias = Literal["auto", "linear", "smooth", "trees"]

_FITS: dict[str, Callable[[Rows, int], tuple[Member, Array]]] = {
    "linear": fit_linear,
    "additive": fit_additive,
    "kernel": fit_kernel,
    "shallow trees": partial(fit_trees, SHALLOW),
    "deep trees": partial(fit_trees, DEEP),
}
BLENDS = {
    "auto": tuple(_FITS),
    "linear": ("linear",),
    "smooth": ("linear", "additive", "kernel"),
    "trees": ("shallow trees", "deep trees"),
}
# Where one value, or censoring, has more of the rows than this, the absolute error would aim there.
_MOST_TIED = 0.25
# A member with a smaller share is not worth the time of its predictions.
_LEAST_SHARE = 0.03
# The mean of the folds' trees errs less than one fold's: by 2% where noise is high, and up to 10%.
# The other members gain nothing that shows.
_GAIN_OF_FOLDS = 0.05
# Steps of reweighted least squares towards the least absolute error.
_N_STEPS = 6


@stored("blend")
@dataclass(frozen=True, eq=False)
class Blend:
    """`centre`, plus `spread` times the mean of the `members` by their `shares`.

    The members see each input within its training range, and the prediction goes on from there
    with that input's slope in `trends`. With no member, it is constant. With a `log_top`, all this
    is of the target's logarithm; see `from_logs`. A column in `levels` enters by its effects.
    """

    inputs: Inputs
    centre: float
    spread: float
    names: tuple[str, ...]
    members: tuple[Member, ...]
    shares: Array
    trends: Array
    log_top: float | None = None
    levels: tuple[LevelEffects, ...] = ()

    def __post_init__(self) -> None:
        parts = self.centre, self.spread, self.shares, self.trends, self.log_top or 0
        if not (
            self.shares.shape == (len(self.names),) == (len(self.members),)
            and self.trends.shape == (len(self.inputs),)
            and all(member.takes(len(self.inputs)) for member in self.members)
            and all(np.isfinite(part).all() for part in parts)
        ):
            raise ValueError("The members of a location do not fit its inputs and shares.")

    @classmethod
    def cross_fit(
        cls, name: str, problem: Problem, n_jobs: int | None, verbose: int
    ) -> tuple[Blend, Array]:
        """The blend for a target that varies, and each row's prediction without its fold."""
        matrix, y, sample = problem.matrix, problem.y, problem.sample
        inputs = Inputs.fit(matrix, sample.weights, problem.nominal)
        shares = sample.weights / sample.size
        centre, spread = moments(y, shares)
        constant = cls(inputs, centre, spread, (), (), np.empty(0), np.zeros(len(inputs)))
        if not len(inputs):
            return constant, np.full(len(y), centre)
        robust = bool(
            max(problem.profile.distinct.shares.max(), problem.censored_share) <= _MOST_TIED
        )
        rows, log_top = Rows(inputs.encode(matrix), y, sample, problem.folds, robust), None
        if name != "linear" and is_multiplicative(rows):
            y = np.log(y)
            (centre, spread), log_top = moments(y, shares), float(y.max())
        rows = replace(rows, y=(y - centre) / spread)
        levels, inputs, rows = _with_levels(inputs, rows, problem)
        if not len(inputs):
            return constant, np.full(len(y), constant.centre)
        names = [own for own in BLENDS[name] if own != "additive" or n_waves(len(inputs))]
        tasks = [(own, rows, problem.seed) for own in names]
        fits = run_counted(_fit, tasks, n_jobs, "location model", verbose)
        members = {own: member for own, (member, _) in zip(names, fits, strict=True)}
        errors = rows.y[:, None] - np.column_stack([held_out for _, held_out in fits])

        shares = _best_shares(errors, rows)
        if names[0] == "linear" and not rows.prefers(errors @ shares, errors[:, 0]):
            shares = np.eye(len(names))[0]
        if _is_useless(errors @ shares, rows):
            return constant, np.full(len(y), constant.centre)
        used = [own for own, share in zip(names, shares, strict=True) if share]
        # A level that one group has to itself can lie far beyond the other folds' effects.
        is_number = ~np.isin(inputs.columns, list(problem.averaged))
        blend = cls(
            inputs=inputs,
            centre=centre,
            spread=spread,
            names=tuple(used),
            members=tuple(members[own] for own in used),
            shares=shares[shares > 0],
            trends=_trends(members, shares[0], rows, bool(problem.profile.piled[0])) * is_number,
            log_top=log_top,
            levels=levels,
        )
        return blend, blend._in_units(rows.y - errors @ shares)

    @property
    def error_ratio(self) -> float:
        """About how large the errors on new rows are, against the held-out ones."""
        trees = [isinstance(member, Trees) for member in self.members]
        return 1 - _GAIN_OF_FOLDS * float(self.shares @ trees)

    def reads_within(self, n_features: int) -> bool:
        """Whether rows of so many features have every column that the blend reads."""
        return all(c < n_features for c in (*self.inputs.columns, *(x.column for x in self.levels)))

    def describe(self) -> str:
        """The members and their shares, for a summary."""
        parts = [f"{self.shares[k]:.0%} {self.names[k]}" for k in np.argsort(-self.shares)]
        parts += ["on the target's logarithm"] * (self.log_top is not None)
        return ", ".join(parts) or "the mean, as no model predicts held-out rows better"

    def first(self) -> Blend:
        """The blend with the first fold's trees alone."""
        members = (Trees(m.folds[:1]) if isinstance(m, Trees) else m for m in self.members)
        return replace(self, members=tuple(members))

    def predict(self, matrix: Array) -> Array:
        """The location of complete rows."""

        def piece(rows: slice) -> Array:
            block = matrix[rows].copy()
            for own in self.levels:
                block[:, own.column] = own.look_up(block)
            x = self.inputs.encode(block)
            within = self.inputs.within_range(x)
            total = (x.values - within.values) @ self.trends
            for share, member in zip(self.shares, self.members, strict=True):
                total += share * member.predict(within)
            return total

        return self._in_units(in_chunks(piece, len(matrix), len(self.inputs)))

    def _in_units(self, standardised: Array) -> Array:
        values = self.centre + self.spread * standardised
        return values if self.log_top is None else from_logs(values, self.log_top)


def _with_levels(
    inputs: Inputs, rows: Rows, problem: Problem
) -> tuple[tuple[LevelEffects, ...], Inputs, Rows]:
    """The effects of the columns of many levels, and the inputs and rows that have those."""
    columns = {c: problem.averaged[c] for c in problem.order if c in problem.averaged}
    others = ~np.isin(inputs.columns, list(columns))
    if others.all():
        return (), inputs, rows
    x = Encoded(rows.x.values[:, others], rows.x.ranks[:, others])
    levels, held_out = fit_levels(replace(rows, x=x), problem.matrix, columns)
    matrix = problem.matrix.copy()
    matrix[:, list(columns)] = held_out
    recoded = Inputs.fit(matrix, rows.sample.weights, problem.nominal)
    return levels, recoded, replace(rows, x=recoded.encode(matrix))


def _fit(name: str, rows: Rows, seed: int) -> tuple[Member, Array]:
    return _FITS[name](rows, seed)


def _best_shares(errors: Array, rows: Rows) -> Array:
    """The shares, none negative and adding up to 1, whose mean of `errors` has the least loss."""
    weights = rows.shares
    for _ in range(_N_STEPS if rows.robust else 1):
        design = errors * np.sqrt(weights)[:, None]
        design /= np.linalg.norm(design, axis=0).min() or 1
        # However loosely the last equation holds, the solution has the right proportions.
        system = np.vstack([np.linalg.qr(design)[1], np.ones(errors.shape[1])])
        shares = nnls(system, np.eye(len(system))[-1], maxiter=1000)[0]
        sizes = np.abs(errors @ shares)
        # Errors under half the mean count by their squares, which steadies the shares.
        weights = rows.shares / np.maximum(sizes / (rows.shares @ sizes or 1), 0.5)
    shares *= shares >= _LEAST_SHARE * shares.sum()
    return shares / shares.sum()


def _is_useless(errors: Array, rows: Rows) -> bool:
    """Whether predictions neither beat the other folds' mean nor rise with the target.

    Those of a model that has found nothing fall as their own fold's mean rises, and a copula would
    take that for a signal. On 30 rows of noise, that would cost 0.04 of R².
    """
    plain = rows.y.copy()
    for out in rows.held_out():
        plain[out] -= np.average(rows.y, weights=rows.shares * ~out)
    rises = rows.shares @ (rows.y * (rows.y - errors)) > 0
    return not rises and not rows.prefers(errors, plain)


def _trends(members: dict[str, Member], linear_share: float, rows: Rows, floored: bool) -> Array:
    """The linear member's slopes by its share, and for the rest those that are clearly linear."""
    linear, additive = members.get("linear"), members.get("additive")
    trends = np.zeros(rows.n_inputs)
    if isinstance(linear, Additive):
        trends += linear_share * linear.coefficients[:, 0]
    if isinstance(additive, Additive):
        trends += (1 - linear_share) * additive.trends(rows, floored)
    return trends
