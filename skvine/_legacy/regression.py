"""Translate the regressions of formats 1 to 3 into a pool of chains.

The numbers here were constants of the releases that wrote those formats, and must not change.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._core.normal_mixture import NormalMixture
from .._margins.base import Margin
from .._model.functions import Curve, Linear, Lookup
from .._model.imputation import Imputation
from .._model.regression.chain import RegressionChain
from .._model.regression.location_scale import LocationScale
from .._model.regression.pool import Regression, features_read
from .._model.regression.report import Report
from .._model.regression.stage import Stage
from .._stored import State, retired
from . import functions
from .moments import OldQuadrature
from .records import Record

_DEFAULTS: State = dict.fromkeys(["joint", "shares", "other", "vine_gain"]) | {
    "derived": (),
    "spreads": (),
    "bare_spread": 1.0,
    "rarity": np.inf,
    "other_weight": 0.0,
}
_WIDENING = {"optimism": 0.0, "choice_df": 12.0, "margin_df": 0.0, "sketched": False}


@retired("chained_regression")
def _format_3(state: State) -> Regression:
    """Its `other` regression has been translated already, and gives the second chain."""
    old = Record(**(_DEFAULTS | state))
    first, report = _chain(old)
    chains, reports, weights = [first], [report], np.ones(1)
    if old.other is not None:
        name = "ranks" if old.shift else "linear"
        chains.append(old.other.chains[0])
        reports.append(replace(old.other.reports[0], name=name))
        weights = np.array([1 - old.other_weight, old.other_weight])
    is_few = old.target.is_discrete and len(old.target.atoms) <= 5
    return Regression(
        margins=old.margins,
        chains=tuple(chains),
        weights=weights,
        empty_spread=old.bare_spread,
        drawn=features_read(old.margins, chains, weights),
        n_draws=128 if is_few and old.shift is None else 32,
        reports=tuple(reports),
        importances=old.importances,
        imputation=functions.imputation(old.joint),
        cell_shares=old.shares and functions.lookup(old.shares.table, len(old.margins)),
        cell_values=old.shares and old.shares.values,
    )


@retired("regression")
def _formats_1_and_2(state: State) -> Regression:
    """These widened a row by the degrees of freedom that it used, and integrated in other ways."""
    model, old = _format_3(state), Record(**(_WIDENING | state))
    # A location that was fitted to missing values has its own way with them.
    flagged = old.shift.location.flagged if old.shift else ()
    (chain,), drawn = model.chains, tuple(c for c in model.drawn if c not in flagged)
    variances = tuple(_widening(old, chain, member, flagged) for member in chain.members)
    return replace(
        model,
        chains=(replace(chain, variances=variances),),
        empty_spread=float(np.sqrt(1 + old.optimism * old.margin_df)),
        drawn=drawn,
        imputation=model.imputation or (_from_first_vine(chain) if drawn else None),
        quadrature=OldQuadrature(old.sketched),
    )


def _chain(old: Record) -> tuple[RegressionChain, Report]:
    size, shift, first = len(old.margins), old.shift, old.members[0]
    score_margins = old.margins if getattr(shift, "on_scores", False) else ()
    spreads = old.spreads or [old.bare_spread] * len(old.members)
    chain = RegressionChain(
        n_features=size,
        target=old.target,
        location=shift and functions.location(shift.location, score_margins),
        location_scale=shift and _location_scale(shift, old.target),
        is_of_scores=bool(shift and shift.is_of_scores),
        derived=tuple(_derived(derived.table, size) for derived in old.derived),
        margins=(*([shift.margin] if shift else []), *(d.margin for d in old.derived)),
        members=tuple(tuple(Stage(s.vine, s.path, s.clip) for s in m) for m in old.members),
        variances=tuple(
            Linear.constant((spread if any(s.path for s in member) else old.bare_spread) ** 2)
            for spread, member in zip(spreads, old.members, strict=True)
        ),
        rarity=old.rarity,
    )
    gains, candidates, compared = zip(
        *((s.gains, s.candidates, s.compared) for s in first), strict=True
    )
    return chain, Report(
        "location" if shift else "ranks", gains, candidates, compared, old.vine_gain
    )


def _derived(table: Record, n_features: int) -> Curve | Lookup:
    if table.kind == "curve":
        return Curve(table.column, table.knots, table.heights)
    return functions.lookup(table, n_features)


def _location_scale(shift: Record, target: Margin) -> LocationScale | None:
    """Format 1 has a plain residual between two bounds."""
    if (old := shift.location_scale) is not None:
        support = old.support
        values = support.margin, support.point_masses, support.floor, support.ceiling
        lines = old.residual, old.centre, old.spread, old.log_odds
        return LocationScale(*values, support.step, support.horizons, *lines, 15.0, old.headroom)
    if getattr(shift, "residual", None) is None:
        return None
    return LocationScale(
        margin=target,
        point_masses=np.empty(0),
        floor=getattr(shift, "floor", -np.inf),
        ceiling=getattr(shift, "ceiling", np.inf),
        step=0.0,
        horizons=(-np.inf, np.inf),
        residual=shift.residual,
        centre=np.array([0.0, 1.0]),
        spread=np.array([1.0, 0.0]),
        log_odds=np.empty((2, 0)),
        surest=15.0,
    )


def _widening(
    old: Record, chain: RegressionChain, member: Sequence[Stage], flagged: Sequence[int]
) -> Linear:
    """A member's variance, to which each step adds unless its predictor has no value."""
    margins, size = [*old.margins, *chain.margins], chain.n_features
    added = np.zeros(len(margins))
    for stage in member:
        for column, (_, copula) in zip(stage.path, stage.response_pairs, strict=True):
            has_values = bool(margins[column].n_params)
            added[column] += old.optimism * (copula.n_params + old.choice_df) * has_values
    total = 1 + old.optimism * old.margin_df + added.sum()
    return Linear.of([size + column for column in flagged], -added[list(flagged)], total)


def _from_first_vine(chain: RegressionChain) -> Imputation:
    """Format 1 has no model of the predictors, so what its first vine knows of them stands in."""
    stage = chain.members[0][0]
    columns = [column for column in sorted(stage.path) if column < chain.n_features]
    scores = ndtri(stage.vine.sample(1024, 0, quasi=True)).clip(-4.5, 4.5)
    table = scores[:, : len(columns)] if columns else scores[:, -1:]
    return Imputation(tuple(columns or [0]), NormalMixture.fit(table, np.ones(len(table))), 4.5)
