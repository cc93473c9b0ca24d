import copy
import pickle
import re
from pathlib import Path

from sklearn import clone, config_context
from sklearn.base import BaseEstimator

import skvine
from skvine._stored import STORED_CLASSES, STORED_NAMES, restore, stored


class Consumer(BaseEstimator):
    def fit(self, X, y, sample_weight=None, groups=None):
        return self

    def predict(self, X, return_std=False):
        return X


def test_every_request_is_stored_as_plain_data(tmp_path, monkeypatch):
    monkeypatch.setitem(STORED_CLASSES, "consumer", Consumer)
    monkeypatch.setitem(STORED_NAMES, Consumer, "consumer")
    stored("consumer")(Consumer)
    with config_context(enable_metadata_routing=True):
        model = Consumer().set_fit_request(sample_weight=False, groups="subject")
        model.set_predict_request(return_std=True)
    skvine.save(model, path := tmp_path / "model.json")
    pickled = pickle.dumps(model)
    assert b"sklearn" not in pickled
    as_format_1_pickled_it = restore("consumer", 1, vars(model))
    for same in skvine.load(path), pickle.loads(pickled), copy.copy(model), as_format_1_pickled_it:
        routing = clone(same).get_metadata_routing()
        assert routing.fit.requests == {"sample_weight": False, "groups": "subject"}
        assert routing.predict.requests == {"return_std": True}


def test_no_private_module_or_name_is_imported_from_scikit_learn():
    imports = [
        statement
        for path in Path(skvine.__file__).parent.rglob("*.py")
        for statement in re.findall(r"(?:from|import) sklearn.*", path.read_text("utf-8"))
    ]
    assert imports
    assert not [statement for statement in imports if re.search(r"\b_", statement)]
