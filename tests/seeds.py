"""The seeds of the tests' data. SKVINE_TEST_SEED=7 moves them all, and so gives other data."""

import os

import numpy as np

OFFSET = 100_000 * int(os.environ.get("SKVINE_TEST_SEED") or 0)


def seeded(number):
    """The seed to pass as a `random_state`."""
    return number + OFFSET


def generator(number):
    """A NumPy generator."""
    return np.random.default_rng(seeded(number))
