"""Format 2 let a guessed ceiling give way to a trend."""

from dataclasses import dataclass

import numpy as np

from .._model.regression.scales import ResidualScale
from .._regression.location_scale import LocationScale
from .._stored import stored
from .._utils.typing import Array


@stored("placement")
@dataclass(frozen=True, eq=False)
class LocationScaleWithHeadroom(LocationScale):
    """The ceiling stays at least `headroom` spreads above the centre."""

    headroom: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.headroom is not None and not np.isfinite(self.headroom):
            raise ValueError("A residual's headroom must be finite.")

    def _scale_within(
        self, centre: Array, spread: Array, floor: float, ceiling: float
    ) -> ResidualScale:
        top = (
            ceiling
            if self.headroom is None
            else np.maximum(ceiling, centre + self.headroom * spread)
        )
        return ResidualScale(self.residual, centre, floor, top, spread)
