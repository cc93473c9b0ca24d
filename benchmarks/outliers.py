"""AUC at finding a table's anomalies, which are absent from the training half or 5% of it.

python benchmarks/outliers.py FOLDER

Anomalies are the rarest class or, where the target is an amount, its highest tenth. Only the first
20 features are used.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from _repeats import run, show
from _tables import PUBLIC
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler

from skvine import VineOutlierDetector

CLASSES = ["magic_gamma", "banknote", "pima_diabetes", "vehicle", "vowel"]
CLASSES += ["penguins", "sonar", "spambase"]
AMOUNTS = [*PUBLIC["regression"], "protein"]
MOST_FEATURES = 20
SHARES = {"clean": 0.0, "contaminated": 0.05}


def fifth_neighbour(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    scaler = StandardScaler().fit(train)
    neighbours = NearestNeighbors(n_neighbors=5).fit(scaler.transform(train))
    return -neighbours.kneighbors(scaler.transform(test))[0][:, -1]


def protocol(frame: pd.DataFrame, seed: int) -> Iterator[dict]:
    frame = frame.dropna()
    X, y, half = frame.iloc[:, :-1].iloc[:, :MOST_FEATURES], frame.iloc[:, -1], len(frame) // 2
    is_amount = y.dtype.kind == "f" or y.name in ("rings", "count", "usr", "quality")
    odd = y >= y.quantile(0.9) if is_amount else y == y.value_counts().sort_index().idxmin()
    odd, codes = odd.to_numpy(), pd.get_dummies(X).to_numpy(float)
    ordinary, others, test = np.flatnonzero(~odd[:half]), np.flatnonzero(odd[:half]), X[half:]
    results: dict[str, dict] = {}
    for case, share in SHARES.items():
        rows = np.append(ordinary, others[: round(len(ordinary) * share / (1 - share))])
        detector, forest = (
            VineOutlierDetector().fit(X.iloc[rows]),
            IsolationForest(random_state=seed),
        )
        scores = {
            "isolation forest": forest.fit(codes[rows]).score_samples(codes[half:]),
            "fifth neighbour": fifth_neighbour(codes[rows], codes[half:]),
            "VineOutlierDetector": detector.score_samples(test),
        }
        for name, own in scores.items():
            results.setdefault(name, {"model": name})[case] = roc_auc_score(odd[half:], -own)
        alarms = np.mean(detector.predict(test[~odd[half:]]) < 0)
        results["VineOutlierDetector"][f"{case} alarms"] = alarms
    yield from results.values()


if __name__ == "__main__":
    results = run(__doc__, CLASSES + AMOUNTS, 2000, protocol)
    for case in SHARES:
        show(f"AUC with {case} training rows", results, case)
    show("Ordinary new rows flagged, with clean training rows", results, "clean alarms")
