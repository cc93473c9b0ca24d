"""Tepegjozova, Czado, Claeskens and Zhou: forward selection two steps ahead.

The published example gives no data, so this builds one of the same kind.
"""

from _common import show

from skvine import VineQuantileRegressor, metrics
from skvine.datasets import make_lookahead_regression
from skvine.structure import CVineGreedy, DVineGreedy

train, test = (make_lookahead_regression(random_state=seed) for seed in (0, 1))
rows = [
    ["published", 1, "U2 first", 327.78, 451.75, ""],
    ["published", 2, "U1 first", 322.58, 915.04, ""],
]
for learner in CVineGreedy(1), CVineGreedy(2), DVineGreedy(1), DVineGreedy(2):
    model = VineQuantileRegressor(learner, families="nonparametric", truncation=2, n_stages=1)
    first, second = model.fit(*train).selection_path_
    gains, order = (
        (first["gain"], first["gain"] + second["gain"]),
        f"{first['feature']}, {second['feature']}",
    )
    name = type(learner).__name__
    rows.append([name, learner.lookahead, order, *gains, -metrics.crps_scorer(model, *test)])
header = ["learner", "steps ahead", "order", "log-likelihood of one", "of two", "held-out CRPS"]
show("One and two steps ahead", header, rows)
