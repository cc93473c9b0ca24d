"""The small models that are kept as fixtures, and the rows on which they are checked.

Run this file to write the fixtures of a new format. Never rewrite those of a released one.
"""

import gzip
import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import skvine
from skvine import PairCopula, metrics
from skvine._stored import FORMAT
from skvine.structure import (
    MCTS,
    BruteForce,
    CVineGreedy,
    Dissmann,
    DVineGreedy,
    NeighborSearch,
    RandomVine,
)


def fitted_models():
    """Between them, these hold every stored class but the scorers."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=(4, 200))
    y = np.where(z[0] > 0, z[1], -z[1]) + z[0] + z[2] / 4
    kinds = np.array(["a", "b", "c"], dtype=object)[np.digitize(z[2], [-0.5, 0.5])]
    X = np.column_stack([z[0], z[1], kinds, np.maximum(z[3], 0), np.full(200, np.nan)])
    labels, plain = np.digitize(y, [-0.5, 0.5]), {"families": ["gaussian", "frank"]}
    shallow = {"truncation": 1, "margins": {0: stats.norm, 1: "empirical"}, **plain}
    u = PairCopula("gaussian", 0).sample(300, 0)
    wavy = stats.norm.cdf((2 * u[:, 0] - 1) * stats.norm.ppf(u[:, 1]) + rng.normal(size=300) / 2)
    located = skvine.VineQuantileRegressor(DVineGreedy(), location="auto", n_estimators=2, **plain)
    models = {
        "regressor": skvine.VineCopulaRegressor(CVineGreedy(), **plain).fit(X, y),
        "located": located.fit(X[:8], y[:8]),
        "ordinal": skvine.VineOrdinalClassifier(MCTS(n_iter=3), **shallow).fit(X, labels),
        "bayes": skvine.VineBayesClassifier(Dissmann(), **plain).fit(X[:40], labels[:40] > 0),
        "density": skvine.VineDensity(
            skvine.VineStructure.c_vine(range(5), 1), n_components=2, **plain
        ).fit(X),
        "pair": PairCopula.select(u, families="nonparametric", criterion="loglik"),
        "vine": skvine.VineCopula.select(
            np.c_[u, wavy],
            skvine.VineStructure.c_vine(range(3)),
            nonconstant=True,
            truncation=None,
            **plain,
        ),
        "learners": skvine.VineDensity(families=(BruteForce(), NeighborSearch(), RandomVine())),
    }
    return models, X[:6].tolist()


def outputs(model, rows):
    """What a stored model must go on giving."""
    if isinstance(model, PairCopula | skvine.VineCopula):
        return model.logpdf(
            np.linspace(0.1, 0.9, 4 * getattr(model, "n_columns", 2)).reshape(4, -1)
        )
    if not hasattr(model, "n_features_in_"):
        return np.array([len(repr(model.families))])
    method = next(m for m in ("predict_proba", "score_samples", "predict") if hasattr(model, m))
    return getattr(model, method)(np.array(rows, dtype=object))


if __name__ == "__main__":
    folder = Path(__file__).parent / f"format_{FORMAT}"
    folder.mkdir()
    models, rows = fitted_models()
    with tempfile.TemporaryDirectory() as scratch:
        for name, model in models.items():
            skvine.save(model, path := Path(scratch) / name)
            (folder / f"{name}.json.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    pickled = pickle.dumps({**models, "scorer": metrics.crps_scorer}, protocol=4)
    (folder / "models.pickle.gz").write_bytes(gzip.compress(pickled, mtime=0))
    expected = {name: outputs(model, rows).tolist() for name, model in models.items()}
    (folder / "expected.json").write_text(json.dumps({"rows": rows, "outputs": expected}))
