"""The types of the estimators' parameters."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from .._margins import MarginChoice
from .._utils.typing import FeatureTypes as FeatureTypes

# A number of stages or of components.
Count: TypeAlias = int | Literal["auto"]
FeatureBounds: TypeAlias = Mapping[Hashable, Literal["auto"] | Sequence[Any]] | None
Margins: TypeAlias = MarginChoice | Mapping[Hashable, MarginChoice]
MonotonicConstraints: TypeAlias = Mapping[Any, int] | ArrayLike | None
# None, a number of blocks, a splitter or a list of splits: scikit-learn has no type for these.
Splits: TypeAlias = Any
