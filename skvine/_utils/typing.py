"""Type aliases shared by the package."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
# What picks rows out of an array: a slice, a mask, or positions that may repeat.
Rows: TypeAlias = slice | Array
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

FeatureTypes: TypeAlias = Mapping[Hashable, Literal["continuous", "ordinal", "nominal"]] | None

# The parameters that the estimators share with `VineCopula.select`.
Criterion: TypeAlias = Literal["aic", "bic", "mbicv", "loglik"]
Estimation: TypeAlias = Literal["mle", "itau"]
# The name of a group of families or of one, or several names.
Families: TypeAlias = str | Sequence[str]
Nonconstant: TypeAlias = bool | Literal["auto"]
TruncationRule: TypeAlias = Literal["auto", "aic", "bic", "mbicv", "vuong", "cfi"]
Truncation: TypeAlias = int | TruncationRule | None


class Frame(Protocol):
    """A data frame of any library."""

    @property
    def columns(self) -> Any: ...

    def __len__(self) -> int: ...


TableLike: TypeAlias = ArrayLike | Frame
