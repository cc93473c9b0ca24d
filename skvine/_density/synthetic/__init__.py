"""What makes a draw look like a row of its table, beyond a smooth density."""

from .rules import Rules
from .where import draws_for_each, draws_where

__all__ = ["Rules", "draws_for_each", "draws_where"]
