"""The strings that are short for terms."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from sklearn.base import clone

from .._columns import Schema
from .._data.constraints import read_signs
from .._model.compositions import Sum
from .._model.functions import Function
from ._base import Term, check_term
from ._external import Regressor
from ._functions import stack_in
from ._stack import Stack, is_regressor_object, leaves_of
from ._terms import Additive, Kernel, Linear, Trees

LocationChoice: TypeAlias = Literal["auto", "linear", "smooth", "trees"] | Regressor | None
DiscriminantChoice: TypeAlias = Literal["linear", "auto"] | Regressor | None

_SMOOTH = [("linear", Linear()), ("additive", Additive()), ("kernel", Kernel())]
# Neither shape serves every table: on the benchmark the first is up to 20% better, and the second
# up to 8%.
_SHALLOW = Trees(grow_with_rows=True)
_DEEP = Trees(
    120, max_depth=16, max_leaf_nodes=400, min_samples_leaf=3, max_features=0.7, grow_with_rows=True
)
_TREES = [("shallow_trees", _SHALLOW), ("deep_trees", _DEEP)]

LOCATIONS = {
    "auto": Stack([*_SMOOTH, *_TREES]),
    "linear": Linear(),
    "smooth": Stack(_SMOOTH),
    "trees": Stack(_TREES),
}
# What stands in for `location=None` where the vines alone cannot keep a promise. Its trees find the
# interactions that the vines' splits would.
NEEDED_LOCATION = Stack([*_SMOOTH[:2], ("shallow_trees", _SHALLOW)])
DISCRIMINANTS = {
    "linear": Linear(),
    "auto": Stack([("linear", Linear()), ("kernel", Kernel()), ("trees", _SHALLOW)]),
}


def read_term(parameter: str, choice: object, named: Mapping[str, Any]) -> Any:
    """An unfitted copy of the term that a parameter gives or names, or None."""
    if choice is None:
        return None
    term = named.get(choice) if isinstance(choice, str) else choice
    if not is_regressor_object(term):
        raise ValueError(
            f"{parameter} must be None, {', '.join(map(repr, named))} or a regressor object, such "
            f"as one of skvine.terms; got {choice!r}."
        )
    check_term(term)
    return clone(term)


def check_monotone(term: Any, signs: dict[int, int], schema: Schema) -> None:
    """Refuse a regressor from outside, unless it has these constraints itself."""
    for _, leaf in leaves_of(term) if signs else ():
        if isinstance(leaf, Term):
            continue
        if not signs.items() <= read_signs(getattr(leaf, "monotonic_cst", None), schema).items():
            raise ValueError(
                f"monotonic_cst cannot hold with the location {type(leaf).__name__}, which is not "
                "constrained in the same way. Give it the same monotonic_cst, or take a location "
                "of skvine's own, such as 'auto'."
            )


def describe(term: Any, function: Function) -> str:
    """A few words on a fitted term, for a summary."""
    if isinstance(function, Sum) and not function.parts:
        return "the mean, as no model predicts held-out rows better"
    name = type(term).__name__
    words = [f"100% {name.lower()}" if isinstance(term, Term) else name]
    if found := stack_in(function):
        shares = sorted(zip(found.weights[:, 0], found.names, strict=True), reverse=True)
        words = [f"{share:.0%} {key.replace('_', ' ')}" for share, key in shares]
    is_logged = isinstance(function, Sum) and function.log_top is not None
    return ", ".join(words + ["on the target's logarithm"] * is_logged)
