"""Cooke, Joe and Aas: counts, the determinant identity, information and joint estimation."""

import numpy as np
from _common import show

from skvine import PairCopula, VineCopula, VineStructure
from skvine.inference import joint_mle, mutual_information
from skvine.structure import RandomVine, enumerate_vines, partial_correlations, random_correlation

published = {3: 3, 4: 24, 5: 480, 6: 23_040}
rows = ([d, len(set(enumerate_vines(d))), count] for d, count in published.items())
show("Regular vines", ["columns", "enumerated", "published"], rows)

corr = random_correlation(6, eta=3, random_state=0)
structure = RandomVine().search(corr, 5)
partials = partial_correlations(corr, structure)
gaussian = VineCopula(structure, [[PairCopula("gaussian", rho) for rho in t] for t in partials])
ways = {
    "the matrix": -np.linalg.slogdet(corr)[1],
    "partial correlations": -np.log1p(-(np.concatenate(partials) ** 2)).sum(),
    "twice the edges' mutual information": 2 * np.concatenate(mutual_information(gaussian)).sum(),
}
show("-log det R", ["from", "value"], ways.items())

copulas = [[PairCopula("clayton", 2), PairCopula("gumbel", 2)], [PairCopula("frank", 4)]]
truth, fits, gains = VineCopula(VineStructure.d_vine(range(3)), copulas), [], []
for seed in range(300):
    u = truth.sample(1000, seed)
    start = VineCopula.select(u, truth.structure, families=["clayton", "gumbel", "frank"])
    fit = joint_mle(start, u)
    gains.append(fit.loglik - start.logpdf(u).sum())
    fit = joint_mle(truth, u)
    fits.append(
        [np.hstack([c.params for _, c in fit.vine.edges()]), np.hstack(fit.standard_errors)]
    )
estimates, errors = np.swapaxes(fits, 0, 1)
columns = [repr(c) for _, c in truth.edges()], estimates.mean(0), estimates.std(0), errors.mean(0)
show(
    "Joint estimation, 300 samples",
    ["copula", "mean", "spread", "standard error"],
    zip(*columns, strict=True),
)
print(f"\nGain over the sequential estimates: least {min(gains):.3f}, mean {np.mean(gains):.3f}")
