"""The recipe of a joint distribution: impute, fit the margins and the vines, and pool them."""

from dataclasses import replace

from .._data.dataset import Dataset
from .._model.density.component import Component
from .._model.density.mixture import Mixture
from .._utils.typing import Array
from .._vine.copula import VineCopula
from .._vine.structure import OrderedStructure, starting_from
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
    # The pilot fit has the columns in an order of its own, and is never conditioned.
    filled = fill(fitter.with_options(conditioning=()), matrix, sample, fitter.pooled)
    margins = margins_with_draws(fitter, matrix, filled, sample)
    clusters = replace(fitter, n_components=_BLENDED) if blend else fitter
    mixture = fit_mixture(clusters, filled, sample, margins)
    mixture = _starting_from(mixture, fitter.options.conditioning)
    mixture = pool(fitter, mixture, filled, sample, margins)
    mixture = replace(mixture, level_vine=fit_level_vine(fitter, mixture, margins, matrix, sample))
    if blend and not mixture.level_vine:
        mixture = with_one_vine(fitter, mixture, filled, sample, margins)
    table = fit_frequency_table(fitter, mixture.log_density, matrix, filled, sample)
    return replace(mixture, frequencies=table), filled


def _starting_from(mixture: Mixture, columns: tuple[int, ...]) -> Mixture:
    """The mixture in an order that starts from some columns, which the pooled vines then follow."""
    if not columns:
        return mixture
    deepest = max(mixture.components, key=lambda component: len(component.vine.pair_copulas))
    order, components = starting_from(deepest.vine.structure, columns).order, []
    for component in mixture.components:
        vine = component.vine
        structure = OrderedStructure(vine.n_columns, vine.structure.trees, order)
        ordered = VineCopula(structure, vine.pair_copulas, vine.names)
        components.append(Component(component.margins, ordered))
    return replace(mixture, components=tuple(components), order=order)
