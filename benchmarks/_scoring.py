"""Scores of one model on one fold, and the cache that keeps the peers' scores."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from _peers import PEERS, Peer
from _tables import Split
from sklearn.metrics import log_loss, mean_pinball_loss

CACHE = Path(__file__).parent / ".cache"
LEVELS = np.linspace(0.025, 0.975, 20)
TAIL_LEVELS = np.array([0.01, 0.05, 0.95, 0.99])
LOG_DENSITY_FLOOR = -50


def score(task: str, fit: Callable, split: Split) -> dict[str, float]:
    """The task's main score, and the CPU seconds to fit and to predict what it needs."""
    y = split.y_test
    start = process_time()
    predict = fit(split.X_train, split.y_train)
    prediction = predict(split.X_test, LEVELS) if task == "regression" else predict(split.X_test)
    seconds = process_time() - start
    if np.isnan(prediction).any():
        raise ValueError("The model predicted NaN, which a mean over folds would hide.")
    if task == "density":
        return {"score": np.maximum(prediction, LOG_DENSITY_FLOOR).mean(), "seconds": seconds}
    if task == "classification":
        loss = log_loss(y, prediction, labels=np.unique(split.y_train))
        return {"score": loss, "seconds": seconds}
    losses = [mean_pinball_loss(y, q, alpha=a) for q, a in zip(prediction.T, LEVELS, strict=True)]
    lowest, lower, upper, highest = predict(split.X_test, TAIL_LEVELS).T
    return {
        "score": 2 * np.mean(losses),
        "seconds": seconds,
        "coverage": np.mean((lower <= y) & (y <= upper)),
        "coverage_95": np.mean((prediction[:, 0] <= y) & (y <= prediction[:, -1])),
        "pinball_01": mean_pinball_loss(y, lowest, alpha=0.01),
        "pinball_99": mean_pinball_loss(y, highest, alpha=0.99),
    }


def score_peer(
    task: str, name: str, table: str, folds: list[Split], peer: Peer | None = None
) -> list[dict[str, float]]:
    """A peer's scores on each fold, with whichever of its encodings has the lowest loss."""
    peer = peer or PEERS[task][name]
    has_text = folds[0].X_train.select_dtypes(exclude="number").shape[1] > 0
    candidates = []
    for encode in peer.encodings if has_text else peer.encodings[:1]:
        model = f"{name}-{version(peer.package)}-{encode.__name__}".replace(" ", "_")
        results = []
        for fold, split in enumerate(folds):
            key = f"{task}-{table}-{fold}-{len(split.X_train)}-{model}-{_digest(split)}"
            results.append(_cached_score(CACHE / f"{key}.json", task, peer.fit, encode(split)))
        candidates.append(results)
    return min(candidates, key=lambda results: sum(result["score"] for result in results))


def _cached_score(path: Path, task: str, fit: Callable, split: Split) -> dict[str, float]:
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):
            result = score(task, fit, split)
        CACHE.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(result))
        draft.replace(path)
    return json.loads(path.read_text())


def _digest(split: Split) -> str:
    """Tells apart different data under one table name."""
    rows = pd.util.hash_pandas_object(split.X_train.assign(_target=split.y_train), index=False)
    return hashlib.sha256(rows.to_numpy().tobytes()).hexdigest()[:8]
