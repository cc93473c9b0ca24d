"""How much each feature moves the prediction."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals
from .._core.unit_cube import golden_shares
from .._data.dataset import Dataset
from .._model.regression.chain import RegressionChain
from .._model.regression.exposure import ExposedScale
from .._model.regression.pool import Regression
from .._rows import Sample
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from ..terms._functions import with_first_fold

# Rows to try. They give a share to about 2% of itself.
_N_ROWS = 400
# A location reads every feature, so the work would grow with their square. Of more than this many,
# all are tried on a few rows, and only the strongest on more.
_MOST_FEATURES, _LEAST_ROWS = 50, 8
# A discrete target's distribution function is compared at this many of its values at most.
_MOST_STEPS = 6


def importances(model: Regression, data: Dataset, quantiles: Array) -> Array:
    """Each feature's share of the mean absolute change in the predicted `quantiles`.

    The change is that on giving the feature another row's value, missing or not. The
    quantiles of a discrete target move in jumps, so there it is the change in the distribution
    function, which integrates the same over all levels. With an exposure it is the mean's.
    """
    model, size = replace(model, chains=tuple(map(lighter, model.chains))), model.n_columns
    read = {*model.drawn, *(c % size for chain in model.chains for c in chain.columns)}
    features = [column for column in data.order if column in read]
    shares = np.zeros(model.n_columns)
    if not features:
        return shares
    changes = partial(_changes, model, data.as_new_rows(), data.missing, data.sample, quantiles)
    if len(features) > _MOST_FEATURES:
        n_rows = max(_MOST_FEATURES * _N_ROWS // len(features), _LEAST_ROWS)
        shares[features] = changes(features, n_rows)
        features.sort(key=lambda feature: -shares[feature])
    shares[features[:_MOST_FEATURES]] = changes(features[:_MOST_FEATURES], _N_ROWS)
    return shares / (shares.sum() or 1)


def lighter(chain: RegressionChain) -> RegressionChain:
    """The chain of the first member and the first fold, which say about as much as all."""
    location = chain.location and with_first_fold(chain.location)
    return replace(
        chain, members=chain.members[:1], variances=chain.variances[:1], location=location
    )


def _changes(
    model: Regression,
    matrix: Array,
    missing: Array,
    sample: Sample,
    quantiles: Array,
    features: list[int],
    n_rows: int,
) -> Array:
    """The mean change for each of the `features`, on so many rows."""
    rows = np.resize(sample.evenly(n_rows), n_rows)
    others = np.array([rows, *(_partners(matrix[:, c], rows, sample.weights) for c in features)])
    levels = ndtri(np.resize(quantiles, n_rows))

    def predictions(part: slice) -> Array:
        swapped, place = np.divmod(np.arange(part.start, part.stop), n_rows)
        chosen = np.array([-1, *features])[swapped, None] == np.arange(model.n_columns)
        base, other = rows[place], others[swapped, place]
        mixed = (np.where(chosen, table[other], table[base]) for table in (matrix, missing))
        scale, chain = model.conditional(*mixed)
        if isinstance(scale, ExposedScale):
            return scale.means[:, None]
        if not model.target.is_discrete:
            return scale.quantile(chain.backward(levels[place]))[:, None]
        values, widths = _steps(model)
        cuts = (scale.cdf_score(np.full(len(place), value)) for value in values)
        scores = (chain.forward(Intervals.points(cut)).upper for cut in cuts)
        return ndtr(np.column_stack(list(scores))) * widths

    values = in_chunks(predictions, (len(features) + 1) * n_rows, model.width + model.n_columns)
    before, *after = values.reshape(len(features) + 1, -1)
    return np.abs(after - before).mean(axis=1)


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
