import gzip
import json
import os
import pickle
import pickletools
import random
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from persistence import fixtures
from persistence.fixtures import FORMATS, pickled
from persistence.models import outputs
from scipy import stats
from seeds import generator
from sklearn import clone, config_context
from sklearn.linear_model import Ridge

import skvine
from skvine import PairCopula, VineCopulaRegressor, VineDensity, load, save
from skvine._persistence.files import checksum
from skvine._stored import FORMAT, STORED_NAMES, restore, state_of
from skvine.structure import Dissmann

HERE = Path(__file__).parent
# "2_more" has what the first fixtures of format 2 lack. The same release stored it.
FOLDERS = ["2_more", *FORMATS]
NEWEST = FORMATS[-1]


def fixture(name, version=NEWEST):
    return gzip.decompress((HERE / f"format_{version}" / f"{name}.gz").read_bytes())


def expected(version=NEWEST):
    return json.loads((HERE / f"format_{version}" / "expected.json").read_text())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.mark.parametrize("version", FOLDERS)
def test_every_released_format_still_opens(version, path):
    models, record = pickle.loads(fixture("models.pickle", version)), expected(version)
    corrected = {
        name: values
        for own, name, words, values in fixtures.record(FORMAT, "answers.json.gz")["corrections"]
        if (own, words) == (version, "complete predict")
    }
    assert set(corrected) <= {"survival", "survival_located"}
    for name, values in record["outputs"].items():
        path.write_bytes(fixture(f"{name}.json", version))
        values = corrected.get(name, values)
        for model in load(path), models[name]:
            assert_allclose(outputs(model, record["rows"]), values, rtol=1e-6, atol=1e-9)
    assert repr(models["scorer"]) == "crps_scorer"


def test_an_older_model_gets_the_attributes_that_it_lacked():
    old, older = (pickle.loads(fixture("models.pickle", version)) for version in (2, 1))
    assert (old["regressor"].n_effective_, old["smooth"].target_bounds_) == (200, (0, np.inf))
    assert old["regressor"].target_type_ == older["regressor"].target_type_ == "continuous"
    assert old["density"].feature_bounds_["x3"] == (0, np.inf)
    assert np.isnan(older["regressor"].n_effective_)
    assert old["imputer"].summary().startswith("VineImputer")


def test_a_regression_in_format_1_integrates_a_gap_out():
    model = pickle.loads(fixture("models.pickle", 1))["regressor"]
    rows = np.array(expected(1)["rows"], dtype=object)
    gappy = rows.copy()
    gappy[:, 0] = np.nan
    widths = [np.ptp(model.predict_interval(X), axis=1).mean() for X in (rows, gappy)]
    assert widths[1] > 1.5 * widths[0]


def classes_in(part):
    """The stored classes of all that a model is made of."""
    if type(part) in STORED_NAMES:
        return {type(part)} | classes_in(list(state_of(part).values()))
    items = (
        part.values() if isinstance(part, dict) else part if isinstance(part, list | tuple) else ()
    )
    return set().union(*map(classes_in, items))


def test_the_fixtures_hold_every_stored_class_and_no_other_path():
    *older, newest = (classes_in(pickled(version)) for version in FORMATS)
    legacy = {cls for cls in STORED_NAMES if cls.__module__.startswith("skvine._legacy")}
    assert newest == set(STORED_NAMES) - legacy
    assert set().union(*older) >= legacy
    words = {word for _, word, _ in pickletools.genops(fixture("models.pickle"))}
    assert {word for word in words if str(word).startswith("skvine")} == {"skvine._stored"}


