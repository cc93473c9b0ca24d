"""What the user has told a regression of its features, in words for its summary."""

from .._data.dataset import Dataset
from .._model.regression.exposure import Counts
from .._utils.text import listed
from .chained import ChainedEstimator


class WithAssumptions(ChainedEstimator):
    """Its summary says what `fit` was told."""

    # Older models were told nothing.
    _assumed_: str = ""

    def _heading(self) -> str:
        lines = [super()._heading(), self._assumed_]
        if step := self.model_.exposure:
            kind = "negative binomial" if isinstance(step, Counts) else "0 or a beta prime amount"
            lines.append(f"The location is the log rate, and each row's target is {kind}.")
        return "\n".join(filter(None, lines))


def assumptions(data: Dataset) -> str:
    """A line for the exposure, and one for each direction of the constraints."""
    lines = []
    if data.exposures:
        name = data.encoder.names[data.exposures.column]
        lines.append(f"Exposure: the mean is proportional to {name}, which is no feature.")
    for sign, verb in (1, "falls"), (-1, "rises"):
        if names := [data.encoder.names[c] for c in data.signs if data.signs[c] == sign]:
            lines.append(f"Monotone: no quantile {verb} with {listed(names, len(names))}.")
    return "\n".join(lines)
