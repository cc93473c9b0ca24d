"""Regression on a whole large table, against histogram boosting, on one thread.

    python benchmarks/large.py FOLDER

FOLDER holds protein.csv, with the target last. The table is shuffled, 41,000 rows train the models,
and the other 4,730 test them.
"""

import argparse
from pathlib import Path
from time import process_time

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import root_mean_squared_error
from threadpoolctl import threadpool_limits

from skvine import VineCopulaRegressor, metrics

N_TRAIN = 41_000
PEER, ENTRY = "histogram boosting", "skvine location=auto"


def main() -> None:
    """Print each model's error, coverage and time as Markdown, and the verdicts."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="the folder of CSV files")
    if not (path := parser.parse_args().folder / "protein.csv").is_file():
        parser.error(f"{path.parent} has no {path.name}")
    frame = pd.read_csv(path).sample(frac=1, random_state=0)
    X, y = frame.iloc[:, :-1], frame.iloc[:, -1]
    train, test = (X[:N_TRAIN], y[:N_TRAIN]), (X[N_TRAIN:], y[N_TRAIN:])
    models = {
        PEER: HistGradientBoostingRegressor(max_iter=1000, random_state=0),
        ENTRY: VineCopulaRegressor(location="auto", random_state=0),
    }

    print("| Model | RMSE | CPU seconds to fit and predict |\n| --- | ---: | ---: |")
    errors, times = {}, {}
    for name, model in models.items():
        start = process_time()
        errors[name] = root_mean_squared_error(test[1], model.fit(*train).predict(test[0]))
        times[name] = process_time() - start
        print(f"| {name} | {errors[name]:.3f} | {times[name]:.1f} |", flush=True)
    coverage = metrics.coverage(test[1], models[ENTRY].predict_interval(test[0]))
    print()
    for met, text in (
        (errors[ENTRY] <= errors[PEER], f"RMSE is no higher than that of {PEER}"),
        (times[ENTRY] <= 10 * times[PEER], f"{times[ENTRY] / times[PEER]:.1f} times as long (10)"),
        (0.85 <= coverage <= 0.95, f"90% intervals cover {coverage:.1%} (85% to 95%)"),
    ):
        print(f"- {'met' if met else 'NOT MET'}: {ENTRY}: {text}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