def test_a_model_comes_back_whole(case, mixed, path):
    X, y = mixed
    margins = {"size": stats.lognorm, "gappy": stats.norm(0, scale=2)}
    options = {"margins": margins, "random_state": np.random.RandomState(0), "truncation": 2}
    model = case.fit(X, y, **options)
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight="w", groups="g")
    save(model, path)
    joblib.dump(model, path.with_suffix(".joblib"))
    for copy in load(path), joblib.load(path.with_suffix(".joblib"), mmap_mode="r"):
        assert_array_equal(case.output(copy, X), case.output(model, X))
        assert copy.summary() == model.summary()
        assert vars(copy).keys() == vars(model).keys()
        assert copy.get_metadata_routing().fit.requests == {"sample_weight": "w", "groups": "g"}
        refits = (case.output(clone(m).fit(X[:60], case.target(y)[:60]), X) for m in (copy, model))
        assert_array_equal(*refits)


class Subclass(VineDensity):
    pass


def test_what_save_cannot_write_is_named_and_can_be_pickled(path):
    X = generator(0).normal(size=(50, 2))
    models = {
        r"location, which is a Ridge": VineCopulaRegressor(location=Ridge()).fit(X, X[:, 0]),
        r"structure\.weight": VineDensity(Dissmann(np.dot)).fit(X),
        "Subclass": Subclass().fit(X),
    }
    for message, model in models.items():
        with pytest.raises(TypeError, match=f"{message}.*pickle"):
            save(model, path)
        copy = pickle.loads(pickle.dumps(model))
        assert (type(copy), copy.score(X, X[:, 0])) == (type(model), model.score(X, X[:, 0]))
    assert not path.exists()


def test_a_failed_save_keeps_the_old_file(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space")

    save(PairCopula("frank", 2), path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        save(PairCopula("frank", 3), path)
    assert load(path).params == [2]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "cut short"),
        (lambda text: "", "not JSON"),
        (lambda text: '{"a": 1}', "not a skvine model"),
        (lambda text: "[" * 100_000, "nested"),
        (lambda text: text.replace("2.5", "2.6"), "checksum"),
        (lambda text: text.replace('"format_version":', '"format_version":9'), "Upgrade"),
    ],
)
def test_bad_files_get_a_clear_error(path, damage, message):
    save(PairCopula("frank", 2.5), path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=rf"model\.json.*{message}"):
        load(path)


def test_a_large_file_and_a_newer_pickle_are_refused(path, monkeypatch):
    save(PairCopula(), path)
    monkeypatch.setattr(skvine._persistence.json_file, "MAX_FILE_BYTES", 10)
    with pytest.raises(ValueError, match="limit of 10 bytes"):
        load(path)
    with pytest.raises(ValueError, match="Upgrade"):
        restore("pair_copula", FORMAT + 1, {})


def mutate(node, rng):
    """Drop, repeat or replace one entry, at a random depth."""
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if isinstance(node[key], dict | list) and node[key] and rng.random() < 0.93:
        return mutate(node[key], rng)
    action = rng.random()
    if action < 0.2:
        del node[key]
    elif action < 0.3 and isinstance(node, list):
        node.append(node[key])
    else:
        node[key] = rng.choice([None, True, -1, 0, 1, 2, 0.5, 10**9, 1e308, "x", [], {}, [0, 1]])
    return None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sorted(set(expected()["outputs"]) - {"pair", "learners"}))
def test_a_mutated_file_is_refused_or_gives_a_working_model(name, path):
    """The checksum is renewed, so that this reaches the checks behind it."""
    rng, text, rows, refused = random.Random(0), fixture(f"{name}.json"), expected()["rows"], 0
    for _ in range(150):
        document = json.loads(text)
        model = document["model"]
        mutate(
            rng.choice([model.get(part, model) for part in ("model_", "model_", "encoder_")]), rng
        )
        path.write_text(json.dumps({**document, "sha256": checksum(model)}))
        try:
            loaded = load(path)
        except ValueError as error:
            assert str(error).startswith("Cannot load")
            refused += 1
            continue
        try:
            assert not np.isnan(outputs(loaded, rows)).any()
        except ValueError as error:  # a valid model of other columns
            assert str(error).startswith("Column")
    assert refused > 50
