"""The types of the estimators' parameters."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from .._margins import MarginChoice

# A number of stages or of components.
Count: TypeAlias = int | Literal["auto"]
FeatureBounds: TypeAlias = Mapping[Hashable, Literal["auto"] | Sequence[Any]] | None
FeatureTypes: TypeAlias = Mapping[Hashable, Literal["continuous", "ordinal", "nominal"]] | None
Margins: TypeAlias = MarginChoice | Mapping[Hashable, MarginChoice]
