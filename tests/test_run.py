"""run.py, with real environments. Nothing is downloaded: the install and the job are left out."""

import os
import runpy
import subprocess
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses the POSIX layout")


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "env"


@pytest.fixture
def run(folder, monkeypatch):
    """Run the script with a relative SKVINE_VENV, and give the Python that the job would get."""
    commands = []
    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("SKVINE_VENV", folder.name)
    monkeypatch.setattr(subprocess, "call", lambda command, cwd: commands.append(command) or 0)

    def run():
        runpy.run_path(str(Path(__file__).parents[1] / "run.py"))["main"](["example"])
        return commands[-1][0]

    return run


def has_pip(python):
    return not subprocess.run([python, "-I", "-c", "import pip"]).returncode


def test_an_environment_without_pip_gets_it_and_keeps_its_packages(folder, run):
    venv.create(folder, symlinks=True)
    (package := next(folder.glob("lib/*/site-packages")) / "mine.py").touch()
    assert has_pip(python := run())
    assert python.is_absolute()
    assert package.exists()


def test_a_broken_environment_is_rebuilt_with_a_link_and_other_files_stay(folder, run):
    venv.create(folder, symlinks=True)
    (folder / "bin/python").unlink()
    (folder / "bin/python").symlink_to(folder / "gone")
    (stale := next(folder.glob("lib/*/site-packages")) / "stale.py").touch()
    (notes := folder / "lib/notes.txt").touch()
    assert has_pip(python := run())
    assert python.is_symlink()
    assert notes.exists()
    assert not stale.exists()


def test_another_folder_is_left_as_it_is(folder, run):
    (folder / "bin").mkdir(parents=True)
    (folder / "bin/python").write_text("mine")
    with pytest.raises(SystemExit, match="not a virtual environment"):
        run()
    assert [path.name for path in folder.rglob("*")] == ["bin", "python"]
    assert (folder / "bin/python").read_text() == "mine"
