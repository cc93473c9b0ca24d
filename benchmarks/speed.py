"""Time skvine beside its peers, in one run and on one thread.

    python benchmarks/speed.py FOLDER                  # every job but the long ones
    python benchmarks/speed.py FOLDER select quantiles # some of them

FOLDER holds the public tables of accuracy.py. Times are CPU seconds, but for the job with two
workers, and the best of a few repeats for short jobs. Jobs that measure memory or start-up run in
a process of their own.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from _peers import PEERS, one_hot
from _scoring import LEVELS
from _tables import PUBLIC, Split, load, splits
from _timing import in_new_process, seconds, verdict, versus, within
from scipy.special import ndtr
from scipy.stats import gmean, norm
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import log_loss
from threadpoolctl import threadpool_limits

import skvine
from skvine.structure import MCTS, Dissmann, random_correlation

TABLE = """
import numpy as np, skvine
rng = np.random.default_rng(0)
X = rng.normal(size=({rows}, {columns})) + rng.normal(size=({rows}, 1))
y = X[:, 0] + np.sin(X[:, 1]) + X[:, 2] * X[:, 3] / 3 + rng.normal(size={rows})
"""
REGRESSION = "skvine.VineCopulaRegressor().fit(X, y).predict_quantiles(X, [0.05, 0.5, 0.95])"
CLASSES = """
import numpy as np, skvine
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
X, y = make_classification(
    {rows} + 2000, {columns}, n_informative=10, n_classes={classes}, random_state=0
)
X = {values}
"""
CLASSIFY = "{model}.fit(X[2000:], y[2000:]).predict_proba(X[:2000])"
# Normal scores enough to integrate any quantile function here.
NODES = np.linspace(-5.5, 5.5, 2001)
# Rows, features, classes, and what becomes of the values.
SHAPES = {
    "26 classes": (5000, 16, 26, "X"),
    "200 features": (1000, 200, 2, "X"),
    "100,000 rows": (100_000, 16, 4, "X"),
    "mostly zeros": (3000, 30, 2, "np.maximum(X - np.quantile(X, 0.85, axis=0), 0)"),
    "small integers": (3000, 30, 2, "(X / X.std(axis=0)).round().clip(-2, 2)"),
}


def select(folder: Path) -> Iterator[str]:
    """Parametric selection on daxreturns."""
    u, fits = pd.read_csv(folder / "daxreturns.csv").to_numpy(), {}
    controls = pv.FitControlsVinecop(family_set=pv.families.parametric, selection_criterion="aic")
    options = {"families": "parametric", "truncation": None}
    ours = seconds(lambda: fits.update(ours=skvine.VineCopula.select(u, **options)))
    theirs = seconds(lambda: fits.update(theirs=pv.Vinecop.from_data(u, controls=controls)))
    yield versus("Parametric selection", ours, theirs, 100)
    aic, peer = fits["ours"].aic(u), fits["theirs"].aic(u)
    yield f"AIC {aic:.0f} against {peer:.0f}" + verdict(aic <= 0.997 * peer, "within 0.3%")


def copulas(folder: Path) -> Iterator[str]:
    """Other work on the copula scale, on daxreturns."""
    u = pd.read_csv(folder / "daxreturns.csv").to_numpy()
    smooth = pv.FitControlsVinecop(family_set=[pv.families.tll])
    ours = seconds(lambda: skvine.VineCopula.select(u, families="nonparametric", truncation=None))
    theirs = seconds(lambda: pv.Vinecop.from_data(u, controls=smooth))
    yield versus("Nonparametric selection", ours, theirs, 12)

    holed = np.where(np.random.default_rng(0).random(u.shape) < 0.2, np.nan, u)
    ours, whole = (seconds(partial(skvine.VineCopula.select, rows)) for rows in (holed, u))
    yield within("Default selection with a fifth of the values missing, over none", ours, whole)

    levels = np.ceil(5 * u[:, :6])
    controls = pv.FitControlsVinecop(family_set=pv.families.parametric, selection_criterion="aic")
    both, types = np.hstack([levels, levels - 1]) / 5, ["d"] * 6
    model = skvine.VineDensity(families="parametric", truncation=None)
    theirs = seconds(lambda: pv.Vinecop.from_data(both, var_types=types, controls=controls))
    yield versus("Parametric fit, six discrete columns", seconds(lambda: model.fit(levels)), theirs)

    vine = skvine.VineCopula.select(u, families="parametric", truncation=None)
    path = Path(__file__).parent / ".cache" / "vine.json"
    path.parent.mkdir(exist_ok=True)
    skvine.save_vinecopulib(vine, path)
    peer, rows = pv.Vinecop.from_json(path.read_text()), vine.sample(10_000, 0)
    times = seconds(lambda: vine.logpdf(rows)), seconds(lambda: peer.pdf(rows))
    yield versus("Log density of 10,000 rows", *times)
    times = seconds(lambda: vine.sample(10_000)), seconds(lambda: peer.sample(10_000))
    yield versus("Sampling 10,000 rows", *times)


def quantiles(folder: Path) -> Iterator[str]:
    """Prediction on concrete."""
    frame, levels = pd.read_csv(folder / "concrete.csv"), np.array([0.05, 0.5, 0.95])
    X, y = frame.iloc[:, :-1].to_numpy(), frame.iloc[:, -1].to_numpy()
    ours = skvine.VineCopulaRegressor().fit(X, y).predict_quantiles
    theirs = PEERS["regression"]["pyvinecopulib"].fit(X, y)
    for n_rows, target in (2500, 30), (1, 1):
        rows = X[np.arange(n_rows) % len(X)]
        times = (seconds(lambda f=f, rows=rows: f(rows, levels), 5) for f in (ours, theirs))
        yield versus(f"Three quantiles of {n_rows:,} rows", *times, target)


def mean(folder: Path) -> Iterator[str]:
    """The mean of 5,000 distinct rows, against a random forest's prediction."""
    ratios, errors = [], []
    for table in PUBLIC["regression"]:
        split, rng = (
            next(splits("regression", load("regression", table, folder), 1, None)),
            np.random.default_rng(0),
        )
        X, y = split.X_train, split.y_train
        rows = rng.integers(len(X), size=5000)
        new = X.iloc[rows].reset_index(drop=True)
        for name in X.columns[(X.nunique() > 20) & (X.dtypes.map(pd.api.types.is_numeric_dtype))]:
            new[name] = new[name] + 0.01 * X[name].std() * rng.normal(size=5000)
        coded = one_hot(Split(X, y, new, y[rows]))
        model, forest = skvine.VineCopulaRegressor().fit(X, y), RandomForestRegressor()
        ours = seconds(partial(model.predict, new))
        theirs = seconds(partial(forest.fit(coded.X_train, y).predict, coded.X_test))
        errors.append(
            np.abs(model.predict(new)[:100] - _exact_means(model, new[:100])).max() / np.std(y)
        )
        ratios.append(ours / theirs)
        yield within(f"Mean on {table}", ours, theirs) + f"; off by {errors[-1]:.1e} of the spread"
    yield f"Geometric mean: {gmean(ratios):.2f} times" + verdict(gmean(ratios) <= 3, "at most 3")
    yield f"Largest error: {max(errors):.1e}" + verdict(max(errors) <= 1e-3, "at most 1e-3")


