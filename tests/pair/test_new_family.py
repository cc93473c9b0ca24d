"""A family that is only registered joins its groups, and is fitted and stored."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from seeds import seeded

import skvine
from skvine import PairCopula
from skvine._pair.families import FAMILIES, Family
from skvine._pair.families.base import LINEAR, Parameter
from skvine._pair.selection import PairSelector


class FGM(Family):
    name = "fgm"
    parameters = (Parameter("theta", -1, 1, LINEAR, 21, fitted=(-0.999, 0.999)),)

    def logpdf(self, x, y, params):
        return np.log1p(params[0] * (1 - 2 * ndtr(x)) * (1 - 2 * ndtr(y)))

    def cdf(self, x, y, params):
        return ndtr(x) * ndtr(y) * (1 + params[0] * ndtr(-x) * ndtr(-y))

    def cond(self, x, y, params):
        return ndtri(ndtr(y) * (1 + params[0] * (1 - 2 * ndtr(x)) * ndtr(-y)))


@pytest.fixture
def fgm(monkeypatch):
    monkeypatch.setitem(FAMILIES, "fgm", FGM())
    return FAMILIES["fgm"]


def members(families, estimation="mle"):
    return set(PairSelector.checked(families, "aic", estimation, None).families)


def test_the_built_in_groups():
    by_tau = {"independence", "gaussian", "student", "clayton", "gumbel", "frank", "joe"}
    assert members("parametric", "itau") == by_tau
    assert members("parametric") == by_tau | {"bb1", "bb6", "bb7", "bb8", "tawn"}
    assert members("auto") == by_tau | {"bb1", "bb8", "nonparametric"}
    assert members("nonparametric") == {"independence", "nonparametric"}
    assert members("all") == members("parametric") | {"nonparametric"}


def test_a_new_family_joins_parametric_and_all(fgm):
    groups = "auto", "parametric", "nonparametric", "all"
    assert [group for group in groups if "fgm" in members(group)] == ["parametric", "all"]
    assert "fgm" not in members("all", "itau")
    with pytest.raises(ValueError, match="family must be"):
        PairCopula.from_tau("fgm", 0.1)


def test_a_new_family_may_declare_more(fgm):
    fgm.groups, fgm.fits_by_tau = ("auto",), True
    assert "fgm" in members("auto", "itau") - members("all")
    assert PairCopula.from_tau("fgm", 0.1).params == pytest.approx([0.45], abs=1e-3)


def test_a_new_family_is_fitted_and_stored_but_not_exported(fgm, tmp_path):
    u = PairCopula("fgm", 0.7).sample(3000, seeded(0))
    copula = PairCopula.select(u, families=["independence", "fgm"])
    assert copula.params == pytest.approx([0.7], abs=0.2)
    assert PairCopula.select(u, families="parametric").tau == pytest.approx(copula.tau, abs=0.05)
    skvine.save(copula, tmp_path / "pair.json")
    assert skvine.load(tmp_path / "pair.json").family == "fgm"
    with pytest.raises(ValueError, match=r"no counterpart .* 'fgm'"):
        skvine.save_vinecopulib(copula, tmp_path / "export.json")
    assert not (tmp_path / "export.json").exists()
