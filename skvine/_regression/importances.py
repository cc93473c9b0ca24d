"""How much each feature moves the prediction."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals
from .._core.unit_cube import golden_shares
from .._data.dataset import Dataset
from .._model.regression.chain import RegressionChain
from .._model.regression.exposure import ExposedScale
from .._model.regression.pool import Regression
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from ..terms._functions import with_first_fold

# Pairs of rows in which a feature's values are compared.
_N_PAIRS = 256
# The features share so many predictions, and each gets at least a few.
_N_PREDICTIONS, _LEAST_PREDICTIONS = 800, 24
# A discrete target's distribution function is compared at this many of its values at most.
_MOST_STEPS = 6


def importances(model: Regression, data: Dataset, quantiles: Array) -> Array:
    """Each feature's share of the mean absolute change in the predicted `quantiles`.

    The change is that on giving the feature another row's value, missing or not. The
    quantiles of a discrete target move in jumps, so there it is the change in the distribution
    function, which integrates the same over all levels. With an exposure it is the mean's.
    """
    # No feature leaves its training range here.
    chains = tuple(replace(lighter(chain), extrapolation=None) for chain in model.chains)
    model, size = replace(model, chains=chains), model.n_columns
    read = {*model.drawn, *(c % size for chain in model.chains for c in chain.columns)}
    features = [column for column in data.order if column in read]
    shares = np.zeros(model.n_columns)
    if features:
        shares[features] = _changes(model, data, quantiles, features)
    return shares / (shares.sum() or 1)


def lighter(chain: RegressionChain) -> RegressionChain:
    """The chain of the first member and the first fold, which say about as much as all."""
    location = chain.location and with_first_fold(chain.location)
    return replace(
        chain, members=chain.members[:1], variances=chain.variances[:1], location=location
    )


def _changes(model: Regression, data: Dataset, quantiles: Array, features: list[int]) -> Array:
    """The mean change for each of the `features`."""
    matrix, missing = data.as_new_rows(), data.missing
    rows = np.resize(data.sample.evenly(_N_PAIRS), _N_PAIRS)
    most = max(_N_PREDICTIONS // len(features), _LEAST_PREDICTIONS)
    swaps = [_swaps(matrix[:, c], missing[:, c], rows, data.sample.weights, most) for c in features]
    places, lenders, weights = map(np.concatenate, zip(*swaps, strict=True))
    columns = np.repeat(features, [len(swap[0]) for swap in swaps])
    # The rows as they are come first.
    used, before = np.unique(places, return_inverse=True)
    places, lenders = np.append(used, places), np.append(rows[used], lenders)
    swapped = np.append(np.zeros_like(used), columns)
    levels = ndtri(np.resize(quantiles, _N_PAIRS))

    def predictions(part: slice) -> Array:
        own, column = places[part], swapped[part]
        tables = matrix[rows[own]], missing[rows[own]]
        for table, source in zip(tables, (matrix, missing), strict=True):
            table[np.arange(len(own)), column] = source[lenders[part], column]
        scale, chain = model.conditional(*tables)
        if isinstance(scale, ExposedScale):
            return scale.means[:, None]
        if not model.target.is_discrete:
            return scale.quantile(chain.backward(levels[own]))[:, None]
        values, widths = _steps(model)
        cuts = np.concatenate([scale.cdf_score(np.full(len(own), value)) for value in values])
        repeated = chain.take(np.tile(np.arange(len(own)), len(values)))
        return ndtr(repeated.forward(Intervals.points(cuts)).upper).reshape(-1, len(own)).T * widths

    if not len(places):
        return np.zeros(len(features))
    width = model.width * (_MOST_STEPS if model.target.is_discrete else 1) + model.n_columns
    values = in_chunks(predictions, len(places), width)
    changes = np.abs(values[len(used) :] - values[before]).mean(axis=1)
    return np.bincount(columns, weights * changes, model.n_columns)[features]


def _swaps(
    x: Array, missing: Array, rows: Array, weights: Array, most: int
) -> tuple[Array, Array, Array]:
    """At `most` so many places in `rows`, the row that lends each a value, and the pair's weight.

    Equal values change nothing. The other pairs are taken evenly by how far their values lie apart.
    """
    lenders = _partners(x, rows, weights)
    gaps = np.abs(np.nan_to_num(x[lenders] - x[rows]))
    places = np.flatnonzero((gaps > 0) | (missing[lenders] != missing[rows]))
    count = min(len(places), most)
    step = len(places) / max(count, 1)
    order = np.argsort((gaps[places] / (gaps.max() or 1)).round(9), kind="stable")
    places = places[order[((np.arange(count) + 0.5) * step).astype(np.intp)]]
    return places, lenders[places], np.full(count, step)


def _partners(x: Array, rows: Array, weights: Array) -> Array:
    """The row that lends each of `rows` its value. The pairs of ranks form an even lattice."""
    order = np.argsort(x, kind="stable")
    ranks = np.argsort(np.argsort(x[rows], kind="stable"))
    shares = golden_shares(ranks)
    return order[weights[order].cumsum().searchsorted(shares * weights.sum())]


def _steps(model: Regression) -> tuple[Array, Array]:
    """Values at which the target's distribution function steps, and the stretch of each."""
    target = model.target
    atoms = target.atoms
    if len(atoms) > _MOST_STEPS + 1:
        atoms = np.unique(target.quantile(np.linspace(-2, 2, _MOST_STEPS + 1)))
        if len(atoms) == 1:  # nearly all rows have one value
            place = min(int(target.atoms.searchsorted(atoms[0])), len(target.atoms) - 2)
            atoms = target.atoms[max(place - 1, 0) : place + 2]
    return atoms[:-1], np.diff(atoms)
