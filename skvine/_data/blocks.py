"""The blocks of rows that the user's `cv` holds out together."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from .._utils.typing import Array
from .arguments import FitArguments


def read_blocks(cv: Any, given: FitArguments, y: Array, are_classes: bool) -> Array | None:
    """For each row, the first test set that it is in. Rows that are in none make one more block."""
    if cv is None:
        return None
    is_count = isinstance(cv, Integral) and not isinstance(cv, bool) and int(cv) > 1
    if isinstance(cv, str) or not (is_count or hasattr(cv, "split") or isinstance(cv, Iterable)):
        raise ValueError(
            "cv must be None, a number of blocks of at least 2, a splitter such as "
            f"TimeSeriesSplit(), or a list of (train, test) positions; got {cv!r}."
        )
    blocks = np.zeros(len(y))
    try:
        with warnings.catch_warnings():
            # The groups still weigh the rows, also where the splitter has no use for them.
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            splits = check_cv(cv, y, classifier=are_classes).split(given.X, y, given.groups)
            for number, (_, test) in enumerate(splits, start=1):
                blocks[test] = np.where(blocks[test] == 0, number, blocks[test])
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"cv cannot split these {len(y):,} rows: {error} A list of splits must hold positions "
            "in the table that fit is given, so inside a search pass a number or a splitter."
        ) from error
    if not np.ptp(blocks):
        raise ValueError("cv must hold some rows out and keep others, but it gave a single block.")
    return blocks
