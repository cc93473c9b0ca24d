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

    medians = X.median(numeric_only=True)
    model = VineCopulaRegressor(location=name, truncation=0, random_state=0)
    with patch("skvine._regression.location_step.fit_location_scale", return_value=None) as spy:
        model.fit(X.fillna(medians), y)
    data, held_out = spy.call_args.args
    errors = (data.y - held_out)[data.sample.evenly(len(y))]

    def predict(X: pd.DataFrame, levels: np.ndarray) -> np.ndarray:
        centres = model.location_.predict(X.fillna(medians))
        return centres[:, None] + np.quantile(errors, levels)

    return predict
