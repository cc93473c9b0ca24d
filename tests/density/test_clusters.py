import numpy as np
import pytest
from seeds import generator, seeded
from sklearn.datasets import load_breast_cancer, make_blobs

from skvine import VineDensity


def test_auto_finds_the_clusters_of_breast_cancer():
    gains = []
    for seed in range(3):
        X = generator(seed).permutation(load_breast_cancer().data[:, :10])
        one, auto = (VineDensity(n_components=k).fit(X[:450]) for k in (1, "auto"))
        assert auto.n_components_ > 1
        gains += [auto.score_samples(X[450:]).clip(-50) - one.score_samples(X[450:]).clip(-50)]
    assert np.mean(gains) > 0.2


def test_auto_counts_blobs():
    X, _ = make_blobs(900, centers=[[0, 0, 0], [8, 0, 8], [0, 8, 8]], random_state=seeded(0))
    assert VineDensity(n_components="auto").fit(X).n_components_ == 3


@pytest.mark.parametrize("seed", range(3))
def test_skewed_margins_are_no_reason_for_a_mixture(seed):
    rng = generator(seed)
    X = np.exp(rng.normal(size=(800, 4)) + rng.normal(size=(800, 1)))
    assert VineDensity(n_components="auto").fit(X).n_components_ == 1
