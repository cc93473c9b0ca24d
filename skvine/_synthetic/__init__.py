"""Synthetic rows: a draw from the density, and the repairs that make it look like its table's."""

from .rejection import draws_for_each, draws_where
from .rules import Rules
from .synthesizer import Synthesizer

__all__ = ["Rules", "Synthesizer", "draws_for_each", "draws_where"]
