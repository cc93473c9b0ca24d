"""The plain model that a regression on few rows is shrunk towards.

It is a Gaussian copula with a small effect for every feature, level and missing value, as in a
Bayesian linear model of the target's normal scores. Nothing in it is selected, so it varies far
less from sample to sample than the chains do. A discrete or censored target counts by the
information in its interval.

References
----------
Goldstein and Wooff (2007). Bayes Linear Statistics: Theory and Methods. Wiley.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._core.chance import small_sample_factor
from .._core.measures import mean_scores, score_moments
from .._data.dataset import Dataset
from .._margins import Margin
from .._margins.spline import Spline
from .._model.compositions import Sum
from .._model.functions import Curve, Function, Lookup
from .._model.regression.stage import Stage
from .._pair.copula import PairCopula
from .._utils.typing import Array
from .._vine.copula import VineCopula
from .._vine.structure import VineStructure
from .chain import ChainFitter, FittedChain
from .extrapolation import with_extrapolation
from .growing import GrowingChain
from .location_step import LocationStep
from .stage import CLIP, FittedStage
from .weights import plain_weight

# The shares of the scores' variance that the features may explain, which are equally likely.
_SHARES = np.linspace(0.025, 0.925, 10)
# With this height, a flag's two indicators together vary about as much as a normal score.
_LEVEL = 1.5


class _Block(NamedTuple):
    """Some `inputs`, as (row, input), and what makes a function of their coefficients."""

    inputs: Array
    build: Callable[[Array], Function]


def shrunk_to_plain(
    chains: list[FittedChain],
    weights: Array,
    fitter: ChainFitter,
    margins: Sequence[Margin],
    data: Dataset,
) -> tuple[list[FittedChain], Array]:
    """The chains and their weights, with the plain one second if the rows are few."""
    if small_sample_factor(data.sample.size) == 1:
        return chains, weights
    if (growing := _plain_chain(data, margins, fitter.names)) is None:
        return chains, weights
    plain = fitter._finished("plain", growing, data, None)
    # This location levels off at the edge of every feature, so it has no range to leave.
    location = np.zeros(len(data.y))
    widen = partial(with_extrapolation, margins=margins, data=data, location=location)
    plain = plain._replace(widen=widen)
    weight = plain_weight(plain, chains, data)
    return [chains[0], plain, *chains[1:]], np.insert((1 - weight) * weights, 1, weight)


def _plain_chain(
    data: Dataset, margins: Sequence[Margin], names: Sequence[str]
) -> GrowingChain | None:
    """The chain, not yet calibrated. None if no feature varies."""
    shares = data.sample.weights / data.sample.size
    if not (blocks := [b for b in _blocks(data, margins) if np.ptp(b.inputs, axis=0).any()]):
        return None
    inputs = np.hstack([block.inputs for block in blocks])
    centred = inputs - shares @ inputs
    unit = np.sqrt(shares @ (centred**2).sum(axis=1))
    coefficients, held_out = _posterior(centred / unit, data)
    parts = np.split(coefficients / unit, np.cumsum([b.inputs.shape[1] for b in blocks]))
    functions = [block.build(part) for block, part in zip(blocks, parts, strict=False)]
    function = Sum.of(functions, 1.0, -shares @ inputs @ coefficients / unit)

    # A posterior mean's correlation with the truth is its standard deviation.
    rho = float(np.sqrt(shares @ held_out**2).clip(1e-3, np.sqrt(_SHARES[-1])))
    scores = np.array([-CLIP, CLIP])
    margin = Spline.through(rho * scores, scores, np.full(2, 1 / rho), "normal", 1)
    step = LocationStep(function, margin, None, False, held_out, 1.0, False)
    growing = GrowingChain.start(data, margins, step, names, with_flags=False)
    pairs = [[PairCopula("gaussian", rho)]]
    vine = VineCopula(VineStructure.d_vine([0, 1]), pairs, names=growing.names[-2:])
    fitted = FittedStage(Stage(vine, (len(margins),), CLIP), np.zeros(1), (), np.empty((1, 0)))
    gain = growing.steps([fitted]).log_density(growing.response) @ data.sample.weights
    return growing.with_members([[fitted._replace(gains=np.array([gain]))]])


def _posterior(inputs: Array, data: Dataset) -> tuple[Array, Array]:
    """The coefficients' posterior mean, and each row's prediction from the other rows."""
    means, information = score_moments(data.response(data.target.margin))
    information = np.broadcast_to(information, means.shape).clip(1e-6, 1)
    weights = data.sample.weights * data.sample.efficiency(means, means)
    y, fits = means / information, []
    for share in _SHARES:
        roots = np.sqrt(weights / (1 / information - share))
        left, values, right = np.linalg.svd(inputs * roots[:, None], full_matrices=False)
        kept, scaled = share * values**2 / (1 + share * values**2), roots * y
        along = scaled @ left
        errors = scaled - left @ (kept * along)
        loglik = np.log(roots).sum() + (np.log1p(-kept).sum() - scaled @ errors) / 2
        coefficients = (share * values * (1 - kept) * along) @ right
        fits.append((loglik, coefficients, y - errors / roots / (1 - left**2 @ kept)))
    logliks, coefficients, held_out = map(np.array, zip(*fits, strict=True))
    return softmax(logliks) @ coefficients, softmax(logliks) @ held_out


def _blocks(data: Dataset, margins: Sequence[Margin]) -> Iterator[_Block]:
    """A number's normal scores, and indicators of the levels, their cells and missing values."""
    table = np.hstack([np.where(data.missing, np.nan, data.as_new_rows()), data.missing])
    nominal = tuple(c for c in data.order if c in data.nominal or c in data.level_means)
    for column in data.order:
        yield _indicators(table, (len(margins) + column,))
        if column in nominal:
            yield _indicators(table, (column,))
            continue
        x = table[:, column]
        knots = np.unique(x[~np.isnan(x)])
        curve = Curve(column, knots, mean_scores(margins[column].encode(knots)))
        yield _Block(np.nan_to_num(curve.evaluate(table)), partial(_times, curve))
    if len(nominal) > 1:
        yield _indicators(table, nominal)


def _times(curve: Curve, slope: Array) -> Curve:
    return replace(curve, heights=slope * curve.heights)


def _indicators(table: Array, columns: tuple[int, ...]) -> _Block:
    values = table[:, columns]
    cells = np.unique(values[~np.isnan(values).any(axis=1)], axis=0)
    inputs = _LEVEL * (values[:, None] == cells).all(axis=2)
    return _Block(inputs, lambda effects: Lookup(columns, cells, _LEVEL * effects[:, None]))
