"""Hold every default to the plain baseline, on tables whose truth is known.

    python benchmarks/sweep.py                 # each kind of feature, target and design, crossed
    python benchmarks/sweep.py --every 10 --seed 1 --csv sweep.csv

Sizes take turns, so that each meets every pair of the other three kinds. The baseline is the best
on the new rows of the margin, the cell means, and a linear model on one-hot columns with marked
gaps. For a density it is the product of the margins. The exit status is 1 if any cell fails.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from _problems import DESIGNS, FEATURES, SIZES, TARGETS, Problem, make_problem
from joblib import Parallel, delayed
from sklearn.linear_model import LinearRegression, LogisticRegression

import skvine

# A default is clearly worse if its RMSE, absolute error or log loss is this many times the
# baseline's, or if it loses this much log density a row.
CLEARLY_WORSE, LOST_DENSITY = 1.2, 0.2
LEAST_COVERAGE = 0.8
# One small table is mostly luck: exact 90% intervals from 30 rows cover under 80% one time in 20.
TABLES_A_CELL = {30: 4, 200: 2}


def cells() -> list[tuple[str, str, str, int]]:
    """The kind of feature, the kind of target, the design and the size of each table."""
    kinds = product(enumerate(FEATURES), enumerate(TARGETS), enumerate(DESIGNS))
    return [(f, t, d, SIZES[(i + j + k) % len(SIZES)]) for (i, f), (j, t), (k, d) in kinds]


def baselines(problem: Problem, values: np.ndarray, classes: bool) -> Iterator[np.ndarray]:
    """Predictions of the columns of `values`: the target, or indicators of its classes."""
    n, weights = len(problem.X), problem.arguments.get("sample_weight", np.ones(len(problem.X)))
    weights = weights / weights.mean()
    both, mean = pd.concat([problem.X, problem.X_new]), np.average(values, axis=0, weights=weights)
    yield np.tile(mean, (len(problem.X_new), 1))

    cell = both.groupby(list(both), dropna=False).ngroup().to_numpy()
    sums = np.column_stack([np.bincount(cell[:n], weights * v, cell.max() + 1) for v in values.T])
    # One row's worth of the margin keeps a probability off 0, and fills an empty cell.
    yield ((sums + mean) / (np.bincount(cell[:n], weights, len(sums)) + 1)[:, None])[cell[n:]]

    numbers = pd.get_dummies(both, dtype=float)
    design = np.hstack([numbers.fillna(numbers[:n].median()), both.isna()])
    if classes:
        model = LogisticRegression(max_iter=1000).fit(design[:n], values.argmax(axis=1), weights)
        yield model.predict_proba(design[n:])
    else:
        yield LinearRegression().fit(design[:n], values, weights).predict(design[n:])


def regressions(problem: Problem, location: bool) -> Iterator[tuple[str, float, float]]:
    """Each regressor's loss over the baseline's, and the coverage of its 90% intervals."""
    y = problem.y_new
    errors = np.hstack(list(baselines(problem, problem.y[:, None], False))) - y[:, None]
    for option in (None, "auto")[: 1 + location]:
        model = skvine.VineCopulaRegressor(location=option)
        model.fit(problem.X, problem.y, **problem.arguments)
        low, median, high = model.predict_quantiles(problem.X_new, [0.05, 0.5, 0.95]).T
        coverage = np.mean((low <= y) & (y <= high))
        squared = np.mean((model.predict(problem.X_new) - y) ** 2) / (errors**2).mean(axis=0).min()
        yield "located" if option else "mean", np.sqrt(squared), coverage
        # `VineQuantileRegressor` fits the same model, and predicts this.
        if option is None:
            yield "median", np.abs(median - y).mean() / np.abs(errors).mean(axis=0).min(), coverage


def classifications(problem: Problem, ordered: bool) -> Iterator[tuple[str, float, float]]:
    """Each classifier's log loss over the baseline's."""
    classes = np.unique(problem.y)
    truth = problem.y_new[:, None] == classes

    def loss(proba: np.ndarray) -> float:
        return -np.log(np.maximum(proba[truth], 1e-15)).mean()

    least = min(map(loss, baselines(problem, 1.0 * (problem.y[:, None] == classes), True)))
    models = {"Bayes": skvine.VineBayesClassifier()}
    if ordered:
        models["ordinal"] = skvine.VineOrdinalClassifier()
    for name, model in models.items():
        model.fit(problem.X, problem.y, **problem.arguments)
        yield name, loss(model.predict_proba(problem.X_new)) / least, np.nan


def density(problem: Problem) -> tuple[str, float, float]:
    """The log density lost to independence, and the coverage of the target's draws."""
    table, new = problem.X.assign(y=problem.y), problem.X_new.assign(y=problem.y_new)
    model, margins = (
        skvine.VineDensity(truncation=k).fit(table, **problem.arguments) for k in ("auto", 0)
    )
    coverage = np.nan
    if problem.y.dtype.kind != "U":
        low, high = model.sample(2000, 0)["y"].quantile([0.05, 0.95])
        coverage = np.mean((low <= problem.y_new) & (problem.y_new <= high))
    return "density", margins.score(new) - model.score(new), coverage


def run_cell(cell: tuple[str, str, str, int], seed: int = 0, location: bool = False) -> list[dict]:
    """A record for each estimator that suits the table, averaged over the cell's tables."""
    target, n_tables, results = cell[1], TABLES_A_CELL.get(cell[3], 1), []
    with warnings.catch_warnings(record=True, action="always") as caught:
        for table in range(n_tables):
            problem = make_problem(*cell, seed * n_tables + table)
            results.append(density(problem))
            if target not in ("flag", "classes"):
                results += regressions(problem, location)
            if target in ("rating", "flag", "classes") and len(np.unique(problem.y)) > 1:
                results += classifications(problem, ordered=target != "classes")
    means = pd.DataFrame(results, columns=["model", "loss", "coverage"]).groupby("model").mean()
    limits = np.where(means.index == "density", LOST_DENSITY, CLEARLY_WORSE)
    means["fails"] = (means.loss > limits) | (means.coverage < LEAST_COVERAGE)
    means["warning"] = "; ".join({str(own.message)[:40] for own in caught})
    kinds = dict(zip(("features", "target", "design", "rows"), cell, strict=True))
    return [kinds | record for record in means.reset_index().to_dict("records")]


def main() -> int:
    """Run the sweep, and print its summary and the cells that fail."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--every", type=int, default=1, help="run every so many cells only")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--csv", help="save every result")
    options = parser.parse_args()
    # A location model is slow, so it meets one table in seven.
    tasks = [(cell, options.seed, k % 7 == 0) for k, cell in enumerate(cells()[:: options.every])]
    done = Parallel(n_jobs=-1)(delayed(run_cell)(*task) for task in tasks)
    results = pd.DataFrame([record for records in done for record in records])
    if options.csv:
        results.to_csv(options.csv, index=False)
    summary = results.groupby(["model", "rows"]).agg(
        fits=("loss", "size"),
        median_loss=("loss", "median"),
        worst_loss=("loss", "max"),
        mean_coverage=("coverage", "mean"),
        least_coverage=("coverage", "min"),
        fails=("fails", "sum"),
    )
    print(summary.round(3).to_string(), end="\n\n")
    print(results[results.fails].drop(columns="fails").round(3).to_string(index=False))
    return int(results.fails.any())


if __name__ == "__main__":
    sys.exit(main())
