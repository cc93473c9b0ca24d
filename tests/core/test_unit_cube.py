import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy.special import ndtri
from scipy.stats import qmc
from seeds import generator, seeded

from skvine import VineCopula
from skvine._core.unit_cube import random_scores, unit_scores

COLUMNS = {"a": [0.25, None, 0.75], "b": [0.5, 0.125, 0.875]}
PLAIN = np.array(list(COLUMNS.values()), dtype=float).T
MASKED = np.ma.array(np.nan_to_num(PLAIN, nan=-99), mask=np.isnan(PLAIN))
WITH_A_GAP = {
    "nullable": pd.DataFrame(COLUMNS, dtype="Float64"),
    "mixed dtypes": pd.DataFrame(COLUMNS).astype({"a": "Float32"}),
    "arrow-backed": pd.DataFrame(COLUMNS, dtype="float64[pyarrow]"),
    "polars": pl.DataFrame(COLUMNS),
    "arrow": pa.table(COLUMNS),
    "masked": MASKED,
    "masked rows": list(MASKED),
    "None": list(zip(*COLUMNS.values(), strict=True)),
    "NA": np.where(np.isnan(PLAIN), pd.NA, PLAIN).tolist(),
}


@pytest.mark.parametrize("u", WITH_A_GAP.values(), ids=WITH_A_GAP)
def test_every_kind_of_gap_is_nan(u):
    before = repr(u)
    assert_array_equal(unit_scores(u, 2, allow_nan=True), ndtri(PLAIN.T))
    assert VineCopula.select(u).n_columns == 2
    with pytest.raises(ValueError, match=r"column 0 is missing.*row 1"):
        unit_scores(u, 2)
    assert repr(u) == before


@pytest.mark.parametrize("n_samples", [1, 2, 100])
def test_sobol_points_of_any_length_leave_the_warning_filters_alone(n_samples, monkeypatch):
    expected = qmc.Sobol(3, seed=generator(0)).random(128)[:n_samples]
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        patch.delattr(warnings, "catch_warnings")
        scores = random_scores(n_samples, 3, seeded(0), quasi=True)
    assert_array_equal(scores, ndtri(expected.T + 2.0**-31))
