"""Cross-validate skvine against its peers, on one thread.

    python benchmarks/accuracy.py FOLDER                      # two folds of five
    python benchmarks/accuracy.py FOLDER --folds 5 --plot accuracy.png
    python benchmarks/accuracy.py FOLDER --rows 50 200 1000   # learning curves
    python benchmarks/accuracy.py --guard                     # bundled and generated tables
    python benchmarks/accuracy.py FOLDER --task regression --set n_stages=1 "structure=MCTS()"

FOLDER holds a CSV file for each table, with the target last. At most 3,000 rows of a table are
used. skvine gets the raw frame; the peers get one-hot columns and median imputation. CRPS is twice
the mean pinball loss at 20 levels, and ratios are geometric means over tables. The peers' results,
times included, are kept in benchmarks/.cache: delete it to measure them again.
"""

import argparse
import ast
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from _location import location_alone
from _peers import PEERS
from _report import plot, report, verdicts
from _scoring import score, score_peer
from _tables import FEW_VALUES, GUARD, PUBLIC, load, splits
from threadpoolctl import threadpool_limits

# For each task: the estimator, its method that is scored, and the settings that are entered.
ESTIMATORS = {
    "regression": (
        "VineCopulaRegressor",
        "predict_quantiles",
        [[], ["location=smooth"], ["location=auto"]],
    ),
    "classification": ("VineBayesClassifier", "predict_proba", [[]]),
    "density": ("VineDensity", "score_samples", [[], ["n_components=auto"]]),
}


def entries(task: str, options: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """The parameters of each of skvine's entries, by its label."""
    if options.peers_only:
        return {}
    defaults = [] if options.only_variant else ESTIMATORS[task][2]
    return {
        " ".join(["skvine", *settings]): {
            key: parse_value(text) for key, text in (pair.split("=", 1) for pair in settings)
        }
        for settings in defaults + options.set
    }


def parse_value(text: str) -> Any:
    """A Python literal, a structure learner such as `MCTS(n_iter=200)`, or else the text."""
    try:
        node = ast.parse(text, mode="eval").body
        if not isinstance(node, ast.Call):
            return ast.literal_eval(node)
    except (SyntaxError, ValueError):
        return text
    from skvine import structure

    keywords = {str(item.arg): parse_value(ast.unparse(item.value)) for item in node.keywords}
    return getattr(structure, ast.unparse(node.func))(*map(ast.literal_eval, node.args), **keywords)


def fit_skvine(task: str, parameters: dict[str, Any], X: pd.DataFrame, y: Any) -> Callable:
    """Fit an entry and return its predictor, as the peers do."""
    import skvine

    estimator, method, _ = ESTIMATORS[task]
    model = getattr(skvine, estimator)(random_state=0).set_params(**parameters)
    return getattr(model.fit(X, y), method)


def run(task: str, tables: list[str], rows: int | None, options: argparse.Namespace) -> Iterator:
    """Yield a record for each table, model and fold."""
    for table in tables:
        print(f"{task}: {table}", file=sys.stderr, flush=True)
        frame = load(task, table, None if options.guard else options.folder)
        folds = list(splits(task, frame, options.folds, rows))
        scores = {}
        for name in PEERS[task]:
            try:
                scores[name] = score_peer(task, name, table, folds)
            except ValueError as error:  # as pyvinecopulib raises on some small samples
                print(f"{name} fails on {table}: {error}", file=sys.stderr)
        for name, parameters in entries(task, options).items():
            fit = partial(fit_skvine, task, parameters)
            scores[name] = [score(task, fit, split) for split in folds]
            if options.locations_alone and isinstance(location := parameters.get("location"), str):
                alone = partial(location_alone, location)
                scores[f"{location} alone"] = [score(task, alone, split) for split in folds]
        continuous = frame.iloc[:, -1].nunique() > FEW_VALUES
        shared = {"task": task, "rows": rows, "table": table, "continuous": continuous}
        for model, results in scores.items():
            for fold, result in enumerate(results):
                yield {**shared, "model": model, "fold": fold, **result}


def choose_tables(options: argparse.Namespace) -> dict[str, list[str]]:
    """The tables of each task. With --task, --tables may name any file in the folder."""
    known = GUARD if options.guard else PUBLIC
    if options.task and options.tables and not options.guard:
        return {options.task: options.tables}
    chosen = {
        task: [name for name in known[task] if not options.tables or name in options.tables]
        for task in ([options.task] if options.task else known)
    }
    return {task: tables for task, tables in chosen.items() if tables}


def parse_options() -> argparse.Namespace:
    """Read and check the command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="the folder of CSV files")
    add("--task", choices=list(PUBLIC), help="default: all three")
    add("--folds", type=int, choices=[2, 5], default=2, help="how many of the five folds to run")
    add("--tables", nargs="+", metavar="NAME", help="run only these tables")
    add("--guard", action="store_true", help="use bundled and generated tables, not the folder")
    add("--rows", nargs="+", type=int, default=[None], help="train on at most this many rows")
    add(
        "--set",
        nargs="+",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="add an entry with these parameters; may be repeated",
    )
    add("--only-variant", action="store_true", help="skip skvine's default entries")
    add(
        "--locations-alone",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="also score each named location with plain quantiles of its errors, and no vines",
    )
    add("--peers-only", action="store_true", help="skip skvine")
    add("--plot", type=Path, metavar="FILE", help="save a figure")
    add("--csv", type=Path, metavar="FILE", help="save every fold's scores")
    options = parser.parse_args()
    if options.folder is None and not options.guard:
        parser.error("give a folder of tables, or --guard")
    if options.only_variant and not options.set:
        parser.error("--only-variant needs --set")
    if not all("=" in pair for settings in options.set for pair in settings):
        parser.error("--set takes KEY=VALUE")
    chosen = {name for tables in choose_tables(options).values() for name in tables}
    if unknown := set(options.tables or ()) - chosen:
        parser.error(f"unknown tables {sorted(unknown)}; a table of your own needs --task")
    for name in () if options.guard else sorted(chosen):
        if not (options.folder / f"{name}.csv").is_file():
            parser.error(f"{options.folder} has no {name}.csv")
    return options


def main() -> None:
    """Run the benchmark and print its tables as Markdown."""
    options = parse_options()
    parts = []
    for task, tables in choose_tables(options).items():
        for rows in options.rows:
            with threadpool_limits(1):
                results = pd.DataFrame(run(task, tables, rows, options))
            size = f", at most {rows} training rows" if rows else ""
            print(f"## {task.capitalize()}, {options.folds} folds{size}\n")
            print(report(task, results), end="\n\n")
            for model, parameters in entries(task, options).items():
                for verdict in verdicts(task, results, model, parameters):
                    print(verdict)
            print(flush=True)
            parts.append(results)
    if options.csv:
        pd.concat(parts).to_csv(options.csv, index=False)
    if options.plot:
        plot(pd.concat(parts), options.plot)


if __name__ == "__main__":
    main()
