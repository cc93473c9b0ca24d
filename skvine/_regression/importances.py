"""How much each feature moves the prediction."""

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.cells import Cells
from .._rows import Sample
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .model import Regression

# Rows to try. They give a share to about 2% of itself.
_N_ROWS = 400
_GOLDEN = (5**0.5 - 1) / 2
# A discrete target's distribution function is compared at this many of its values at most.
_MOST_STEPS = 6


def importances(
    model: Regression, matrix: Array, gaps: Array, sample: Sample, quantiles: Array
) -> Array:
    """Each feature's share of the mean absolute change in the predicted `quantiles`.

    The change is that on giving the feature another row's value, and its gap with it. The
    quantiles of a discrete target move in jumps, so there it is the change in the distribution
    function, which integrates the same over all levels. `matrix` has its gaps filled.
    """
    features = list(dict.fromkeys([*model.needed, *model.selected()]))
    shares = np.zeros(model.n_columns)
    if not features:
        return shares
    rows = np.resize(sample.evenly(_N_ROWS), _N_ROWS)
    others = np.array([rows, *(_partners(matrix[:, c], rows, sample.weights) for c in features)])
    levels = ndtri(np.resize(quantiles, _N_ROWS))

    def predictions(part: slice) -> Array:
        swapped, place = np.divmod(np.arange(part.start, part.stop), _N_ROWS)
        chosen = np.array([-1, *features])[swapped, None] == np.arange(model.n_columns)
        own, other = rows[place], others[swapped, place]
        mixed = (np.where(chosen, table[other], table[own]) for table in (matrix, gaps))
        scale, chain = model.conditional(*mixed)
        if not model.target.is_discrete:
            return scale.quantile(chain.backward(levels[place]))[:, None]
        cuts, widths = _steps(model)
        scores = (chain.forward(Cells.points(np.full(len(place), cut))).upper for cut in cuts)
        return ndtr(np.column_stack(list(scores))) * widths

    values = in_chunks(predictions, (len(features) + 1) * _N_ROWS, model.width + model.n_columns)
    before, *after = values.reshape(len(features) + 1, -1)
    shares[features] = np.abs(after - before).mean(axis=1)
    return shares / (shares.sum() or 1)


def _partners(x: Array, rows: Array, weights: Array) -> Array:
    """The row that lends each of `rows` its value. The pairs of ranks form an even lattice."""
    order = np.argsort(x, kind="stable")
    ranks = np.argsort(np.argsort(x[rows], kind="stable"))
    shares = (0.5 + _GOLDEN * ranks) % 1
    return order[weights[order].cumsum().searchsorted(shares * weights.sum())]


def _steps(model: Regression) -> tuple[Array, Array]:
    """Scores at which the target's distribution function steps, and the stretch of each."""
    target = model.target
    atoms = target.atoms
    if len(atoms) > _MOST_STEPS + 1:
        atoms = np.union1d(target.quantile(np.linspace(-2, 2, _MOST_STEPS + 1)), atoms[:2])
    return target.cdf_score(atoms[:-1]), np.diff(atoms)
