"""The chances of events, and draws given ranges, in the columns' own units."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtri
from seeds import generator, seeded

from skvine import VineDensity, VineStructure, load, save
from skvine._model.density.simulation import simulate
from skvine._vine.structure import sampling_order

LOADINGS = np.array([0.8, 0.7, 0.6, 0.5])


@pytest.fixture(scope="module")
def normal():
    """A density, and the means and covariances of the normal distribution that it equals."""
    rng = generator(0)
    Z = rng.normal(size=(1000, 1)) * LOADINGS + rng.normal(size=(1000, 4)) * np.sqrt(
        1 - LOADINGS**2
    )
    X = pd.DataFrame(Z, columns=list("abcd"))
    model = VineDensity(families="gaussian", margins=stats.norm, truncation=None).fit(X)
    return model, Z.mean(axis=0), np.cov(Z.T, ddof=0)


def test_the_worst_thousandth_of_one_column(normal):
    model, mean, cov = normal
    spread = np.sqrt(cov[2, 2])
    event = {"c": (-np.inf, mean[2] + spread * ndtri(0.001))}
    assert model.probability(event) == pytest.approx(0.001, rel=0.002)
    draws = model.sample(4096, seeded(0), event, quasi=True)
    shift = -cov[2] / spread * stats.norm.pdf(ndtri(0.001)) / 0.001
    assert_allclose(draws.mean(), mean + shift, atol=0.01)
    assert draws["a"].nunique() == 4096


def test_a_rare_event_in_three_columns(normal):
    model, mean, cov = normal
    limits = np.array([3.0, 4.0])
    found = model.probability({"a": (limits, None), "c": (limits, np.inf), 3: (limits, None)})
    three = stats.multivariate_normal(cov=cov[np.ix_([0, 2], [0, 2])])
    for limit, chance in zip(limits, found, strict=True):
        # Given a and c, d is normal. The grid covers the part of their tail that matters.
        steps = limit + (np.arange(300) + 0.5) / 100
        points = np.stack(np.meshgrid(steps - mean[0], steps - mean[2]), axis=-1)
        slopes = np.linalg.solve(three.cov, cov[[0, 2], 3])
        rest = stats.norm(mean[3] + points @ slopes, np.sqrt(cov[3, 3] - slopes @ cov[[0, 2], 3]))
        assert chance == pytest.approx((three.pdf(points) * rest.sf(limit)).sum() / 1e4, rel=0.05)


def tables():
    rng, n = generator(0), 600
    z = rng.normal(size=(4, n)) + rng.normal(size=n)
    subject = rng.integers(20, size=n)
    effects = rng.normal(size=(2, 20)) * 2
    kind = np.array(list("pqr"))[np.digitize(z[3], [-1, 1])]
    counts = np.digitize(z[:2], [-1, 0, 1])
    return {
        "mixed": (
            {"x": np.exp(z[0] / 2), "y": np.maximum(z[1], 0), "n": counts[0] + counts[1]},
            {},
        ),
        "pool": (
            {"x": z[0] / 2 + 4 * (kind == "p"), "y": z[1] - 3 * (kind == "p"), "n": counts[1]},
            {"n_components": 2, "n_estimators": 2},
        ),
        "level effects": (
            {
                "x": z[0] / 2 + effects[0, subject],
                "y": z[1] / 2 + effects[1, subject],
                "n": np.digitize(z[2], [-1, 0, 1]),
                "subject": [f"s{k}" for k in subject],
            },
            {},
        ),
        "frequencies": ({"x": counts[0], "y": counts[1], "n": (counts[0] + counts[1]) % 4}, {}),
    }, kind


@pytest.fixture(scope="module", params=["mixed", "pool", "level effects", "frequencies"])
def drawn(request):
    """A model with each kind of part, and its plain draws, which know nothing of conditions."""
    found, kind = tables()
    columns, options = found[request.param]
    X = pd.DataFrame(columns | {"kind": kind})
    model = VineDensity(families=["gaussian", "clayton"], **options).fit(X)
    assert request.param in ("mixed", "pool", *model.part_weights_)
    return model, model.encoder_.decode(simulate(model.model_, 40_000, generator(1), {}, True))


def events(rows):
    x, y = rows["x"].quantile([0.3, 0.8], "lower"), rows["y"].quantile(0.5, "lower")
    found = [{"x": tuple(x), "y": (None, y)}, {"y": (y, None), "n": (1, 2), "kind": "q"}]
    found.append({"x": (x[0.8], None), "n": 1})
    return found + [{"subject": "s3", "y": (None, rows["y"].quantile(0.9))}] * ("subject" in rows)


def meets(rows, event):
    inside = np.ones(len(rows), dtype=bool)
    for name, condition in event.items():
        low, high = condition if isinstance(condition, tuple) else (condition, condition)
        inside &= (low is None or rows[name] >= low) & (high is None or rows[name] <= high)
    return inside


def test_chances_are_the_shares_of_plain_draws(drawn):
    model, rows = drawn
    for event in events(rows):
        share = meets(rows, event).mean()
        error = 0.03 * share + 4 * np.sqrt(share / len(rows)) + 1e-4
        assert model.probability(event) == pytest.approx(share, abs=error)
    assert model.probability({}) == 1


def test_conditional_draws_are_like_the_plain_draws_that_meet_the_event(drawn):
    model, rows = drawn
    for event in events(rows):
        if len(kept := rows[meets(rows, event)]) < 100:
            continue
        draws = model.sample(2000, seeded(0), event)
        assert meets(draws, event).all()
        for name in "x", "y", "n":
            error = kept[name].std() * (0.03 + 4 * np.sqrt(1 / len(kept) + 1 / 2000))
            assert draws[name].mean() == pytest.approx(kept[name].mean(), abs=error + 1e-9)


def test_each_row_may_have_its_own_range_and_level(drawn):
    model, rows = drawn
    tops = rows["x"].quantile(np.linspace(0.3, 0.9, 40), "lower").to_numpy()
    kinds = ["p", "q"] * 20
    draws = model.sample(random_state=seeded(0), given={"x": (None, tops), "kind": kinds})
    assert np.all(draws["x"] <= tops)
    assert draws["kind"].tolist() == kinds


def test_levels_that_come_in_combinations():
    rng = generator(0)
    shop = rng.integers(12, size=900)
    item = (shop + rng.integers(3, size=900)) % 12
    x, y = 2 * (rng.normal(size=(2, 12))[:, shop] + rng.normal(size=(2, 12))[:, item])
    X = pd.DataFrame({"x": x, "y": y}) + rng.normal(size=(900, 2)) / 2
    X = X.assign(shop=[f"s{k}" for k in shop], item=[f"i{k}" for k in item])
    model = VineDensity(families="gaussian").fit(X)
    assert model.model_.level_vine.combinations is not None
    rows = model.encoder_.decode(simulate(model.model_, 40_000, generator(1), {}))
    event = {"shop": "s2", "x": (rows["x"][rows["shop"] == "s2"].median(), None)}
    kept, draws = rows[meets(rows, event)], model.sample(3000, seeded(0), event)
    assert model.probability(event) == pytest.approx(len(kept) / len(rows), rel=0.1)
    shares = (own["item"].value_counts(normalize=True) for own in (kept, draws))
    assert pd.Series.sub(*shares, fill_value=0).abs().max() < 0.05


def test_draws_in_a_range_keep_their_step_and_their_sum():
    a, b = generator(0).normal(50, 10, (2, 400)).round(1)
    model = VineDensity().fit(pd.DataFrame({"a": a, "b": b, "total": (a + b).round(1)}))
    for name in "a", "total":
        low = 1.2 * model.marginals_[name].ppf(0.5).round() + 0.03
        draws = model.sample(300, seeded(0), {name: (low, low + 0.3)})
        assert draws[name].between(low, low + 0.3).all()
        assert_allclose(draws, draws.round(1), atol=1e-9)
        assert_allclose(draws["a"] + draws["b"], draws["total"])


def test_ranges_of_ordered_labels_and_dates():
    z = generator(0).normal(size=1000)
    X = pd.DataFrame(
        {
            "grade": pd.Categorical.from_codes(np.digitize(z, [-1, 0, 1]), list("DCBA"), True),
            "day": pd.Timestamp("2020-06-01") + pd.to_timedelta((100 * z).round(), "D"),
        }
    )
    model, start = VineDensity(families="gaussian").fit(X), pd.Timestamp("2020-06-01")
    assert model.probability({"grade": ("C", "B")}) == pytest.approx(np.mean(abs(z) < 1), abs=0.01)
    assert model.marginals_["grade"].cdf("C") == pytest.approx(np.mean(z < 0), abs=0.01)
    assert model.marginals_["grade"].ppf([0.01, 0.99]).tolist() == ["D", "A"]
    assert model.marginals_["day"].sf(start) == pytest.approx(np.mean(z > 0), abs=0.05)
    assert model.sample(50, seeded(0), {"day": (start, None)})["day"].min() >= start


def test_every_vine_of_a_pool_starts_from_the_conditioning_columns(tmp_path):
    rng = generator(0)
    X = rng.normal(size=(300, 6)).cumsum(axis=1) + 8 * (rng.random((300, 1)) < 0.5)
    X[:20, 2] = np.nan
    options = {"n_components": "auto", "n_estimators": 3, "families": "gaussian"}
    model = VineDensity(conditioning=[5, 0, 3], **options).fit(X)
    save(model, tmp_path / "model")
    for own in model, load(tmp_path / "model"):
        assert set(own.vine_.structure.order[:3]) == {0, 3, 5}
        assert all(sampling_order(c.vine.structure, [0, 3, 5]) for c in own.model_.components)
    with pytest.raises(ValueError, match="cannot start"):
        VineDensity(VineStructure.d_vine(range(6)), conditioning=[0, 5]).fit(X)


def test_a_table_of_far_values_is_told_how_many_draws_are_effective():
    X = generator(0).normal(size=(300, 9)).cumsum(axis=1)
    model = VineDensity(VineStructure.d_vine(range(9)), families="gaussian").fit(X)
    given = np.where(np.arange(9) % 8, np.nan, X[:40])
    given[:, 0], given[:, 8] = 1e6, -1e6
    with pytest.warns(UserWarning, match="effective sample"):
        model.sample(given=given, random_state=seeded(0))


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"size": (2, 1)}, "empty range"),
        ({"size": (1, 1)}, "empty range"),
        ({"colour": ("blue", "red")}, "no order"),
        ({"colour": "pink"}, "no level 'pink'"),
        ({"other": (0, 1)}, "not a column"),
        ({"size": (0, 1, 2)}, "a tuple"),
    ],
)
def test_bad_events(mixed_model, event, message):
    for ask in mixed_model.probability, lambda given: mixed_model.sample(5, given=given):
        with pytest.raises(ValueError, match=message):
            ask(event)


@pytest.fixture(scope="module")
def mixed_model(mixed):
    return VineDensity(families="gaussian", truncation=1).fit(mixed[0])


def test_events_without_probability(mixed_model):
    for event in {"size": (-2, -1)}, {"count": (1.2, 1.8)}:
        assert mixed_model.probability(event) == 0
        with pytest.raises(ValueError, match="empty under the model"):
            mixed_model.sample(5, given=event)
    with pytest.raises(ValueError, match="continuous column 'size'"):
        mixed_model.probability({"size": 1.0})
