"""CRPS with 20% of the feature values removed at random: left missing, against median imputation.

python benchmarks/missing.py FOLDER
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from _scoring import score
from _tables import PUBLIC, Split, load, splits
from accuracy import fit_skvine
from scipy.stats import gmean


def imputed(split: Split) -> Split:
    """The training median for a missing number, and the commonest level for missing text."""
    fill = {**split.X_train.mode().iloc[0], **split.X_train.median(numeric_only=True)}
    return Split(split.X_train.fillna(fill), split.y_train, split.X_test.fillna(fill), split.y_test)


if __name__ == "__main__":
    fit, ratios = partial(fit_skvine, "regression", {}), []
    for table in PUBLIC["regression"]:
        frame = load("regression", table, Path(sys.argv[1]))
        gaps = np.random.default_rng(0).random(frame.shape) < 0.2
        gaps[:, -1] = False
        folds = list(splits("regression", frame.mask(gaps), 5, None))
        own, filled = (
            np.mean([score("regression", fit, split)["score"] for split in version])
            for version in (folds, map(imputed, folds))
        )
        ratios.append(own / filled)
        print(f"{table}: {own:.4g} against {filled:.4g}, ratio {ratios[-1]:.3f}", flush=True)
    print(f"Geometric mean of the ratios: {gmean(ratios):.3f}")
