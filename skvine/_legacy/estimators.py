"""Fitted attributes that older estimators lack, worked out from what they hold."""

import re

import numpy as np

from .._margins import Margin
from .._stored import State, migration

_REGRESSORS = "VineCopulaRegressor", "VineQuantileRegressor"
_JOINT = "VineDensity", "VineImputer", "VineOutlierDetector"
_ALL = *_REGRESSORS, *_JOINT, "VineBayesClassifier", "VineOrdinalClassifier"


@migration(2, *_ALL)
def _add_summary_lines(state: State) -> State:
    """Format 1 has neither line, and an imputer of format 2 has only the first."""
    return {"_evidence_": "", "_quality_": ""} | state if "model_" in state else state


@migration(2, *_ALL)
def _add_sample_size(state: State) -> State:
    """Format 2 kept it only in words, and format 1 not at all."""
    if "model_" not in state:
        return state
    found = re.findall(r"^([\d,]+) rows|worth ([\d,]+) obs", state["_evidence_"])
    return state | {"n_effective_": float("".join(found[-1]).replace(",", "")) if found else np.nan}


@migration(2, *_REGRESSORS)
def _add_target_bounds(state: State) -> State:
    if "model_" not in state:
        return state
    return state | {"target_bounds_": _support(state["model_"].target)}


@migration(2, *_JOINT)
def _add_feature_bounds(state: State) -> State:
    if "model_" not in state:
        return state
    pairs = zip(
        state["encoder_"].schema.columns, state["model_"].components[0].margins, strict=True
    )
    bounds = {c.name: _support(m) for c, m in pairs if c.levels is None and c.kind != "ignored"}
    return state | {"feature_bounds_": bounds}


@migration(2, "grain")
def _add_limits(state: State) -> State:
    return state | {"limits": state["bounds"]}


def _support(margin: Margin) -> tuple[float, float]:
    low, high = margin.quantile(np.array([-np.inf, np.inf])).tolist()
    return low, high
