"""AUC at finding a table's rarest class, which is absent from the training half or 5% of it.

python benchmarks/outliers.py FOLDER
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from _repeats import run, show
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler

from skvine import VineDensity, VineOutlierDetector

TABLES = ["magic_gamma", "banknote", "pima_diabetes", "vehicle", "vowel"]
SHARES = {"clean": 0.0, "contaminated": 0.05}


def fifth_neighbour(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    scaler = StandardScaler().fit(train)
    neighbours = NearestNeighbors(n_neighbors=5).fit(scaler.transform(train))
    return -neighbours.kneighbors(scaler.transform(test))[0][:, -1]


def protocol(frame: pd.DataFrame, seed: int) -> Iterator[dict]:
    X, y, half = frame.iloc[:, :-1].to_numpy(float), frame.iloc[:, -1], len(frame) // 2
    odd = (y == y.value_counts().sort_index().idxmin()).to_numpy()
    ordinary, others, test = X[:half][~odd[:half]], X[:half][odd[:half]], X[half:]
    results: dict[str, dict] = {}
    for case, share in SHARES.items():
        train = np.vstack([ordinary, others[: round(len(ordinary) * share / (1 - share))]])
        detector = VineOutlierDetector().fit(train)
        scores = {
            "isolation forest": IsolationForest(random_state=seed).fit(train).score_samples(test),
            "fifth neighbour": fifth_neighbour(train, test),
            "VineDensity": VineDensity().fit(train).score_samples(test),
            "VineOutlierDetector": detector.score_samples(test),
        }
        for name, own in scores.items():
            results.setdefault(name, {"model": name})[case] = roc_auc_score(odd[half:], -own)
        alarms = np.mean(detector.predict(test[~odd[half:]]) < 0)
        results["VineOutlierDetector"][f"{case} alarms"] = alarms
    yield from results.values()


if __name__ == "__main__":
    results = run(__doc__, TABLES, 2000, protocol)
    for case in SHARES:
        show(f"AUC with {case} training rows", results, case)
    show("Ordinary new rows flagged, with clean training rows", results, "clean alarms")
