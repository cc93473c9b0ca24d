"""Draw docs/_static/results.png, the README's picture, from the tables of docs/benchmarks.md.

    python docs/_scripts/draw_results.py

It takes the first table whose header starts with "CRPS", and the first that starts with "Log loss".
"""

import json
from itertools import dropwhile, takewhile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1]
PICTURE = DOCS / "_static" / "results.png"
TITLES = {
    "CRPS": "Regression: error of the distribution (CRPS)",
    "Log loss": "Classification: log loss",
}


def means(score):
    """The column "Mean" of the score's table, by model."""
    lines = (DOCS / "benchmarks.md").read_text("utf-8").splitlines()
    table = takewhile(str.strip, dropwhile(lambda line: not line.startswith(f"| {score}"), lines))
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table)
    return {row[0]: float(row[header.index("Mean")]) for row in rows}


def figures():
    """All that the picture shows, which its file keeps for the tests."""
    return json.dumps({score: means(score) for score in TITLES})


def draw(ax, score):
    errors = means(score)
    # The tables set skvine's calls in code type.
    ours = [name.startswith("`") for name in errors]
    names = [
        f"skvine, {name.strip('`') if '=' in name else 'default'}" if is_ours else name
        for name, is_ours in zip(errors, ours, strict=True)
    ]
    colors = ["C0" if is_ours else "0.7" for is_ours in ours]
    bars = ax.barh(names, list(errors.values()), color=colors)
    ax.bar_label(bars, fmt="%.2f", padding=-28, color="white", weight="bold", size=9)
    ax.axvline(1, color="0.2", linestyle=":", zorder=0)
    ax.invert_yaxis()
    ax.set_title(TITLES[score], size=10)
    ax.set_xlabel("Lower is better. 1 is the best baseline on each table.", size=9)
    ax.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    figure, axes = plt.subplots(1, 2, figsize=(11, 2.8), layout="constrained")
    for ax, score in zip(axes, TITLES, strict=True):
        draw(ax, score)
    figure.savefig(PICTURE, dpi=100, metadata={"Description": figures()})
