"""What only stored models of older formats need: migrations, and parts that `fit` no longer makes.

Importing this package registers them. Nothing else imports it.
"""

from . import classifier, decimals, estimators, names, placement, regression, spellings, synthetic

__all__ = [
    "classifier",
    "decimals",
    "estimators",
    "names",
    "placement",
    "regression",
    "spellings",
    "synthetic",
]
