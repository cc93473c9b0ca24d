"""What only stored models of older formats need: migrations, and parts that `fit` no longer makes.

Importing this package registers them. Nothing else imports it.
"""

from . import decimals, estimators, placement, spellings, synthetic

__all__ = ["decimals", "estimators", "placement", "spellings", "synthetic"]