def _exact_means(model: skvine.VineCopulaRegressor, X: pd.DataFrame) -> np.ndarray:
    found = model.predict_distribution(X)
    if found.is_discrete:
        return found.atoms @ found.pdf(found.atoms[:, None])
    return np.average(found.ppf(ndtr(NODES)[:, None]), axis=0, weights=norm.pdf(NODES))


def missing(folder: Path) -> Iterator[str]:
    """The regressor's fit with a fifth of the cells removed, against its fit with none."""
    ratios = []
    for table in PUBLIC["regression"]:
        split = next(splits("regression", load("regression", table, folder), 1, None))
        X, y = split.X_train, split.y_train
        tables = X.mask(np.random.default_rng(0).random(X.shape) < 0.2), X
        times = [seconds(partial(skvine.VineCopulaRegressor().fit, own, y), 2) for own in tables]
        ratios.append(times[0] / times[1])
        yield within(f"Fit with missing values on {table}", *times)
    yield f"Geometric mean: {gmean(ratios):.2f} times" + verdict(gmean(ratios) <= 2, "at most 2")


def classifier(folder: Path) -> Iterator[str]:
    """The default classifier's fit and prediction on two folds, against the forest's."""
    ratios, losses, forest = [], [], PEERS["classification"]["forest"].fit
    for table in PUBLIC["classification"]:
        folds = list(splits("classification", load("classification", table, folder), 2, None))
        fit, predict, loss = np.mean([_classify(_fit_classifier, own) for own in folds], axis=0)
        peer = np.mean([_classify(forest, one_hot(own)) for own in folds], axis=0)
        ratios.append((fit + predict) / peer[:2].sum())
        losses.append(loss)
        line = within(f"Classifier on {table}", fit + predict, peer[:2].sum(), 8)
        yield f"{line}; predict_proba {predict:.3f} s against {peer[1]:.3f} s; log loss {loss:.3f}"
    ratio, loss = gmean(ratios), np.mean(losses)
    yield f"Geometric mean: {ratio:.2f} times as long" + verdict(ratio <= 2, "at most 2")
    yield f"Mean log loss: {loss:.4f}" + verdict(loss < 0.248, "below CatBoost's, 0.248")


