"""Mean absolute error of imputation on new rows, with 20% of all cells removed at random.

python benchmarks/imputation.py FOLDER
"""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from _repeats import run, show
from _tables import FEW_VALUES
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from threadpoolctl import threadpool_limits

from skvine import VineImputer

TABLES = ["abalone", "power_plant", "banknote", "magic_gamma", "uranium"]
# With 39 draws, the second from each end bound a 90% interval.
N_DRAWS = 39


def protocol(frame: pd.DataFrame, seed: int) -> Iterator[dict]:
    frame = frame.select_dtypes("number")
    frame = frame.loc[:, frame.nunique() > FEW_VALUES].dropna()
    whole = ((frame - frame.mean()) / frame.std()).to_numpy()
    incomplete = np.where(np.random.default_rng(seed).random(whole.shape) < 0.2, np.nan, whole)
    train, test = np.split(incomplete, [int(0.8 * len(incomplete))])
    missing = np.isnan(test)
    truth = whole[len(train) :][missing]
    forest = ExtraTreesRegressor(40, min_samples_leaf=2, random_state=seed)
    models = {
        "median": SimpleImputer(strategy="median"),
        "neighbours": KNNImputer(),
        "iterated ridge": IterativeImputer(),
        "iterated forests": IterativeImputer(forest, max_iter=4),
        "VineImputer": VineImputer(),
    }
    for name, model in models.items():
        start = time.process_time()
        errors = np.abs(model.fit(train).transform(test)[missing] - truth)
        result = {"model": name, "error": errors.mean(), "seconds": time.process_time() - start}
        if isinstance(model, VineImputer):
            draws = np.sort([table[missing] for table in model.sample(test, N_DRAWS)], axis=0)
            result["coverage"] = np.mean((draws[1] - 1e-9 <= truth) & (truth <= draws[-2] + 1e-9))
        yield result


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    with threadpool_limits(1):
        results = run(__doc__, TABLES, 1500, protocol)
    show("Mean absolute error, in standard deviations", results, "error", "iterated forests")
    show("CPU seconds to fit and transform", results, "seconds", "iterated forests")
    show("Coverage of the 90% interval of the draws", results, "coverage")
