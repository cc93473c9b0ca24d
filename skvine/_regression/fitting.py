"""The recipe of a regression: impute, fit a chain from each start, and stack the chains."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.dataset import Dataset
from .._data.subjects import fixed_by, for_new_subjects, subject_column
from .._margins import Margin
from .._model.regression.pool import Regression, features_read
from .._utils.typing import Array
from ..terms import Additive, Kernel, Stack
from ..terms._location import Workers
from ..terms._names import check_monotone
from .calibration import inflation
from .cell_shares import with_cell_shares
from .censoring import with_censored_drawn
from .chain import ChainFitter, FittedChain
from .exposure import exposed_chain
from .importances import importances
from .imputation import imputed, predictor_imputation
from .location_step import LocationStep
from .plain import shrunk_to_plain
from .weights import chain_weights

# The stages learn from at most so many rows, which bounds their memory. The target's margin, the
# levels' means, a location and its residual have all.
_MOST_ROWS = 200_000
# Draws of a row's missing values, stratified so that a linear model's spread is right to about 1%.
# A few classes need a few knots only, which pays for finer probabilities.
_N_DRAWS, _N_DRAWS_FOR_CLASSES, _FEW_CLASSES = 32, 128, 5
# A piece of an integral may be off by this share of the target's spread. At 1e-3, means on the
# benchmark's tables were off by up to 8e-4.
_SLACK = 7e-4
# A model has not learnt the subjects by heart if their label, and all that it fixes, have less of
# the importance than this. Among many text columns, one is often just a coarser form of another.
_LEAST_BY_SUBJECT = 0.1
# The centres of a pilot's kernel, with which its draws serve as well as those under "auto".
_PILOT_CENTRES = 250


class _PilotStack(Stack):
    """A pilot's location. Its chain finds the link, which saves the search for a logarithm."""

    _may_take_logs = False


