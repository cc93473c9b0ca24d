import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator, seeded

import skvine

KINDS = {
    "normal": lambda z, rng: z,
    "heavy": lambda z, rng: z / rng.normal(size=len(z)),
    "positive": lambda z, rng: np.exp(3 * z),
    "rounded": lambda z, rng: z.round(1),
    "count": lambda z, rng: rng.poisson(np.exp(z)),
    "zeros": lambda z, rng: np.maximum(z - 0.8, 0),
    "flag": lambda z, rng: z > 1.5,
    "constant": lambda z, rng: np.ones(len(z)),
    "text": lambda z, rng: np.array(list("pqrs"))[np.digitize(z, [-1, 0, 2])],
}
FRAMES = {
    "seed": st.integers(0, 10**6),
    "n_rows": st.integers(2, 150),
    "kinds": st.lists(st.sampled_from(list(KINDS)), min_size=1, max_size=5),
    "target": st.sampled_from(list(KINDS)[:-1]),
    "noise": st.sampled_from([0, 0.05, 1]),
    "gaps": st.sampled_from([0, 0.3]),
}


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(**FRAMES)
def test_mixed_frames(case, tmp_path, seed, n_rows, kinds, target, noise, gaps):
    rng = generator(seed)
    factor = rng.normal(size=n_rows)
    y, *columns = (
        KINDS[k](factor + noise * rng.normal(size=n_rows), rng) for k in (target, *kinds)
    )
    X = pd.DataFrame(dict(enumerate(columns))).add_prefix("c")
    X = X.mask(rng.random(X.shape) < gaps)
    model = case.fit(X, y.astype(float))
    # Shuffled columns make rows unlike any seen in fit.
    rows = X.apply(lambda column: column.iloc[rng.permutation(n_rows)].array)
    values = case.output(model, rows)
    assert np.isfinite(values).all()
    assert_allclose(case.output(model, rows[-1:])[0], values[-1], rtol=1e-6, atol=1e-8)
    if hasattr(model, "predict_proba"):
        assert_allclose(values.sum(axis=1), 1)
    if hasattr(model, "predict_distribution"):
        quantiles = model.predict_distribution(rows).ppf(np.c_[[1e-6, 0.1, 0.5, 0.6, 1 - 1e-6]])
        assert np.isfinite(quantiles).all()
        assert np.all(np.diff(quantiles, axis=0) >= -1e-9 * np.abs(quantiles[1:]))
    if case.is_density:
        assert np.isfinite(model.score_samples(model.sample(20, seeded(0)))).all()
    skvine.save(model, tmp_path / "model.json")
    assert_array_equal(case.output(skvine.load(tmp_path / "model.json"), rows), values)
