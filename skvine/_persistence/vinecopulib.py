"""vinecopulib's JSON files, which pyvinecopulib and the C++ library read and write."""

import os
from collections.abc import Sequence
from typing import Any

from .._core.unit_cube import read_discrete
from .._pair.base import EdgeCopula
from .._pair.copula import PairCopula, transposed_pair
from .._utils.limits import MAX_PAIRS
from .._vine.copula import VineCopula
from .._vine.structure import Edge, OrderedStructure, edges_by_column
from .json_file import FilePath, read_json, reading, write_json

_NAMES = "Independence Gaussian Student Clayton Gumbel Frank Joe BB1 BB6 BB7 BB8 Tawn"
_FAMILIES = {name.lower(): name for name in _NAMES.split()}


def save_vinecopulib(
    copula: VineCopula | PairCopula, path: FilePath, *, discrete: Sequence[int] | None = None
) -> None:
    """Write a copula in vinecopulib's JSON format.

    Parameters
    ----------
    copula : VineCopula or PairCopula
        With constant pairs from the parametric families that vinecopulib has. An estimator's is
        its `vine_`; margins and column names are not written.
    path : str or path-like
        The file. Its name must not end in ".cbor", which vinecopulib reads as another format.
    discrete : sequence of int, optional
        The positions of the columns that vinecopulib is to take as discrete. By default they are
        the copula's own `discrete`: those that had left limits in `select`, and none for an
        estimator's vine.
    """
    if not isinstance(copula, VineCopula | PairCopula):
        raise TypeError(
            f"copula must be a VineCopula, such as an estimator's vine_, or a PairCopula; got a "
            f"{type(copula).__name__}."
        )
    if os.fsdecode(path).lower().endswith(".cbor"):
        raise ValueError(
            "path ends in '.cbor', which vinecopulib reads as CBOR, but skvine writes only JSON. "
            "End it in '.json'."
        )
    n_columns = copula.n_columns if isinstance(copula, VineCopula) else 2
    marked = read_discrete(copula.discrete if discrete is None else discrete, n_columns)
    types = ["d" if column in marked else "c" for column in range(n_columns)]
    if isinstance(copula, VineCopula):
        write_json(_write_vine(copula, types), path)
    else:
        write_json(_write_pair(copula, types), path)


def load_vinecopulib(path: FilePath) -> VineCopula | PairCopula:
    """Read a `Vinecop` or a `Bicop` from vinecopulib's JSON format.

    Parameters
    ----------
    path : str or path-like
        The JSON file. It may hold any of vinecopulib's families but the nonparametric one.

    Returns
    -------
    VineCopula or PairCopula
        The same copula, with the columns in the same places. Its `discrete` lists the columns
        that need left limits in `lower`. A vine's `structure.order` is vinecopulib's order
        reversed, so the Rosenblatt transforms agree.
    """
    with reading(path):
        document = read_json(path)
        if "fam" in document:
            return _read_pair(document, _discrete(document.get("vt", ())))
        return _read_vine(document)


def _discrete(types: Sequence[str]) -> list[int]:
    return [column for column, kind in enumerate(types) if kind == "d"]


def _write_pair(copula: EdgeCopula, types: list[str], transposed: bool = False) -> dict[str, Any]:
    if not (isinstance(copula, PairCopula) and copula.family in _FAMILIES):
        found = (
            f"of the family {copula.family!r}" if isinstance(copula, PairCopula) else "that varies"
        )
        raise ValueError(
            f"vinecopulib has no counterpart of a pair copula {found}. Fit constant pairs with "
            f"families from {', '.join(_FAMILIES)}, or use skvine.save."
        )
    copula = transposed_pair(copula) if transposed else copula
    size = copula.params.size
    return {
        "fam": _FAMILIES[copula.family],
        "rot": copula.rotation,
        "par": {"data": copula.params.tolist() or None, "shape": [size, min(size, 1)]},
        "vt": types,
        "ll": None,
        "nobs": 0,
        "npars": float(size),
    }


def _read_pair(data: dict[str, Any], discrete: Sequence[int] = ()) -> PairCopula:
    if (family := str(data["fam"]).lower()) not in _FAMILIES:
        raise ValueError(f"skvine lacks the family {data['fam']!r}; refit with parametric ones")
    return PairCopula(family, data["par"]["data"], data["rot"], discrete=discrete)


def _write_vine(vine: VineCopula, types: list[str]) -> dict[str, Any]:
    """vinecopulib lists last what skvine samples first, and numbers columns by that list."""
    structure, order = vine.structure, vine.structure.order[::-1]
    label = {column: place for place, column in enumerate(order, start=1)}
    rows: list[list[int]] = [[] for _ in structure.trees]
    trees: dict[str, dict[str, Any]] = {f"tree{level}": {} for level in range(len(rows))}
    for place, chain in enumerate(edges_by_column(structure, structure.order)[::-1]):
        for level, index in chain:
            pair = structure.trees[level][index].conditioned
            first, second = order[place], sum(pair) - order[place]
            rows[level].append(label[second])
            copula = vine.pair_copulas[level][index]
            trees[f"tree{level}"][f"pc{place}"] = _write_pair(
                copula, [types[first], types[second]], pair[0] != first
            )
    array = {"d": len(order), "t": len(rows), "data": rows}
    return {
        "structure": {"array": array, "order": [column + 1 for column in order]},
        "pair copulas": trees,
        "var_types": types,
        "loglik": None,
        "nobs_": 0,
        "threshold": 0.0,
    }


def _read_vine(data: dict[str, Any]) -> VineCopula:
    order = [column - 1 for column in data["structure"]["order"]]
    column_of = dict(enumerate(order, start=1))
    fitted = data["pair copulas"] or {}
    labels = (data["structure"]["array"]["data"] or [])[: len(fitted)]
    if sum(map(len, labels)) > MAX_PAIRS:
        raise ValueError(f"it has more than {MAX_PAIRS:,} pair copulas")
    rows = [[column_of[label] for label in row] for row in labels]
    trees = [
        [Edge((order[e], other), [above[e] for above in rows[:t]]) for e, other in enumerate(row)]
        for t, row in enumerate(rows)
    ]
    copulas = [
        [_read_pair(fitted[f"tree{t}"][f"pc{e}"]) for e in range(len(row))]
        for t, row in enumerate(rows)
    ]
    structure = OrderedStructure(len(order), trees, order[::-1])
    return VineCopula(structure, copulas, discrete=_discrete(data.get("var_types", ())))
