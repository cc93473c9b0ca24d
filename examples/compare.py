"""Cross-validate the four estimators against baselines, and grid-search the structure learner."""

from time import perf_counter

from sklearn.datasets import load_diabetes, load_wine
from sklearn.ensemble import (
    HistGradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.linear_model import (
    BayesianRidge,
    LinearRegression,
    LogisticRegression,
    QuantileRegressor,
)
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skvine
from skvine import VineBayesClassifier, VineCopulaRegressor, VineDensity, VineQuantileRegressor
from skvine.structure import MCTS, Dissmann, DVineGreedy

folds = KFold(5, shuffle=True, random_state=0)
diabetes, wine = load_diabetes(return_X_y=True, scaled=False), load_wine(return_X_y=True)


def compare(title, data, scoring, *models):
    print(f"\n{title:<50}{'mean':>8}{'sd':>8}{'seconds':>9}")
    for model in models:
        start, pipeline = perf_counter(), make_pipeline(StandardScaler(), model)
        losses = -cross_val_score(pipeline, *data, scoring=scoring, cv=folds, error_score="raise")
        name, elapsed = type(model).__name__, perf_counter() - start
        if isinstance(model, skvine.ResidualRegressor):
            name = f"{type(model.estimator).__name__} with its errors"
        print(f"  {name:<48}{losses.mean():8.3f}{losses.std():8.3f}{elapsed:9.1f}", flush=True)


print("Five-fold cross-validation. Lower is better throughout.")
compare(
    "Diabetes: CRPS of the whole distribution",
    diabetes,
    skvine.metrics.crps_scorer,
    VineCopulaRegressor(),
    BayesianRidge(),
    skvine.ResidualRegressor(HistGradientBoostingRegressor(max_depth=2, max_iter=50)),
)
compare(
    "Diabetes: root mean squared error",
    diabetes,
    "neg_root_mean_squared_error",
    VineCopulaRegressor(),
    LinearRegression(),
    RandomForestRegressor(random_state=0),
)
compare(
    "Diabetes: pinball loss of the 90% quantile",
    diabetes,
    make_scorer(mean_pinball_loss, alpha=0.9, greater_is_better=False),
    VineQuantileRegressor(quantile=0.9),
    QuantileRegressor(quantile=0.9, alpha=0),
    HistGradientBoostingRegressor(loss="quantile", quantile=0.9),
)
compare(
    "Wine: log loss",
    wine,
    "neg_log_loss",
    VineBayesClassifier(),
    GaussianNB(),
    LogisticRegression(),
    RandomForestClassifier(random_state=0),
)
compare(
    "Wine: minus the log density",
    wine,
    None,
    # A column with few values would get probabilities, which do not compare with densities.
    VineDensity(feature_types=dict.fromkeys(range(13), "continuous")),
    GaussianMixture(3, random_state=0),
)

search = GridSearchCV(
    make_pipeline(StandardScaler(), VineCopulaRegressor()),
    {"vinecopularegressor__structure": [Dissmann(), MCTS(n_iter=500), DVineGreedy()]},
    scoring=skvine.metrics.crps_scorer,
    cv=folds,
).fit(*diabetes)
print(f"\n{'Diabetes: CRPS by structure learner':<50}{'mean':>8}{'sd':>8}")
columns = ("param_vinecopularegressor__structure", "mean_test_score", "std_test_score")
for learner, mean, spread in zip(*(search.cv_results_[name] for name in columns), strict=True):
    print(f"  {learner!r:<48}{-mean:8.3f}{spread:8.3f}")

low, high = skvine.predict_interval(search, diabetes[0][:1], coverage=0.9)[0]
print(f"\nThe best model's 90% interval for the first patient: {low:.0f} to {high:.0f}")
