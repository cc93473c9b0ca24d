"""skvine's own file format."""

import hashlib
import json
from typing import Any

from .._estimators.base import VineEstimator, check_state
from .._stored import FORMAT, STORED_NAMES, check_version
from .._version import __version__
from .json_file import Json, pieces, read_json, reading, write_json
from .replacing import FilePath
from .values import Decoder, encode


def save(model: object, path: FilePath) -> None:
    """Write a model as plain JSON, which every later release can load.

    The file is replaced in one step: after a failure, the old one is still whole. It keeps
    its owner, group and permissions. A pipe or a device is written to directly.

    Parameters
    ----------
    model : estimator, VineCopula, PairCopula, VineStructure or StructureLearner
        One of skvine's objects. One that holds your own learner, function or location model is
        refused, as is a `Pipeline`; pickle those.
    path : str or path-like
        The file.

    Examples
    --------
    >>> import tempfile
    >>> from skvine import PairCopula, load, save
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(PairCopula("frank", 4), f"{folder}/model.json")
    ...     load(f"{folder}/model.json")
    PairCopula('frank', [4])
    """
    if type(model) not in STORED_NAMES:
        raise TypeError(
            f"save writes only skvine's own objects; got a {type(model).__name__}. Store it with "
            "pickle or joblib.dump."
        )
    data = encode(model, type(model).__name__)
    header = {"format": "skvine", "format_version": FORMAT, "skvine_version": __version__}
    write_json({**header, "sha256": checksum(data), "model": data}, path)


def load(path: FilePath) -> Any:  # as with pickle, only the caller knows the class
    """Read a model that `save` wrote. No code from the file is run.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    object
        The model, fitted if it was.

    Raises
    ------
    ValueError
        If the file is cut short, damaged, of another kind, from a later release, or too large
        for the memory that is free.
    """
    with reading(path):
        document = read_json(path)
        if not isinstance(document, dict) or document.get("format") != "skvine":
            raise ValueError("it is not a skvine model; load_vinecopulib reads vinecopulib's files")
        version = document["format_version"]
        if type(version) is not int or version < 1:
            raise ValueError(f"its format_version is {version!r}")
        check_version(version)
        if checksum(document["model"]) != document["sha256"]:
            raise ValueError("it is damaged or was edited, for its checksum does not match")
        model = Decoder(version).decode(document["model"])
        if type(model) not in STORED_NAMES:
            raise ValueError("it holds no model")
        if isinstance(model, VineEstimator):
            check_state(model)
        return model


def checksum(data: Json) -> str:
    """A digest that spacing and the order of keys do not change."""
    digest = hashlib.sha256()
    for piece in pieces(data, json.JSONEncoder(sort_keys=True)):
        digest.update(piece.encode())
    return digest.hexdigest()