def _fit_classifier(X: pd.DataFrame, y: np.ndarray) -> Callable:
    return skvine.VineBayesClassifier().fit(X, y).predict_proba


def _classify(fit: Callable, split: Split) -> tuple[float, float, float]:
    """The seconds to fit and to predict, and the log loss."""
    start = process_time()
    predict = fit(split.X_train, split.y_train)
    fitted = process_time()
    proba = predict(split.X_test)
    return fitted - start, process_time() - fitted, log_loss(split.y_test, proba)


def letters(folder: Path) -> Iterator[str]:
    """The classifier on 20,000 rows of small integers, in 26 classes."""
    values = "(2.5 * X / X.std(axis=0)).round().clip(-7, 8)"
    yield _on_shape("26 classes of small integers", 20_000, 16, 26, values)


def shapes(folder: Path) -> Iterator[str]:
    """The classifier on generated tables that are hard in one way each."""
    for name, shape in SHAPES.items():
        yield _on_shape(name, *shape)


def _on_shape(name: str, rows: int, columns: int, classes: int, values: str) -> str:
    setup = CLASSES.format(rows=rows, columns=columns, classes=classes, values=values)
    ours, peak = in_new_process(setup, CLASSIFY.format(model="skvine.VineBayesClassifier()"))
    # A forest's time is in proportion to its trees, so 10 of its 300 are timed.
    theirs, _ = in_new_process(setup, CLASSIFY.format(model="RandomForestClassifier(10)"))
    line = within(f"Classifier, {name}", ours, 30 * theirs)
    return f"{line}; {peak:.2f} GiB" + verdict(peak < 1.5, "under 1.5 GiB")


def mixture(folder: Path) -> Iterator[str]:
    """n_components="auto" against one vine, on one fold of each density table."""
    times = []
    for table in PUBLIC["density"]:
        X = next(splits("density", load("density", table, folder), 1, None)).X_train
        models = (skvine.VineDensity(n_components=k) for k in ("auto", 1))
        times.append([seconds(partial(model.fit, X), 2) for model in models])
        yield within(f"Mixture on {table}", *times[-1])
    yield within("Mixture, geometric mean", *gmean(times), 6)


def regression(folder: Path) -> Iterator[str]:
    """Fit and 20 quantiles on one fold of each regression table, as a geometric mean."""
    times: dict[str, list[float]] = {"skvine": [], "pyvinecopulib": [], "NGBoost": []}
    for table in PUBLIC["regression"]:
        raw = next(splits("regression", load("regression", table, folder), 1, None))
        for name, own in times.items():
            fit, split = _fit_regressor, raw
            if name != "skvine":
                fit, split = PEERS["regression"][name].fit, one_hot(raw)
            own.append(seconds(lambda f=fit, s=split: f(s.X_train, s.y_train)(s.X_test, LEVELS), 2))
    for name, target in ("pyvinecopulib", 1), ("NGBoost", 4):
        yield versus(
            f"Whole regression job, {name}", gmean(times["skvine"]), gmean(times[name]), target
        )


