"""The types of the estimators' parameters."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from .._margins import MarginChoice
from .._utils.typing import FeatureTypes as FeatureTypes

# A number of stages or of components.
Count: TypeAlias = int | Literal["auto"]
FeatureBounds: TypeAlias = Mapping[Hashable, Literal["auto"] | Sequence[Any]] | None
Margins: TypeAlias = MarginChoice | Mapping[Hashable, MarginChoice]
