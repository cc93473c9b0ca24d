"""scikit-learn estimators built on vine copulas."""

from ._pair.copula import PairCopula
from ._version import __version__

__all__ = ["PairCopula", "__version__"]
