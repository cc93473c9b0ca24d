"""A slice of `benchmarks/sweep.py`: each kind of feature, target and design at least once."""

import runpy
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
CELLS = [
    ("normal", "real", "plain", 30),
    ("skewed", "positive", "survey weights", 200),
    ("counts", "share", "fractional weights", 200),
    ("cells", "zeros", "twice", 1000),
    ("levels", "count", "bootstrap", 1000),
    ("mixed", "rating", "groups", 200),
    ("cells", "flag", "gaps", 1000),
    ("normal", "classes", "gaps at prediction", 200),
    ("levels", "flag", "telling gaps", 1000),
    ("mixed", "real", "weights and gaps", 200),
]


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: ", ".join(map(str, cell)))
def test_no_default_is_clearly_worse_than_the_plain_baseline(cell, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    records = runpy.run_path(str(BENCHMARKS / "sweep.py"))["run_cell"](cell)
    assert len(records) >= 2
    assert not [record for record in records if record["fails"]]
