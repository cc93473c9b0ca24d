"""What only stored models of older formats need: migrations, and parts that `fit` no longer makes.

Importing this package registers them. Nothing else imports it.
"""

from . import (
    classifier,
    decimals,
    density,
    estimators,
    fields,
    location_scale,
    names,
    regression,
    spellings,
    synthetic,
    varying,
)

__all__ = [
    "classifier",
    "decimals",
    "density",
    "estimators",
    "fields",
    "location_scale",
    "names",
    "regression",
    "spellings",
    "synthetic",
    "varying",
]
