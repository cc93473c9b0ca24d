"""Vogelaere (2020), Table 4.2: AUC of naive Bayes and of the truncated vine classifier."""

from _common import beside, show
from sklearn.metrics import roc_auc_score

from skvine import VineBayesClassifier
from skvine.datasets import make_vogelaere_classification

PUBLISHED = {
    (20, 1.0): "0.95 0.98",
    (20, 0.5): "0.83 0.95",
    (30, 1.0): "0.91 0.98",
    (30, 0.5): "0.80 0.96",
    (50, 1.0): "0.91 0.99",
    (50, 0.5): "0.80 0.99",
}


def rows():
    for (d, separation), published in PUBLISHED.items():
        X, y = make_vogelaere_classification(d, class_sep=separation, random_state=0)
        paper = {"families": "parametric", "estimation": "itau", "criterion": "aic"}
        models = [
            VineBayesClassifier(truncation=0, tree_weights=None),
            VineBayesClassifier(truncation="mbicv", tree_weights=None, **paper),
            *([VineBayesClassifier()] if d == 20 else []),
        ]
        chances = (model.fit(X[:7000], y[:7000]).predict_log_proba(X[7000:]) for model in models)
        naive, vine, *default = (roc_auc_score(y[7000:], p[:, 1] - p[:, 0]) for p in chances)
        problem = "easy" if separation == 1 else "hard"
        yield [d, problem, *beside([naive, vine], published), *(default or [""])]


show("Table 4.2", ["features", "problem", "naive Bayes", "vine", "default"], rows())