@dataclass(frozen=True)
class RegressionFitter:
    """The choices of a regression: how a chain is fitted, and the term that is its `location`.

    Without a `free_margin` the user has named the target's, which least squares would not keep to.
    A target that `is_whole` gets whole numbers.
    """

    chains: ChainFitter
    location: Any = None
    free_margin: bool = True
    is_whole: bool = False

    def fit(self, data: Dataset) -> tuple[Regression, Dataset]:
        """The model, and the rows with the draws that stood for missing and censored values."""
        if self.location is not None:
            check_monotone(self.location, data.signs, data.schema)
        model, filled = self._fit_any(data)
        model = replace(model, importances=importances(model, filled, self.chains.quantiles))
        column = subject_column(data) if self.chains.has_extras else None
        # A new label looks like a missing one, so the model keeps what it has learnt of those.
        if column is None or column in data.by_chance or model.reads_flag(column):
            return model, filled
        if np.append(model.importances, 1) @ fixed_by(data, column) < _LEAST_BY_SUBJECT:
            return model, filled
        quiet = replace(self, chains=self.chains.for_pilot())
        other = quiet._fit_any(for_new_subjects(data, column))[0]
        return replace(model, subject=column, for_new_subjects=other), filled

    @property
    def _workers(self) -> Workers:
        return Workers(self.chains.options.n_jobs, self.chains.options.verbose)

    @property
    def _adds_lines(self) -> bool:
        """Whether the settings leave room for linear models beside the vines."""
        is_gaussian = "gaussian" in self.chains.options.selector.families
        return self.free_margin and is_gaussian and self.chains.has_extras

    def _fit_any(self, data: Dataset) -> tuple[Regression, Dataset]:
        """The model of rows in which values may be missing or censored, and the completed rows."""
        pilot = replace(self, chains=self.chains.for_pilot())
        data = with_censored_drawn(imputed(data, pilot._fit_pilot, self.chains.options.n_jobs))
        model = self._fit_complete(data)
        if self.chains.has_extras and not (data.signs or data.exposures):
            model = with_cell_shares(model, data)
        is_whole = self.is_whole and not model.target.is_discrete
        return replace(model, imputation=predictor_imputation(model, data), is_whole=is_whole), data

    def _fit_pilot(self, data: Dataset, margins: tuple[Margin, ...]) -> Regression:
        """The model under which missing values are drawn: one chain, around a smooth location.

        It need only say which values suit a row's target, and each row asks it dozens of times.
        """
        if data.exposures:  # whose model is one chain already
            return self._fit_complete(data)
        data = replace(data, signs={})
        # A chosen location may be exact enough for interactions to matter. Trees add no more here.
        kernel = [] if self.location is None else [("kernel", Kernel(_PILOT_CENTRES))]
        term = _PilotStack([("curves", Additive()), *kernel])
        step = LocationStep.pilot(term, data) if np.ptp(data.y) else None
        rows, data = data.at_most(_MOST_ROWS)
        # The papers' single vine has no place for a location, and is not calibrated.
        fitter = replace(self.chains, n_stages=max(self.chains.n_stages, 2))
        step, has_location = step and step.take(rows), self.location is not None
        chain = fitter.fit("linear", data, margins, step, beside_location=has_location)
        return _pooled([chain], np.ones(1), margins, data)

    def _fit_complete(self, data: Dataset) -> Regression:
        """The weighted chains of rows in which no value is missing."""
        if data.exposures:
            margins, names = data.feature_margins(self.chains.options.n_jobs), self.chains.names
            chain = exposed_chain(self.location, data, margins, names, self.is_whole, self._workers)
            return _pooled([chain], np.ones(1), margins, data)
        step = self._location_step(data)
        rows, data = data.at_most(_MOST_ROWS)
        margins = data.feature_margins(self.chains.options.n_jobs)
        chains = self.chains.fit_all(data, margins, step and step.take(rows))
        weights = chain_weights(chains, data)
        if self._adds_lines and self.location is None and not data.signs and np.ptp(data.y):
            chains, weights = shrunk_to_plain(chains, weights, self.chains, margins, data)
        return _pooled(chains, weights, margins, data)

    def _location_step(self, data: Dataset) -> LocationStep | None:
        """The user's location, or else least squares: the Gaussian vine on normal margins."""
        options = self.chains.options
        if not np.ptp(data.y):
            return None
        if data.signs:
            return LocationStep.monotone(self.location, data, self._workers)
        if self.location is not None:
            return LocationStep.fit(self.location, data, options.n_jobs, options.verbose)
        return LocationStep.least_squares(data) if self._adds_lines else None


def _pooled(
    chains: list[FittedChain], weights: Array, margins: tuple[Margin, ...], data: Dataset
) -> Regression:
    """The regression of the chains that have weight, of the first, and of the user's location.

    The attributes describe the first, so the margin comes first if it has all the weight.
    """
    order = [len(chains) - 1] if weights[-1] == 1 and chains[-1].is_bare else [0]
    order += [k for k, c in enumerate(chains) if weights[k] or c.report.name == "location"]
    order = list(dict.fromkeys(order))
    nodes, first = tuple(chains[k].kept() for k in order), chains[order[0]].chain
    is_few = first.target.is_discrete and len(first.target.atoms) <= _FEW_CLASSES
    is_calibrated, size = np.isfinite(first.rarity), max(data.sample.size, 1)
    return Regression(
        margins=margins,
        chains=nodes,
        weights=weights[order],
        empty_spread=inflation(0, size, first.target.is_discrete) if is_calibrated else 1.0,
        drawn=features_read(margins, nodes, weights[order]),
        n_draws=_N_DRAWS_FOR_CLASSES if is_few and first.location is None else _N_DRAWS,
        reports=tuple(chains[k].report for k in order),
        importances=np.zeros(len(margins)),
        slack=_SLACK * float(np.ptp(first.target.quantile(np.array([-1.0, 1.0])))) / 2,
    )