def _fit_regressor(X: pd.DataFrame, y: np.ndarray) -> Callable:
    return skvine.VineCopulaRegressor().fit(X, y).predict_quantiles


def growth(folder: Path) -> Iterator[str]:
    """Time and memory as rows and columns grow."""
    (small, _), (large, peak) = (
        in_new_process(TABLE.format(rows=rows, columns=8), REGRESSION) for rows in (20_000, 200_000)
    )
    line = f"20,000 to 200,000 rows: {small:.1f} s to {large:.1f} s, {peak:.2f} GiB"
    yield line + verdict(large <= 11 * small and peak < 1, "at most 11 times, under 1 GiB")
    job = "skvine.VineDensity(truncation=2).fit(X).score(X)"
    for columns in 20, 100, 500:
        elapsed, peak = in_new_process(TABLE.format(rows=1000, columns=columns), job)
        line = f"Two trees on {columns} columns: {elapsed:.1f} s, {peak:.2f} GiB"
        yield line + verdict(peak < 1.5, "under 1.5 GiB")


def million(folder: Path) -> Iterator[str]:
    """A million rows."""
    elapsed, peak = in_new_process(TABLE.format(rows=10**6, columns=8), REGRESSION)
    yield f"A million rows of 8 features: {elapsed:.0f} s, {peak:.2f} GiB"
    job = REGRESSION.replace("()", "(location='auto')")
    elapsed, peak = in_new_process(TABLE.format(rows=10**6, columns=8), job)
    yield f"With location='auto': {elapsed:.0f} s, {peak:.2f} GiB" + verdict(
        peak < 1.2, "under 1.2"
    )


def startup(folder: Path) -> Iterator[str]:
    """Import, and the first fit, which builds the screening tables."""
    ours, theirs = (
        in_new_process("", f"import {m}")[0] for m in ("skvine", "pyvinecopulib.sklearn")
    )
    yield versus("Import", ours, theirs)
    setup, job = TABLE.format(rows=500, columns=4), "skvine.VineCopulaRegressor().fit(X, y)"
    first, second = (in_new_process(setup + before, job)[0] for before in ("", job))
    yield f"First fit of 500 rows: {first:.2f} s; second: {second:.2f} s"


def search(folder: Path) -> Iterator[str]:
    """MCTS with its default budget, for three trees."""
    for d in 20, 50, 100:
        corr = random_correlation(d, random_state=0)
        greedy, found = (
            seconds(lambda s=s, c=corr: s.search(c, 3), 1) for s in (Dissmann(), MCTS())
        )
        yield f"MCTS on {d} columns: {found:.1f} s; greedy: {greedy:.3f} s"


def parallel(folder: Path) -> Iterator[str]:
    """Two workers against one, once they have started."""
    X, y = skvine.datasets.make_vogelaere_classification(10, 20_000, random_state=0)
    for cls in skvine.VineDensity, skvine.VineBayesClassifier, skvine.VineCopulaRegressor:
        jobs = (partial(cls(n_jobs=n).fit, X, y) for n in (2, 1))
        two, one = (seconds(job, clock=perf_counter) for job in jobs)
        yield versus(f"{cls.__name__} with n_jobs=2", two, one)


JOBS = (
    select,
    copulas,
    quantiles,
    mean,
    missing,
    classifier,
    shapes,
    mixture,
    growth,
    startup,
    search,
)
# These run only when they are named.
LONG_JOBS = (letters, regression, million, parallel)


def main() -> None:
    """Run the jobs and print a line for each figure."""
    jobs = {job.__name__: job for job in JOBS + LONG_JOBS}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(jobs)}")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(jobs):
        parser.error(f"unknown jobs {sorted(unknown)}")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name in options.jobs or [job.__name__ for job in JOBS]:
            for line in jobs[name](options.folder):
                print(f"- {line}", flush=True)


if __name__ == "__main__":
    main()
