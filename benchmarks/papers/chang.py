"""Chang (2019): structure search, diagnostics, regression and tails. Takes the data folder."""

import numpy as np
from _common import beside, read_table, show
from scipy import stats
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, cross_val_predict

from skvine import (
    PairCopula,
    VineCopula,
    VineCopulaRegressor,
    VineOrdinalClassifier,
    diagnostics,
    metrics,
)
from skvine.datasets import make_chang_regression, make_hard_correlation
from skvine.structure import (
    MCTS,
    Dissmann,
    DVineGreedy,
    NeighborSearch,
    comparative_fit_index,
    partial_correlations,
)

SEARCHES = Dissmann(), NeighborSearch(), MCTS()
NAMES = ["greedy", "neighbours", "MCTS"]
SCORES = ["RMSE", "log", "quadratic", "95% width", "CRPS"]
# The paper has no Tawn family.
FAMILIES = ["gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1", "bb6", "bb7", "bb8"]
TEXTBOOK = {"n_stages": 1, "truncation": None, "families": FAMILIES}
SIMULATIONS = {
    (2, 1): "10.01 -3.72 0.028 39.14 5.64",
    (2, 2): "11.38 -3.73 0.033 41.24 5.97",
    (2, 3): "0.63 -0.75 0.686 2.50 0.32",
    (4, 1): "20.12 -4.42 0.014 78.18 11.36",
    (4, 2): "22.43 -4.44 0.016 82.42 11.91",
    (4, 3): "1.19 -1.50 0.290 4.35 0.63",
}


def normal_scores(frame):
    return stats.norm.ppf((frame.rank() - 0.5) / len(frame))


def searches():
    def share(learner, corr):
        partials = np.concatenate(partial_correlations(corr, learner.search(corr, 3)))
        return np.log1p(-(partials**2)).sum() / np.linalg.slogdet(corr)[1]

    matrices = [make_hard_correlation(10, seed) for seed in range(10)]
    shares = np.array([[share(learner, corr) for learner in SEARCHES] for corr in matrices])
    rows = [["mean", *shares.mean(axis=0)], ["least", *shares.min(axis=0)]]
    show("Hard case: share of -log det R in three trees, ten matrices", ["", *NAMES], rows)
    for name in "daxreturns", "abalone":
        frame = read_table(name).select_dtypes("number")
        corr, n = np.corrcoef(normal_scores(frame).T), len(frame)
        rows = (
            [t, *(f"{comparative_fit_index(corr, s.search(corr, t), n):.4f}" for s in SEARCHES)]
            for t in range(1, 6)
        )
        show(f"CFI on {name}", ["trees", *NAMES], rows)


def uranium():
    frame = read_table("uranium").rename(columns=str.lower)[["co", "sc", "ti"]]
    published = {
        "co sc": "0.522 0.511 0.036",
        "sc ti": "0.467 0.357 0.093",
        "co ti": "0.434 0.118 0.064",
    }
    rows = []
    for names, figures in published.items():
        pair = frame[names.split()]
        zetas = [diagnostics.tail_weighted_dependence(pair, tail) for tail in ("lower", "upper")]
        rows.append([names, *beside([*zetas, diagnostics.permutation_asymmetry(pair)], figures)])
    show("Table 4.1", ["pair", "lower ζ", "upper ζ", "permutation asymmetry"], rows)
    u = stats.norm.cdf(normal_scores(frame))
    skewed = [*FAMILIES, "skew_gumbel", "skew_bb1", "skew_normal", "skew_t"]
    models = [
        ("skewed families", {"families": skewed}, "-865 to -875"),
        ("and non-constant", {"families": skewed, "nonconstant": True}, "-876 to -900"),
    ]
    rows = ([n, round(VineCopula.select(u, truncation=None, **o).aic(u)), p] for n, o, p in models)
    show("Table 4.3: AIC on uranium", ["model", "ours", "published"], rows)


