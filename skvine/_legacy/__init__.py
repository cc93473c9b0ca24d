"""What only stored models of older formats need: migrations, and readers of retired parts.

Importing this package registers them. Nothing else imports it.
"""

from . import (
    classifier,
    decimals,
    density,
    estimators,
    fields,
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
    "names",
    "regression",
    "spellings",
    "synthetic",
    "varying",
]
