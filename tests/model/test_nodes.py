"""What a model computes is kept apart from how it was found."""

import ast
import importlib
import pickle
import pkgutil
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from persistence import answers, fixtures

import skvine
from skvine._stored import STORED_NAMES

ROOT = Path(skvine.__file__).parent
# The copula core's fitted objects, and the numerics that evaluate them.
ALLOWED = (
    *("_model", "_stored", "_utils", "_columns"),
    *(f"_core.{name}" for name in ["intervals", "expectation", "measures", "normal_mixture"]),
    *(f"_core.{name}" for name in ["importance", "resampling", "roots", "unit_cube"]),
    *(f"_vine.{name}" for name in ["given", "missing", "scenarios", "sequential"]),
    *("_margins.base", "_margins.atoms", "_pair.base", "_pair.copula", "_pair.split"),
    *("_pair.families", "_vine.chain", "_vine.copula", "_vine.structure", "_vine.walk"),
)
FITTING = [
    "_regression",
    "_classification",
    "_density",
    "_data",
    "_rows",
    "_estimators",
    "terms",
    "structure",
]


def test_the_model_imports_no_fitting_code():
    imported = set()
    for path in ROOT.glob("_model/**/*.py"):
        package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                imported.add(resolve_name("." * node.level + (node.module or ""), package))
    assert "skvine._vine.walk" in imported
    assert not {name for name in imported if not name.removeprefix("skvine.").startswith(ALLOWED)}


def test_the_fitting_code_defines_no_stored_class_but_the_reader_and_the_parameters():
    stored = [cls for cls in STORED_NAMES if cls.__module__.split(".")[1] in FITTING[:5]]
    assert {cls.__name__ for cls in stored} == {"Encoder", "Decoder"}


def test_no_reader_of_old_formats_extends_a_live_class():
    for info in pkgutil.iter_modules([str(ROOT / "_legacy")], "skvine._legacy."):
        for cls in vars(importlib.import_module(info.name)).values():
            if isinstance(cls, type) and cls.__module__ == info.name:
                assert not [b for b in cls.__mro__[1:] if b.__module__.startswith("skvine")]


def change_constants(monkeypatch):
    """Halve every number that a module of the fitting code names in capitals, and count them."""
    count = 0
    for package in [*FITTING, "_core.chance", "_core.stacking", "_margins.kernel"]:
        module = importlib.import_module(f"skvine.{package}")
        inner = pkgutil.walk_packages(getattr(module, "__path__", []), f"{module.__name__}.")
        for part in [module, *(importlib.import_module(info.name) for info in inner)]:
            for name, value in vars(part).items():
                if name.isupper() and type(value) in (int, float, np.ndarray, np.float64):
                    monkeypatch.setattr(part, name, value // 2 if type(value) is int else value / 2)
                    count += 1
    return count


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("version", fixtures.FORMATS)
def test_the_fitting_codes_constants_move_no_stored_prediction(version, monkeypatch):
    wanted = ("quantiles", "predict_proba", "score_samples", "transform")

    def predictions():
        # Each time the models are read again, so that no cache hides a change.
        files = (fixtures.read(folder / "models.pickle.gz") for folder in fixtures.folders(version))
        return {
            (name, words): answers.answer(question).tobytes()
            for file in files
            for name, model in pickle.loads(file).items()
            for words, question in answers.questions(model, fixtures.rows(version)).items()
            if words.split()[0] in ("missing", "far")
            and words.split()[1] in wanted
            and words in recorded[name]
        }

    recorded = fixtures.answers(version, until=version)
    before = predictions()
    assert change_constants(monkeypatch) > 100
    after = predictions()
    assert len(before) > 10
    assert not [key for key in before if before[key] != after[key]]
