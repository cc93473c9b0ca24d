"""Models as JSON files: skvine's own format, and vinecopulib's."""

from .files import load, save
from .vinecopulib import load_vinecopulib, save_vinecopulib

__all__ = ["load", "load_vinecopulib", "save", "save_vinecopulib"]
