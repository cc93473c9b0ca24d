"""The closed forms of the location models, against refitting by scikit-learn."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from seeds import generator
from sklearn import linear_model
from sklearn.gaussian_process.kernels import Matern

from skvine._model.compositions import POSITIONS
from skvine._model.functions import Kernel
from skvine._rows import Sample
from skvine.terms._additive import Basis, _scales
from skvine.terms._design import Design
from skvine.terms._inputs import fit_encoding
from skvine.terms._kernel import _squared_gradients, solve_kernel
from skvine.terms._ridge import _PENALTIES, Ridge


def rows_of(n, p, groups=None):
    rng = generator(0)
    X, draws = rng.normal(size=(n, p)), rng.integers(1, 4, n)
    weights = draws * rng.uniform(0.5, 2, n)
    sample = Sample(weights, weights**2 / draws, draws, groups)
    folds = (np.arange(n) if groups is None else groups) % 4
    y = 3 + X[:, 0] + rng.normal(size=n)
    return X, Design(fit_encoding(X, weights, (), X[0]).encode(X), y, sample, folds, robust=False)


def refitted(X, rows, penalty, weights):
    variance = rows.shares @ (X - rows.shares @ X) ** 2
    return linear_model.Ridge(penalty * variance.sum()).fit(X, rows.y, weights)


@pytest.mark.parametrize("shape", [(24, 2), (24, 10), (12, 30)])
def test_the_penalty_and_the_folds_are_those_of_refitting(shape):
    X, rows = rows_of(*shape)
    ridge, one_draw = Ridge(X.copy(), rows), np.diag(rows.shares / rows.sample.counts)

    def loss(penalty):
        fits = (refitted(X, rows, penalty, rows.shares - draw) for draw in one_draw)
        return rows.loss(rows.y - [fit.predict(X)[i] for i, fit in enumerate(fits)])

    losses = {penalty: loss(penalty) for penalty in _PENALTIES}
    # Losses that agree to six digits tie, and then the largest penalty wins.
    best = min(reversed(losses), key=lambda penalty: np.log(losses[penalty]).round(6))
    assert ridge.loss == pytest.approx(losses[best])
    for kept, found in (True, ridge.whole()), (rows.folds != 2, ridge.without(2)):
        fit = refitted(X, rows, best, rows.shares * kept)
        assert_allclose(np.append(*found), np.append(fit.intercept_, fit.coef_), atol=1e-6)


def test_with_groups_the_penalty_is_chosen_without_whole_groups():
    X, rows = rows_of(40, 6, np.arange(40) // 5)

    def loss(penalty):
        fits = [refitted(X, rows, penalty, rows.shares * (rows.folds != k)) for k in range(4)]
        return rows.loss(rows.y - np.choose(rows.folds, [fit.predict(X) for fit in fits]))

    assert Ridge(X.copy(), rows).loss == pytest.approx(min(map(loss, _PENALTIES[::2])))


def test_the_kernel_is_materns_and_so_is_its_gradient():
    (_, rows), rng = rows_of(30, 3), generator(1)
    kernel = Kernel(
        rows.columns(POSITIONS),
        np.array([0.2, 1, 2]),
        rng.normal(size=(8, 3)),
        1.0,
        rng.normal(size=8),
    )

    def value(places):
        heights = Matern(np.sqrt(3), nu=1.5)(places * kernel.scales, kernel.centres)
        return 1 + heights @ kernel.coefficients

    places = rows.positions
    assert_allclose(kernel.evaluate(rows.table)[:, 0], value(places))
    slopes = [(value(places + step) - value(places - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_allclose(_squared_gradients(kernel, rows), np.square(slopes) @ rows.shares, 1e-6)


def test_a_subset_of_rows_keeps_their_weighted_mean_and_every_fold():
    _, rows = rows_of(20_000, 1)
    few = rows.at_most(2000)
    assert len(few) <= 2000
    assert set(few.folds) == set(rows.folds)
    assert few.shares @ few.y == pytest.approx(rows.shares @ rows.y, abs=0.1)


@pytest.mark.parametrize("n_rows", [15, 200])
def test_one_column_for_a_flag_fits_as_all_its_terms_would(n_rows):
    rng, weights = generator(0), np.ones(n_rows)
    X = np.c_[rng.normal(size=n_rows), np.arange(n_rows) % 4, 3 * (np.arange(n_rows) % 5 == 0)]
    y = np.sin(2 * X[:, 0]) + (X[:, 1] == 2) + X[:, 2] + 0.3 * rng.normal(size=n_rows)
    table, sample = fit_encoding(X, weights, [1], X[0]).encode(X), Sample(*[weights] * 3)
    rows, waves = Design(table, y, sample, np.arange(n_rows) % 4, robust=False), np.arange(1, 4)
    cosines = np.cos(np.pi * rows.ranks[..., None] * waves) * waves**-1.5
    terms, basis, model = np.dstack([rows.values, cosines]), Basis(rows, len(waves)), None
    for _ in range(2):
        design = (terms * (_scales(model) if model else 1)).reshape(n_rows, -1)
        model = basis.solve(rows, 2.0, model).model
        plain = linear_model.Ridge(2.0).fit(design, y)
        assert_allclose(model.evaluate(table)[:, 0], plain.predict(design), atol=1e-8)


@pytest.mark.parametrize("times", [1, 5])
def test_the_degrees_of_freedom_are_the_trace_of_the_hat_matrix(times):
    X, rows = rows_of(30, 6)
    centred = X - rows.shares @ X
    gram = times * (centred.T * rows.sample.weights) @ centred
    trace = 1 + np.trace(np.linalg.solve(gram + 40 * np.eye(6), gram))
    assert Ridge(X.copy(), rows, alpha=40).freedom(times) == pytest.approx(trace)


def test_only_an_intricate_target_gets_all_the_kernels_centres():
    X, rows = rows_of(1000, 2)
    rows = replace(rows, sample=Sample(np.ones(1000), np.ones(1000), np.ones(1000, int)))
    wavy = replace(rows, y=np.sin(4 * X).prod(axis=1))
    counts = [len(solve_kernel(500, 3, None, own).model.centres) for own in (rows, wavy)]
    assert counts == [250, 500]


def test_every_input_gets_its_interpolated_ranks():
    rng = generator(0)
    X = np.c_[rng.normal(size=90), rng.integers(2, size=90), rng.integers(4, size=(90, 2))]
    encoding = fit_encoding(X, np.ones(90), [3], X[0])
    within, ranks, _ = np.hsplit(encoding.encode(X + np.array([1, 0.3, -0.4, 0])), 3)
    curves = zip(within.T, encoding.knots, encoding.ranks, strict=True)
    assert_allclose(ranks.T, [np.interp(*curve) for curve in curves])
