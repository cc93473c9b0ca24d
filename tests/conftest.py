from pathlib import Path

import matplotlib.pyplot
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from seeds import generator
from sklearn.base import is_classifier
from threadpoolctl import threadpool_limits

import skvine

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Tests run in parallel processes, which threaded libraries would only slow down."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def public_table():
    """Read one of the public tables that are kept beside the checkout."""

    def read(name):
        if not DATA.is_dir():
            pytest.skip("the public tables are not in ../shared/data")
        return pd.read_csv(DATA / f"{name}.csv")

    return read


@pytest.fixture(scope="session")
def mixed():
    """A frame with a column of each kind, and a target that depends on most of them."""
    rng, n = generator(0), 300
    z = rng.normal(size=(5, n)) + rng.normal(size=n)
    X = pd.DataFrame(
        {
            "size": np.exp(z[0] / 2),
            "count": rng.poisson(np.exp(z[1] / 3)),
            "claim": np.maximum(z[2], 0),
            "colour": np.array(["red", "green", "blue"])[np.digitize(z[3], [-1, 1])],
            "grade": pd.Categorical.from_codes(np.digitize(z[4], [-1, 1]), list("CBA"), True),
            "owner": z[0] + z[1] > 0,
            "gappy": np.where(rng.random(n) < 0.2, np.nan, z[1]),
        }
    )
    return X, pd.Series(z[0] + z[3] / 2 + z[4] / 2 + rng.normal(size=n) / 2, name="price")


class Case:
    """One of the five estimators, behind a common way to fit it and to get its numbers."""

    def __init__(self, cls):
        self.cls = cls
        self.is_density = cls is skvine.VineDensity

    def target(self, y):
        y = np.asarray(y)
        return np.digitize(y, np.quantile(y, [0.3, 0.7])) if is_classifier(self.cls()) else y

    def fit(self, X, y, sample_weight=None, **parameters):
        return self.cls(**parameters).fit(X, self.target(y), sample_weight=sample_weight)

    @staticmethod
    def output(model, X):
        for method in "predict_proba", "score_samples", "predict":
            if hasattr(model, method):
                return getattr(model, method)(X)
        raise AssertionError("not an estimator")

    def result(self, X, y, rows=None, **parameters):
        """Fit, and predict `rows` or else the training rows. The result must be finite."""
        values = self.output(self.fit(X, y, **parameters), X if rows is None else rows)
        assert np.isfinite(values).all()
        if is_classifier(self.cls()):
            np.testing.assert_allclose(values.sum(axis=1), 1)
        return values


ESTIMATORS = [
    skvine.VineBayesClassifier,
    skvine.VineCopulaRegressor,
    skvine.VineDensity,
    skvine.VineOrdinalClassifier,
    skvine.VineQuantileRegressor,
]


@pytest.fixture(params=ESTIMATORS, ids=lambda cls: cls.__name__)
def case(request):
    return Case(request.param)


@pytest.fixture(autouse=True)
def figures():
    """Draw without a screen, and leave no figure open."""
    matplotlib.use("agg")
    yield
    matplotlib.pyplot.close("all")
