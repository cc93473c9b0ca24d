"""What the estimators of a whole table's distribution share."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._columns import read_table
from .._data.arguments import FitArguments
from .._data.dataset import Dataset
from .._data.encoder import order_nominals
from .._density.fitter import JointFitter
from .._density.fitting import fit_density
from .._margins import fit_joint_margin
from .._model.density.component import Component
from .._model.density.mixture import Mixture
from .._synthetic import Rules
from .._utils.checks import check_integer
from .._utils.text import Summary
from .._utils.typing import Array, TableLike
from .._vine.copula import TitledVine, VineCopula
from ..structure._dissmann import Dissmann
from .base import VineEstimator
from .marginals import Marginal, marginals
from .parameters import Count, FeatureBounds
from .summaries.density import density_summary


class JointEstimator(VineEstimator):
    """The base of the density, the imputer and the outlier detector."""

    n_components: Count
    feature_bounds: FeatureBounds

    model_: Mixture
    # A classifier's densities learn none.
    rules_: Rules = Rules()
    feature_bounds_: dict[str, tuple[float, float]]
    _keeps_constants = True

    def fit(
        self,
        X: TableLike,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the distribution. If that fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Columns of numbers, text or categories, with missing values allowed.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts; see `weight_type`.
        groups : array-like of shape (n_rows,), optional
            Labels, such as a subject's, of rows that are not independent. They share a fold in
            every cross-fit, and count for less in relations between groups.

        Returns
        -------
        self
            The fitted estimator.
        """
        return super().fit(X, None, sample_weight, groups)

    @property
    def vine_(self) -> VineCopula:
        """The learner's copula; of the largest cluster, in a mixture."""
        return self._largest_cluster().vine

    @property
    def vines_(self) -> list[VineCopula]:
        """The copula of each cluster, and then any on random structures."""
        check_is_fitted(self)
        return [component.vine for component in self.model_.vine_components]

    @property
    def margins_(self) -> dict[str, str]:
        """Each column's margin, as `summary` names it; in the largest cluster of a mixture."""
        return self._described(self._largest_cluster().margins)

    @property
    def marginals_(self) -> dict[str, Marginal]:
        """Each column's distribution under the vines, by name, with its parameters."""
        check_is_fitted(self)
        margins = [component.margins for component in self.model_.components]
        return marginals(self.encoder_, margins, self.model_.shares)

    @property
    def weights_(self) -> Array:
        """The weights of the `vines_` among themselves."""
        check_is_fitted(self)
        shares = self.model_.shares[: len(self.model_.vine_components)]
        return shares / shares.sum()

    @property
    def part_weights_(self) -> dict[str, float]:
        """The weight of every part of the model, by name. They add up to 1."""
        check_is_fitted(self)
        return self.model_.part_weights

    @property
    def n_components_(self) -> int:
        """The number of clusters."""
        check_is_fitted(self)
        return self.model_.n_clusters

    def summary(self, full: bool = False) -> Summary:
        """Describe the fit, the model's parts, the columns and the strongest dependence.

        Parameters
        ----------
        full : bool, default=False
            List every column and every pair copula of every part.

        Returns
        -------
        str
            Text within 100 columns, or tables in a notebook. Its attribute `records` has a dict
            for each dependent pair copula, which ``pandas.DataFrame`` takes.
        """
        check_is_fitted(self)
        return density_summary(self._heading(), self.model_, self.encoder_, full)

    def _largest_cluster(self) -> Component:
        check_is_fitted(self)
        return self.model_.components[self.model_.shares[: self.model_.n_clusters].argmax()]

    def _joint_training(self, given: FitArguments) -> Dataset:
        """Read the table, and set the encoder."""
        check_integer("n_components", self.n_components, 1, also=["auto"])
        data = self._dataset(given, None)
        self.encoder_ = order_nominals(data.schema, data.matrix, data.sample.weights, np.empty(0))
        return data

    def _fitter(self, data: Dataset) -> JointFitter:
        """The fitter for these rows, with their profiles and margins."""
        options = self._options(Dissmann())
        self.structure_learner_ = options.learner
        profiles = self._profiles(data, feature_bounds=self.feature_bounds)
        self.feature_bounds_ = {
            column.name: profile.bounds
            for column, profile in zip(data.schema.columns, profiles, strict=True)
            if profile.numeric and column.kind != "ignored"
        }
        margins = self._fit_margins(data.schema, profiles, fit_joint_margin)
        methods, names = self._margin_methods(data.schema), self.encoder_.names
        seed = self._seed()
        return JointFitter(
            options, margins, methods, names, self.n_components, seed, profiles=profiles
        )

    def _fit_model(
        self,
        data: Dataset,
        fitter: JointFitter,
        incomplete: Collection[int] = (),
        blend: bool = False,
    ) -> Array:
        """Fit the density and then its rules, with the missingness of the `incomplete` columns.

        The result is the training rows with the draws that stood for their missing values.
        """
        self.model_, filled = fit_density(fitter, data, blend)
        self.rules_ = Rules.fit(self.model_, fitter, data.matrix, filled, data.sample, incomplete)
        return filled

    def _incomplete_columns(self, data: Dataset, X: TableLike) -> Array:
        """The positions of the columns that lack values, in `data` and in the user's `X`."""
        found = np.flatnonzero(np.isnan(data.matrix).any(axis=0))
        columns, raws = data.schema.columns, list(read_table(X).columns()) if len(found) else []
        kept = [
            k for k in found if columns[k].kind != "ignored" and columns[k].is_empty(raws[k]).any()
        ]
        return np.array(kept, dtype=np.intp)

    def _models_for(self, X: TableLike, matrix: Array) -> Iterator[tuple[Mixture, Array]]:
        """A model for each set of rows. A new subject is none of those that have effects."""
        new = np.zeros(len(matrix), dtype=bool)
        if part := self.model_.level_vine:
            column, raws = self.encoder_.schema.columns[part.keys[0]], list(read_table(X).columns())
            new |= (part.codes(matrix)[0] < 0) & ~column.is_empty(raws[part.keys[0]])
        for model, rows in (self.model_, ~new), (self.model_.without_levels, new):
            if rows.any():
                yield model, rows

    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        check_is_fitted(self)
        return self.model_.vines(None if X is None else self._read(X))

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        if len(self.rules_.resolutions) not in (0, self.model_.n_columns):
            raise ValueError("its rules_ do not fit the model")
        return {}