def scores(model, train, test):
    X, y = test
    distribution, intervals = (
        model.fit(*train).predict_distribution(X),
        model.predict_interval(X, 0.95),
    )
    return [
        np.sqrt(np.mean((distribution.mean() - y) ** 2)),
        metrics.log_score(y, distribution),
        metrics.quadratic_score(y, distribution),
        np.diff(intervals).mean(),  # the published interval scores equal the mean widths
        metrics.crps(y, distribution),
    ]


def simulations(repeats=20):
    def rows():
        for (d, case), published in SIMULATIONS.items():
            data = [
                make_chang_regression(case, n_features=d, random_state=s)
                for s in range(2 * repeats)
            ]
            for name, model in {
                "R-vine": VineCopulaRegressor(
                    Dissmann(), margins=stats.norm, target_margin=stats.skewnorm, **TEXTBOOK
                ),
                "default": VineCopulaRegressor(),
            }.items():
                results = [scores(model, *pair) for pair in zip(data[::2], data[1::2], strict=True)]
                error = f"{stats.sem(results)[1]:.3f}"
                yield [d, case, name, *beside(np.mean(results, axis=0), published), error]

    header = ["features", "case", "model", *SCORES, "s.e. of log"]
    show(f"Tables 5.1 and 5.2, {repeats} repeats", header, rows())


def abalone():
    males = read_table("abalone").query("sex == 'M'").drop(columns="sex")
    males = males.drop([males["height"].idxmin(), males["height"].idxmax()]).to_numpy()
    X, y = males[:, :-1], males[:, -1]
    paper = {"margins": stats.skewnorm, "target_margin": stats.skewnorm, **TEXTBOOK}
    # The paper takes the rings for continuous, so their commonest values get no point mass.
    paper["target_type"] = "continuous"
    models = [
        (
            "Gaussian",
            Dissmann(),
            {**paper, "families": "gaussian"},
            "2.287 -2.142 0.152 8.276 1.208",
        ),
        ("D-vine", DVineGreedy(), paper, "2.183 -2.064 0.163 8.104 1.141"),
        ("R-vine", Dissmann(), paper, "2.168 -2.057 0.164 8.005 1.136"),
        ("default", "auto", {}, "2.168 -2.057 0.164 8.005 1.136"),
    ]
    folds, rows = list(KFold(5, shuffle=True, random_state=0).split(X)), []
    for name, structure, options, published in models:
        model = VineCopulaRegressor(structure, **options)
        results = [scores(model, (X[a], y[a]), (X[b], y[b])) for a, b in folds]
        rows.append([name, *beside(np.mean(results, axis=0), published)])
    show("Table 5.3: male abalone", ["model", *SCORES], rows)
    rows, folds = [], KFold(10, shuffle=True, random_state=0)
    for name, model in {
        "R-vine": VineOrdinalClassifier(Dissmann(), margins=stats.skewnorm, **TEXTBOOK),
        "default": VineOrdinalClassifier(),
    }.items():
        chances = cross_val_predict(model, X, y > 10, cv=folds, method="predict_proba")[:, 1]
        rows.append([name, *beside([roc_auc_score(y > 10, chances)], "0.835")])
    show("Rings above 10", ["model", "AUC"], rows)


def tails():
    x, rows = np.array([-2.0, -3, -7, -8]), []
    for family, value, shape in (
        ("clayton", 2, "linear"),
        ("gumbel", 2, "sublinear"),
        ("frank", 5.7, "constant"),
    ):
        medians = stats.norm.ppf(
            PairCopula(family, value).cond_ppf(np.c_[stats.norm.cdf(x), [0.5] * 4])
        )
        rows.append([family, *(medians[::2] - medians[1::2]), shape])
    header = ["family", "slope at -2.5", "slope at -7.5", "published"]
    show("Chapter 6: the conditional median in the lower tail, on the normal scale", header, rows)


if __name__ == "__main__":
    for part in searches, uranium, simulations, abalone, tails:
        part()
