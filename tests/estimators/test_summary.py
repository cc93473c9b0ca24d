import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from seeds import generator

from skvine import VineBayesClassifier, VineCopulaRegressor, VineDensity, VineStructure


def flat(summary):
    return " ".join(summary.split())


def test_it_fits_the_screen_and_escapes_what_the_user_wrote(case, mixed):
    X, y = mixed
    X = X.add_prefix("<i>a long name, as a spreadsheet's heading may be, for the ")
    model = case.fit(X[:150], y[:150], truncation=2)
    for summary in model.summary(), model.summary(full=True):
        assert max(map(len, summary.splitlines())) <= 100
        page = summary._repr_html_()
        assert "<table>" in page
        assert "&lt;i&gt;" in page
        assert "<i>" not in page
    share = X[:150].isna().any(axis=1).mean()
    assert f"150 rows of 7 columns, {share:.1%} with a missing value" in summary
    assert "of the training rows" in summary
    # The short one ends with a hint, which can be longer than all that it leaves out.
    assert len(model.summary().partition("summary(full=True)")[0].strip()) <= len(summary)
    assert pickle.loads(pickle.dumps(summary)).records == summary.records
    assert {"tree", "given", "tau", "copula"} <= set(pd.DataFrame(summary.records))


@pytest.mark.parametrize(
    ("switch", "is_on", "said"),
    [
        (lambda u: np.where(u > 0.7, "yes", "no"), lambda s: s == "yes", r"s = (yes|no)$"),
        (lambda u: 10 + 40 * u, lambda s: s > 30, r"s above (29|30)(\.\d)?$"),
        (lambda u: (5 * u).astype(int), lambda s: s > 1, r"s (above 1|from 2)$"),
        (
            lambda u: pd.Timestamp("2020-01-01") + pd.to_timedelta((366 * u).round(), "D"),
            lambda s: s > "2020-07-01",
            r"s above 2020-0[67]-",
        ),
    ],
)
def test_a_cut_is_named_in_the_columns_own_units(switch, is_on, said):
    rng = generator(0)
    X = pd.DataFrame({"x": rng.normal(size=2000), "s": switch(rng.permutation(2000) / 2000)})
    # With a slope on one side only, it is not as simple to say that the effect of s differs with x.
    y = np.where(is_on(X.s), X.x, 0) + 0.3 * rng.normal(size=2000)
    summary = VineCopulaRegressor().fit(X, y).summary()
    best = max((r for r in summary.records if r["split"]), key=lambda r: r["gain"])
    assert best["feature"] == "x"
    assert re.match(said, best["split"])
    assert best["split"] in summary


def test_what_is_shown_is_what_predicts():
    rng = generator(0)
    X = rng.normal(size=(60, 2))
    y = X.sum(axis=1) + rng.normal(size=60)
    options = {"families": "gaussian", "truncation": None, "target_margin": norm, "margins": norm}
    model = VineCopulaRegressor(**options).fit(X, y)
    summary = model.summary(full=True)
    # The chain is Gaussian throughout, so its spread follows from the taus and the widening.
    left = np.prod([np.cos(np.pi / 2 * record["tau"]) for record in summary.records])
    widening = float(re.search(r"widens its intervals by about ([\d.]+)%", summary)[1]) / 100
    width = np.ptp(model.predict_interval([X.mean(axis=0)], 0.5))
    assert model.chain_weights_ == {"ranks": 1}
    assert width == pytest.approx(2 * norm.ppf(0.75) * y.std() * left * (1 + widening), rel=2e-3)


@pytest.mark.parametrize("location", [None, "linear"])
@pytest.mark.parametrize("kind", ["formula", "product", "noise"])
def test_a_full_summary_lists_the_chains_that_have_weight_and_no_other(kind, location):
    X = generator(0).normal(size=(300, 4))
    signal = {"formula": 30 * X.sum(axis=1), "product": 4 * X[:, 0] * X[:, 1], "noise": 0}[kind]
    model = VineCopulaRegressor(location=location).fit(X, signal + generator(1).normal(size=300))
    summary, weights = model.summary(full=True), model.chain_weights_
    assert sum(weights.values()) == pytest.approx(1)
    assert {record["chain"] for record in summary.records} == {k for k, w in weights.items() if w}
    assert len({tuple(record) for record in summary.records}) == 1
    assert all((f"Chain {name!r}" in summary) == (weight > 0) for name, weight in weights.items())
    if kind == "formula":
        assert weights.get("ranks", 0) < 0.1
    assert not re.search("stage|vine_|Calibration", model.summary())


def test_a_mostly_missing_column_does_not_choose_the_rows_of_the_fits_figure():
    rng = generator(0)
    X = rng.normal(size=(1500, 2))
    y = 3 * X[:, 0] + rng.normal(size=1500)
    X[np.abs(y) > 0.2, 1] = np.nan
    text = flat(VineCopulaRegressor().fit(X, y).summary())
    stated = float(re.search(r"\(([\d.]+) without features", text)[1])
    assert stated == pytest.approx(np.abs(y - np.median(y)).mean(), rel=0.25)
    assert "optimistic" in text


def test_a_classifiers_figures_are_those_of_new_rows():
    rng = generator(0)
    X, y = rng.normal(size=(400, 25)), rng.random(400) < 0.5
    text = flat(VineBayesClassifier(truncation=3).fit(X.round(1), y).summary())
    loss, plain = map(float, re.search(r"log loss ([\d.]+) \(([\d.]+) without", text).groups())
    assert "held out" in text
    assert loss > plain - 0.025
    assert max(map(float, re.findall(r"x\d+ +\w+ +([\d.]+)", text))) < 0.03


@pytest.mark.parametrize(
    "options", [{"truncation": 1}, {"structure": VineStructure.d_vine([0, 1])}]
)
def test_further_stages_are_not_hidden(options):
    rng = generator(0)
    X = rng.normal(size=(400, 2))
    y = X[:, 0] + X[:, 1] + X[:, 0] * X[:, 1] + 0.3 * rng.normal(size=400)
    model = VineCopulaRegressor(**options).fit(X, y)
    assert f"in {len(model.vines_)} stages. vine_ is the first stage only" in flat(
        model.summary(full=True)
    )
    assert "of one vine" in model.set_params(n_stages=1).fit(X, y).summary(full=True)


def test_a_features_information_is_that_of_two_normal_classes():
    rng = generator(0)
    y = np.arange(12_000) % 2
    X = rng.normal(size=(12_000, 3)) + np.outer(y, [0, 10, 2])
    shown = re.findall(r"x(\d) +continuous +([\d.]+)", VineBayesClassifier().fit(X, y).summary())
    assert [name for name, _ in shown] == ["1", "2", "0"]
    # A binary Gaussian channel at a signal-to-noise ratio of 1 carries 0.486 bits.
    assert [float(share) for _, share in shown] == pytest.approx([1, 0.486, 0], abs=0.03)


def test_a_wide_table_has_a_short_summary():
    X = generator(0).normal(size=(100, 40)).cumsum(axis=1)
    summary = VineDensity(truncation=1).fit(X).summary()
    assert len(summary.splitlines()) < 45
    assert len(summary.records) == 39
