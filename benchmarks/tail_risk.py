"""Conditional draws and refits beside pyvinecopulib's, and rare boxes against quadrature.

python benchmarks/tail_risk.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pyvinecopulib as pv
from scipy import stats
from scipy.special import ndtr
from speed import seconds
from threadpoolctl import threadpool_limits

import skvine
from skvine import PairCopula, VineCopula, VineStructure

N_COLUMNS, RHO, NU = 15, 0.5, 5


def t_copula() -> VineCopula:
    """The t copula with equal correlations, as a D-vine."""
    trees = [
        [PairCopula("student", [RHO / (1 + level * RHO), NU + level])] * (N_COLUMNS - 1 - level)
        for level in range(N_COLUMNS - 1)
    ]
    return VineCopula(VineStructure.d_vine(range(N_COLUMNS)), trees)


def exact_chance(level: float) -> float:
    """That all columns are below a level. Given a factor and a scale, they are independent."""
    z = np.linspace(-8, 8, 801)
    scales = np.sqrt(stats.chi2(NU).ppf(ndtr(z)) / NU)[:, None]
    below = ndtr((stats.t(NU).ppf(level) * scales - RHO**0.5 * z) / (1 - RHO) ** 0.5)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    return weights @ below**N_COLUMNS @ weights


def as_peer(vine: VineCopula) -> pv.Vinecop:
    with tempfile.TemporaryDirectory() as folder:
        skvine.save_vinecopulib(vine, path := Path(folder) / "vine.json")
        return pv.Vinecop.from_json(path.read_text())


def main() -> None:
    vine = t_copula()
    peer, u = as_peer(vine), vine.sample(1000, 0)
    values = np.tile([0.01, 0.05], (5000, 1))
    jobs = {
        "5,000 draws given two values": (
            lambda: vine.sample(5000, given={0: 0.01, 1: 0.05}),
            lambda: peer.sample_conditional(values, conditioning_set=[1, 2]),
        ),
        "`refit` to 1,000 rows": (lambda: vine.refit(u), lambda: as_peer(vine).fit(u)),
    }
    print("| Job | skvine | pyvinecopulib | Ratio |\n| --- | ---: | ---: | ---: |")
    for title, pair in jobs.items():
        ours, theirs = map(seconds, pair)
        print(f"| {title} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |")

    print("\n| 5,000 draws given | Seconds |\n| --- | ---: |")
    scenarios = {
        "One column's lower half": {3: (0, 0.5)},
        "One column's lowest thousandth": {3: (0, 0.001)},
        "Two values that the vine cannot start from": {3: 0.01, 11: 0.05},
        "Those two columns' lowest thousandths": {3: (0, 0.001), 11: (0, 0.001)},
    }
    for title, given in scenarios.items():
        print(f"| {title} | {seconds(lambda given=given: vine.sample(5000, 0, given=given)):.2f} |")

    print("\n| All 15 below | Chance | Largest error of 10 seeds | Seconds |")
    print("| ---: | ---: | ---: | ---: |")
    for level in 0.03, 2.2e-4, 2.4e-6:
        upper, exact = np.full(N_COLUMNS, level), exact_chance(level)
        error = max(
            abs(vine.probability(None, upper, random_state=k)[0] / exact - 1) for k in range(10)
        )
        time = seconds(lambda upper=upper: vine.probability(None, upper))
        print(f"| {level:g} | {exact:.1e} | {error:.1%} | {time:.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
