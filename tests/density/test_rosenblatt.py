"""The transform is that of the whole model."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator

from skvine import VineDensity
from skvine._model.density.simulation import simulate
from skvine._stored import restore, state_of

pytestmark = pytest.mark.filterwarnings("ignore::skvine.DataWarning")


def subjects(n_subjects=30, noise=0.2):
    """A free column, a subject, two columns that it shifts, and a count that it shifts."""
    rng = generator(0)
    subject, free = rng.integers(n_subjects, size=600), rng.normal(size=600)
    a, b, c = rng.normal(size=(3, n_subjects))[:, subject] + noise * rng.normal(size=(3, 600))
    return np.c_[free, subject, a + noise * free, np.exp(b / 2), rng.binomial(6, stats.norm.cdf(c))]


def two_keys():
    rng = generator(0)
    shop = rng.integers(12, size=900)
    item = (5 * shop + rng.integers(4, size=900)) % 12
    effects = rng.normal(size=(2, 12, 2))
    values = effects[0, shop] + effects[1, item] + 0.2 * rng.normal(size=(900, 2))
    return np.c_[values[:, 0], shop, values[:, 1], item]


def contingency_table():
    rng = generator(0)
    cells = rng.choice(27, size=1500, p=rng.dirichlet(np.full(27, 0.5)))
    return np.transpose(np.unravel_index(cells, (3, 3, 3))).astype(float)


def bent():
    x = generator(0).normal(size=(300, 4))
    return np.c_[x[:, 0], x[:, 0] ** 2 + x[:, 1], x[:, 1] + x[:, 2], np.exp(x[:, 2] / 2) + x[:, 3]]


NOMINAL, POOL = {"feature_types": {1: "nominal"}}, {"n_components": "auto", "n_estimators": 3}
CASES = {
    "pool": (bent, POOL, "normal"),
    "levels": (subjects, NOMINAL, "level effects"),
    "levels and a pool, evenly": (lambda: subjects(noise=0.7), NOMINAL | POOL, "level effects"),
    "two keys": (two_keys, {"feature_types": {1: "nominal", 3: "nominal"}}, "level effects"),
    "frequencies": (contingency_table, {"families": ["gaussian"]}, "frequencies"),
}


@pytest.fixture(scope="module", params=CASES)
def model(request):
    table, options, part = CASES[request.param]
    fitted = VineDensity(**options).fit(table())
    assert part in fitted.part_weights_
    if "evenly" in request.param:
        evenly = replace(fitted.model_.level_vine, share=0.5)
        fitted.model_ = replace(fitted.model_, level_vine=evenly)
    return fitted


def test_the_models_draws_become_independent_and_uniform(model):
    rng = generator(1)
    low, high = np.moveaxis(model.model_.rosenblatt(simulate(model.model_, 16_000, rng, {})), 2, 0)
    u = low + (high - low) * rng.random(low.shape)
    assert max(stats.kstest(column, "uniform").statistic for column in u.T) < 0.035
    for values in u, np.abs(u - 0.5):
        assert np.abs(np.corrcoef(values.T) - np.eye(u.shape[1])).max() < 0.07


def test_the_inverse_inverts(model):
    rows = model.sample(200, random_state=0)
    assert_allclose(model.inverse_transform(model.transform(rows)), rows, atol=1e-5)


def test_a_missing_value_stays_missing_and_spoils_no_other(model):
    rows = model.sample(100, random_state=0)
    rows[generator(0).random(rows.shape) < 0.3] = np.nan
    u = model.transform(rows)
    assert_array_equal(np.isnan(u), np.isnan(rows))
    assert_allclose(model.inverse_transform(u), rows, atol=1e-4)


def test_a_model_of_format_3_keeps_its_effects_and_leaves_them_out_of_its_transform():
    mixture = VineDensity(**NOMINAL).fit(subjects()).model_
    state = state_of(mixture.level_vine)
    tables = zip(*(state.pop(name) for name in ("keys", "shifts", "scales", "errors")), strict=True)
    fields = "key", "shifts", "scales", "errors"
    effects = tuple(restore("key_effects", 3, dict(zip(fields, t, strict=True))) for t in tables)
    part = restore("level_vine", 3, state | {"effects": effects})
    kept = {name: getattr(mixture, name) for name in ("shares", "components", "order")}
    old = restore("mixture", 3, kept | {"level_vine": part})
    rows = simulate(mixture, 50, generator(0), {})
    assert_array_equal(old.log_density(rows), mixture.log_density(rows))
    assert_array_equal(old.rosenblatt(rows), mixture.without_levels.rosenblatt(rows))
