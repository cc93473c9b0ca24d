"""What a paper reports of each feature of a regression, as R's vinereg does.

References
----------
Kraus and Czado (2017). D-vine copula based quantile regression. Computational Statistics & Data
Analysis 110.
"""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from scipy.special import chdtrc

from .._model.regression.chain import RegressionChain
from .._model.regression.report import Report


class FeatureStatistics(TypedDict):
    """One entry of `feature_statistics_`."""

    feature: str
    edf: float
    cll: float
    caic: float
    cbic: float
    p_value: float


def step_statistics(gain: float, edf: float) -> dict[str, float]:
    """The degrees of freedom, conditional AIC and likelihood ratio test of a gain."""
    return {"edf": float(edf), "caic": float(2 * (edf - gain)), "p_value": _p_value(gain, edf)}


def feature_statistics(
    chain: RegressionChain, report: Report, features: Sequence[str], n_rows: float
) -> list[FeatureStatistics]:
    """Each predictor's pairs with the target, added up over the stages of the first member."""
    totals: dict[int, np.ndarray] = {}
    for stage, gains in zip(chain.members[0], report.gains, strict=True):
        for place, gain, (_, copula) in zip(stage.path, gains, stage.response_pairs, strict=True):
            totals[place] = totals.get(place, 0) + np.array([gain, copula.n_params])
    names = chain.names(features)
    return [
        FeatureStatistics(
            feature=names[place],
            edf=edf,
            cll=gain,
            caic=2 * (edf - gain),
            cbic=float(np.log(n_rows)) * edf - 2 * gain,
            p_value=_p_value(gain, edf),
        )
        for place, total in totals.items()
        for gain, edf in [total.tolist()]
    ]


def _p_value(gain: float, edf: float) -> float:
    return float(chdtrc(edf, max(2 * gain, 0))) if edf > 0 else 1.0
