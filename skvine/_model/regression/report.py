"""How a chain was found. No prediction reads this."""

from __future__ import annotations

from dataclasses import dataclass

from ..._stored import stored
from ..._utils.typing import Array


@stored("chain_report")
@dataclass(frozen=True, eq=False)
class Report:
    """The chain's `name`, and three entries for each stage of its first member.

    `gains` has what each step added to the log-likelihood. `compared` has a row for each step: the
    learner's score of each predictor in `candidates`, or NaN where it was not compared.
    `vine_gain` is the share taken off the CRPS of the location with its errors' plain quantiles.
    """

    name: str
    gains: tuple[Array, ...]
    candidates: tuple[tuple[int, ...], ...]
    compared: tuple[Array, ...]
    vine_gain: float | None = None

    def __post_init__(self) -> None:
        shapes = [(*g.shape, len(c)) for g, c in zip(self.gains, self.candidates, strict=True)]
        if shapes != [scores.shape for scores in self.compared]:
            raise ValueError("A chain's report needs a score for each step and candidate.")
