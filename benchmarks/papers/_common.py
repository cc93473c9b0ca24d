"""What the papers' scripts share: the command line, and Markdown tables."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd


def read_table(name: str) -> pd.DataFrame:
    """A public table from the folder that the command line names."""
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path, help=f"a folder that holds {name}.csv")
    return pd.read_csv(parser.parse_args().folder / f"{name}.csv")


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table row by row."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def beside(ours: Iterable[float], published: str) -> list[str]:
    """Each of our figures, to the published one's decimals, with that one in brackets."""
    pairs = zip(ours, published.split(), strict=True)
    return [f"{value:.{len(text.partition('.')[2])}f} ({text})" for value, text in pairs]
