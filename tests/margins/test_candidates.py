"""A margin chosen from a list of SciPy families."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator, seeded
from sklearn import clone

import skvine
from skvine import VineBayesClassifier, VineCopulaRegressor, VineDensity

FAMILIES = [stats.norm, stats.logistic, stats.t, stats.skewnorm, stats.gumbel_r]


def chosen(x, margins, sample_weight=None, **parameters):
    model = VineDensity(margins={0: margins}, **parameters)
    return model.fit(np.c_[x], sample_weight=sample_weight).margins_["x0"]


def test_the_choice_is_the_best_of_scipys_own_fits_under_each_criterion():
    choices = []
    truths = stats.norm(), stats.t(2), stats.t(9), stats.skewnorm(2), stats.gumbel_r()
    samples = [truth.rvs(250, random_state=seeded(1)) for truth in truths]
    # Even quantiles of slight skews make sure of cases on which the criteria differ.
    samples += [stats.skewnorm(a).ppf((np.arange(250) + 0.5) / 250) for a in (1, 1.5, 1.8)]
    for x in samples:
        fits = [family.fit(x) for family in FAMILIES]
        logliks = [family.logpdf(x, *fit).sum() for family, fit in zip(FAMILIES, fits, strict=True)]
        for criterion, cost in ("loglik", 0), ("aic", 1), ("bic", np.log(250) / 2):
            best = FAMILIES[np.argmax(logliks - cost * np.array(list(map(len, fits))))].name
            assert chosen(x, FAMILIES, criterion=criterion) == best
            choices.append(best)
    # The cases tell both the families and the criteria apart.
    assert len(set(choices)) >= 4
    assert choices[0::3] != choices[1::3] != choices[2::3]


def test_counts_choose_among_discrete_families():
    families = stats.poisson, stats.nbinom, stats.geom  # the last cannot give a 0
    for truth in stats.poisson(3), stats.nbinom(2, 0.3):
        assert (
            chosen(truth.rvs(300, random_state=seeded(0)), families, criterion="bic")
            == truth.dist.name
        )


def test_weights_count_in_the_criterion():
    # Even quantiles have the family's own slight skew, which a random sample of 100 may not.
    x, families = (
        stats.skewnorm(1.5).ppf((np.arange(100) + 0.5) / 100),
        [stats.norm, stats.skewnorm],
    )
    assert chosen(x, families, criterion="bic") == "norm"
    weights = np.full(100, 100)
    often = chosen(x, families, weights, criterion="bic", weight_type="frequency")
    assert often.startswith("skewnorm")


def test_a_regression_is_the_one_with_the_chosen_families_and_can_be_stored(tmp_path):
    rng = generator(0)
    z = rng.normal(size=300)
    X = pd.DataFrame({"even": z, "skewed": np.exp(rng.normal(z / 2)), "label": z > 0})
    y, families = np.exp(rng.normal(z, 0.5)), [stats.norm, stats.lognorm]
    model = VineCopulaRegressor(margins=families, target_margin=families, criterion="bic").fit(X, y)
    assert (model.margins_["even"], model.margins_["skewed"]) == ("norm", "lognorm")
    assert model.target_margin_ == "lognorm"
    assert "margin: lognorm" in model.summary()
    named = {"even": stats.norm, "skewed": stats.lognorm}
    plain = clone(model).set_params(margins=named, target_margin=stats.lognorm).fit(X, y)
    assert_allclose(model.predict(X), plain.predict(X))
    skvine.save(model, tmp_path / "model.json")
    assert_array_equal(skvine.load(tmp_path / "model.json").fit(X, y).predict(X), model.predict(X))


def test_each_class_chooses_its_own():
    x = np.r_[
        stats.gumbel_l.rvs(size=200, random_state=seeded(0)),
        stats.gumbel_r.rvs(size=200, random_state=seeded(1)),
    ]
    model = VineBayesClassifier(margins=[stats.gumbel_r, stats.gumbel_l])
    densities = model.fit(np.c_[x], np.arange(400) // 200).densities_
    assert [own.margins_["x0"] for own in densities] == ["gumbel_l", "gumbel_r"]


@pytest.mark.parametrize(
    ("margins", "message"),
    [
        ([], "the list is empty"),
        ([stats.norm, "kde"], "got 'kde'"),
        ([stats.norm, stats.poisson], "mixes discrete and continuous"),
        ([stats.poisson, stats.geom], "poisson cannot give .* geom cannot give"),
    ],
)
def test_a_bad_list_is_refused(margins, message):
    x = np.arange(-5.0, 15.0)
    with pytest.raises(ValueError, match=f"margins, for column 'x0'.*{message}"):
        chosen(x, margins)
    with pytest.raises(ValueError, match=f"target_margin.*{message}"):
        VineCopulaRegressor(target_margin=margins).fit(np.c_[x], x)
