"""One of skvine's location models by itself, to show what the vines add to it."""

from collections.abc import Callable
from unittest.mock import patch

import numpy as np
import pandas as pd


def location_alone(name: str, X: pd.DataFrame, y: np.ndarray) -> Callable:
    """The location of the full model, plus the quantiles of its held-out errors.

    A fit does not keep those errors, so they are read on their way to the vines. A missing value
    gets the training median, as for the peers.
    """
    from skvine import VineCopulaRegressor
    from skvine._estimators.inspection import read_rows
    from skvine._regression.location_scale import LocationScale

    medians = X.median(numeric_only=True)
    model = VineCopulaRegressor(location=name, truncation=0, random_state=0)
    with patch.object(LocationScale, "fit", return_value=None) as spy:
        model.fit(X.fillna(medians), y)
    problem, held_out = spy.call_args.args
    errors = (problem.y - held_out)[problem.sample.evenly(len(y))]

    def predict(X: pd.DataFrame, levels: np.ndarray) -> np.ndarray:
        centres = model.model_.shift.location.predict(read_rows(model, X.fillna(medians)))
        return centres[:, None] + np.quantile(errors, levels)

    return predict
