"""The command line and the tables of the benchmarks that repeat a protocol over shuffles."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd

# Takes a shuffled table and its seed, and gives a dict of measures, with a "model", for each model.
Protocol = Callable[[pd.DataFrame, int], Iterator[dict]]


def run(
    description: str, tables: Sequence[str], most_rows: int, protocol: Protocol
) -> pd.DataFrame:
    """A row for each table, seed and model."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="the folder of the public tables")
    parser.add_argument("--tables", nargs="+", default=tables)
    parser.add_argument("--seeds", type=int, default=1, help="the number of shuffles")
    arguments, results = parser.parse_args(), []
    for table in arguments.tables:
        frame = pd.read_csv(arguments.folder / f"{table}.csv")
        for seed in range(arguments.seeds):
            rows = frame.sample(min(len(frame), most_rows), random_state=seed, ignore_index=True)
            results += [{"table": table, "seed": seed, **found} for found in protocol(rows, seed)]
    return pd.DataFrame(results)


def show(title: str, results: pd.DataFrame, measure: str, peer: str | None = None) -> None:
    """Print means over the seeds; then their mean, or geometric mean ratio, in all and by seed."""
    cells = results.dropna(subset=measure).set_index(["seed", "table", "model"])[measure]
    models = cells.index.unique("model")
    cells = cells.unstack()[models]
    table = cells.groupby("table").mean().loc[results["table"].unique()]
    if peer is None:
        name, by_seed = "Mean", cells.groupby("seed").mean()
    else:
        ratios = cells.div(cells[peer], axis=0).groupby("seed").prod()
        name, by_seed = f"Ratio to {peer}", ratios ** (1 / len(table))
    table.loc[name] = by_seed.mean()
    if len(by_seed) > 1:
        table = pd.concat([table, by_seed.rename("  seed {}".format)])
    print(
        f"\n{title}\n{table.rename_axis(index=None, columns=None).to_string(float_format='%.3f')}"
    )
