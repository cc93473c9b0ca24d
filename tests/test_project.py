"""The package's layers, and the code in its manual and examples."""

import ast
import re
import runpy
from importlib.util import resolve_name
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from sklearn.base import BaseEstimator

import skvine

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["__init__"],
    ["plotting", "_legacy"],
    ["diagnostics", "inference", "metrics", "datasets", "_persistence"],
    ["_estimators"],
    ["_classification", "_outliers"],
    ["_synthetic"],
    ["_regression", "_density"],
    ["terms"],
    ["_data"],
    ["_model"],
    ["structure"],
    ["_vine"],
    ["_pair", "_margins", "_columns"],
    ["_rows"],
    ["_profile"],
    ["_core"],
    ["_utils"],
]
MANUAL = runpy.run_path(str(ROOT / "docs" / "_scripts" / "run_pages.py"))
DRAWINGS = [
    path for path in sorted(ROOT.glob("examples/*.py")) if "plt.show" in path.read_text("utf-8")
]


def depth(part):
    return next((k for k, layer in enumerate(LAYERS) if part in layer), len(LAYERS))


def test_imports_point_one_way():
    crossings = set()
    for path in ROOT.glob("skvine/**/*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module:
                target = resolve_name("." * node.level + node.module, ".".join(parts[:-1])).split(
                    "."
                )
                if target[0] == "skvine" and target[1] != parts[1]:
                    crossings.add((parts[1], target[1]))
    assert ("_vine", "_pair") in crossings
    assert not {(a, b) for a, b in crossings if depth(a) >= depth(b) < len(LAYERS)}


def foreign_members(sources):
    """Uses of an underscore name that the using package does not define, from (package, code)."""
    defined, used = set(), set()
    for package, code in sources:
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add((package, node.name))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add((package, node.id))
            elif isinstance(node, ast.ImportFrom) and node.level:
                used.update((package, alias.name) for alias in node.names)
            elif isinstance(node, ast.Attribute):
                # A subclass may use the hooks that it inherits.
                if ast.unparse(node.value) not in ("self", "cls", "super()"):
                    used.add((package, node.attr))
                elif isinstance(node.ctx, ast.Store):
                    defined.add((package, node.attr))
    ours = {name for _, name in defined if re.match("_[^_]", name)}
    return {(package, name) for package, name in used - defined if name in ours}


def test_no_underscore_member_is_used_across_packages():
    example = [("a", "def _f(self): other._f()"), ("b", "x._f()"), ("c", "self._f()")]
    assert foreign_members(example) == {("b", "_f")}
    paths = ROOT.glob("skvine/**/*.py")
    assert not foreign_members((p.relative_to(ROOT).parts[1], p.read_text("utf-8")) for p in paths)


@pytest.mark.parametrize("page", MANUAL["PAGES"], ids=lambda page: page.name)
def test_a_page_shows_what_its_code_gives(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    steps = list(MANUAL["STEP"].finditer(text))
    assert len(steps) == text.count("```python")
    assert not MANUAL["out_of_date"](page), "Run docs/_scripts/run_pages.py, and read the page."


def test_an_outdated_output_or_picture_is_found(tmp_path):
    page = tmp_path / "page.md"
    (tmp_path / "_static" / "pages").mkdir(parents=True)
    page.write_text(
        "```python\nimport matplotlib.pyplot as plt\nx = 0.50\nprint('mean', x)\nplt.plot([0, x])\n"
        "```\n\n```text\n```\n\n![A line](_static/pages/line.png)\n"
    )
    MANUAL["update"](page)
    text = page.read_text()
    assert "```text\nmean 0.5\n```" in text
    for old, new, n_faults in ("0.50", "0.51", 0), ("0.50", "0.80", 2), ("'mean'", "'mode'", 1):
        page.write_text(text.replace(old, new))
        assert len(MANUAL["out_of_date"](page)) == n_faults


def test_the_readmes_picture_shows_the_benchmarks_figures():
    script = runpy.run_path(str(ROOT / "docs" / "_scripts" / "draw_results.py"))
    shown = MANUAL["description"](script["PICTURE"])
    assert shown == script["figures"](), "Run docs/_scripts/draw_results.py, and mend the README."


@pytest.mark.parametrize("script", DRAWINGS, ids=lambda script: script.stem)
def test_an_example_draws(script, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: plt.gcf().canvas.draw())
    runpy.run_path(str(script))
    assert plt.gcf().axes[0].has_data()


def test_the_main_example_prints_its_table(capsys):
    runpy.run_path(str(ROOT / "examples" / "compare.py"))
    names = "Vine|Dissmann|MCTS|DVine|Bayes|Hist.*errors"
    assert len(re.findall(rf"^  ({names}).* \d+\.\d{{3}}", capsys.readouterr().out, re.M)) == 10


def test_the_shared_cases_leave_no_estimator_out():
    exported = (getattr(skvine, name) for name in skvine.__all__)
    public = {cls for cls in exported if isinstance(cls, type) and issubclass(cls, BaseEstimator)}
    listed = runpy.run_path(str(ROOT / "tests" / "conftest.py"))["ESTIMATORS"]
    # These have test files of their own.
    others = {
        "ResidualRegressor",
        "VineImputer",
        "VineMultiOutputRegressor",
        "VineOutlierDetector",
        "VineSurvivalAnalysis",
    }
    assert {cls.__name__ for cls in public - set(listed)} == others
