"""The recipe of a joint distribution: impute, fit the margins and the vines, and pool them."""

from dataclasses import replace

from .._data.dataset import Dataset
from .._model.density.mixture import Mixture
from .._utils.typing import Array
from .filling import fill, margins_with_draws
from .fitter import JointFitter
from .frequencies import fit_frequency_table
from .level_fitting import fit_level_vine
from .mixing import fit_mixture, with_one_vine
from .pooling import pool

# The most clusters in a blend. Its one vine guards against too many, so none are held out.
_BLENDED = 6


def fit_density(fitter: JointFitter, data: Dataset, blend: bool = False) -> tuple[Mixture, Array]:
    """The distribution of the rows, and the rows with the draws that stood for missing values.

    A `blend` is a mixture beside one vine: that of the level effects, or else a plain one.
    """
    matrix, sample = data.matrix, data.sample
    filled = fill(fitter, matrix, sample, fitter.pooled)
    margins = margins_with_draws(fitter, matrix, filled, sample)
    clusters = replace(fitter, n_components=_BLENDED) if blend else fitter
    mixture = pool(fitter, fit_mixture(clusters, filled, sample, margins), filled, sample, margins)
    mixture = replace(mixture, level_vine=fit_level_vine(fitter, mixture, margins, matrix, sample))
    if blend and not mixture.level_vine:
        mixture = with_one_vine(fitter, mixture, filled, sample, margins)
    table = fit_frequency_table(fitter, mixture.log_density, matrix, filled, sample)
    return replace(mixture, frequencies=table), filled
