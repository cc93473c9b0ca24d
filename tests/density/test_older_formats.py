"""What older formats kept beside their rules is now part of them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvine import VineDensity, load, save
from skvine._columns import Column
from skvine._columns._raw import read_array
from skvine._stored import restore, state_of


def test_a_column_that_format_1_never_saw_negative_is_mirrored_at_zero():
    model = VineDensity().fit(np.random.default_rng(0).normal(1, 1, size=(100, 2)))
    state = {name: value for name, value in state_of(model).items() if name != "rules_"}
    plain, mirrored = (
        restore("VineDensity", 1, state | {"never_negative_": np.array([flag, False])})
        for flag in (False, True)
    )
    rows = plain.sample(200, 0)
    assert rows.min(axis=0).max() < 0
    assert_array_equal(mirrored.sample(200, 0), np.c_[np.abs(rows[:, 0]), rows[:, 1]])
    assert plain.never_negative_.tolist() == [False, False]
    assert mirrored.never_negative_.tolist() == [True, False]


def test_format_2_goes_on_rounding_a_share_of_its_draws_to_coarser_steps():
    model = VineDensity().fit(np.random.default_rng(0).lognormal(10, 0.5, (200, 1)).round())
    state = state_of(model.rules_.resolutions[0])
    state |= {"heaps": state.pop("heaping"), "only_heaps": state.pop("only_heaped")}
    old = restore("grain", 2, state | {"coarser": np.array([100.0]), "shares": np.array([0.5])})
    model.rules_ = replace(model.rules_, resolutions=(old,))
    assert 0.45 < np.mean(model.sample(2000, 0) % 100 == 0) < 0.55


@pytest.mark.parametrize("version", [2, 3])
def test_the_older_names_of_a_column_and_a_resolution_build_the_live_classes(version, tmp_path):
    fields = {"name": "city", "kind": "nominal", "levels": ("São Paulo", "Rio"), "spellings": ()}
    column = restore("lenient_column", 3, fields)
    if version == 2:
        (column,) = restore("schema", 2, {"columns": (Column(**fields),)}).columns
    model = VineDensity().fit(np.random.default_rng(0).lognormal(10, 0.5, (200, 1)).round())
    state = state_of(model.rules_.resolutions[0])
    state |= {"coarser": np.array([100.0]), "shares": np.array([0.5])}
    for part in column, restore("grain", version, state):
        save(part, tmp_path / "part.json")
        copy = load(tmp_path / "part.json")
        assert type(copy) is type(part)
        assert "_legacy" not in type(part).__module__
        assert repr(copy) == repr(part)
    labels = read_array(np.array(["sao-paulo"], dtype=object), "city")
    assert column.encode(labels)[0] == 0
    assert np.isnan(Column(**fields).encode(labels)[0])
