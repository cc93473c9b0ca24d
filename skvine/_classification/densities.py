"""One density for each class. The classes take the workers, and `verbose` counts them off."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._data.dataset import Dataset
from .._density.filling import fill
from .._density.fitter import JointFitter
from .._density.mixing import fit_mixture
from .._model.density.mixture import Mixture
from .._rows import Sample
from .._utils.parallel import run_counted
from .._utils.typing import Array

_Result = TypeVar("_Result")


def fill_by_class(joint: JointFitter, rows: Dataset) -> Dataset:
    """The rows with a draw for each missing value, from their class."""
    if not np.isnan(rows.matrix[:, joint.coupled]).any():
        return rows
    filled = rows.matrix.copy(order="F")
    for label, matrix in enumerate(_by_class(fill, joint, rows, "missing values of class")):
        filled[rows.labels == label] = matrix
    return replace(rows, matrix=filled)


def fit_by_class(
    joint: JointFitter | Sequence[JointFitter], filled: Dataset, unit: str = "class"
) -> list[Mixture]:
    """Each class's density, by one fitter for all or by one for each."""
    return _by_class(fit_mixture, joint, filled, unit)


def _by_class(
    function: Callable[[JointFitter, Array, Sample], _Result],
    joint: JointFitter | Sequence[JointFitter],
    rows: Dataset,
    unit: str,
) -> list[_Result]:
    fitters = [joint] * (rows.labels.max() + 1) if isinstance(joint, JointFitter) else joint
    tasks = []
    for label, fitter in enumerate(fitters):
        members = rows.labels == label
        # A class is a sample of its members: copies in one take nothing from another.
        sample = rows.sample.take(members).effective()
        tasks.append((fitter.with_options(n_jobs=1, verbose=0), rows.matrix[members], sample))
    return run_counted(function, tasks, fitters[0].options.n_jobs, unit, fitters[0].options.verbose)
