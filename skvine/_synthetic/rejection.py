"""Keep only the draws that meet a rule: rejection sampling, with a limit on the work."""

from collections.abc import Callable

import numpy as np

from .._utils.typing import Array

# Draws allowed in all, and for each row wanted. A million take some seconds.
_DRAWS, _DRAWS_A_ROW = 1_000_000, 200
_BATCH = 50_000
_ADVICE = "Loosen the rule, or hold exact values fixed with given."


def draws_where(attempt: Callable[[int], tuple[Array, Array]], n_samples: int) -> Array:
    """So many draws that meet the rule. `attempt` gives a number of draws, and which meet it."""
    allowed, size = _DRAWS + _DRAWS_A_ROW * n_samples, n_samples
    kept, n_kept, n_drawn = [], 0, 0
    while True:
        draws, met = attempt(size)
        kept.append(draws[met])
        n_kept, n_drawn = n_kept + int(met.sum()), n_drawn + size
        if n_kept >= n_samples:
            return np.concatenate(kept)[:n_samples]
        # Give up early only if even a rate far above the one seen would not do.
        hoped = (n_kept + 4 * np.sqrt(n_kept) + 10) / n_drawn
        if n_drawn >= allowed or hoped * allowed < n_samples:
            raise ValueError(
                f"The rule in where is too rare to meet: {n_kept:,} of {n_drawn:,} draws met it, "
                f"and the limit for {n_samples:,} rows is {allowed:,} draws. {_ADVICE}"
            )
        size = min(int(1.2 * (n_samples - n_kept) * n_drawn / (n_kept + 1)) + n_drawn // 2, _BATCH)
        size = max(size, 100)


def draws_for_each(attempt: Callable[[Array], tuple[Array, Array]], n_rows: int) -> Array:
    """A draw that meets the rule for each row. `attempt` takes the row that each draw is for."""
    result, met = attempt(np.arange(n_rows))
    pending, copies, n_tries, n_failed = np.flatnonzero(~met), 1, 1, 0
    while len(pending):
        # These draws are dearer, so two full batches without any success end the search.
        if n_failed >= 2 * _BATCH:
            raise ValueError(
                f"The rule in where is too rare to meet for {len(pending):,} of the rows of given: "
                f"none of {n_tries:,} draws met it for the row at position {pending[0]}. Check "
                "that row's own values against the rule, or loosen the rule."
            )
        copies = min(4 * copies, max(_BATCH // len(pending), 1))
        draws, met = attempt(pending.repeat(copies))
        met = met.reshape(-1, copies)
        found = met.any(axis=1)
        result[pending[found]] = draws[(np.arange(len(met)) * copies + met.argmax(axis=1))[found]]
        n_failed = 0 if found.any() else n_failed + met.size
        pending, n_tries = pending[~found], n_tries + copies
    return result
