"""Set up a virtual environment in .venv, and run the main example or the tests in it.

python run.py example    # cross-validate the estimators against baselines
python run.py test       # further arguments go to pytest

Set SKVINE_VENV to keep the environment in another folder.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("SKVINE_VENV") or ROOT / ".venv").resolve()
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
JOBS = {
    "example": (".", ["examples/compare.py"]),
    "test": (".[test]", ["-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4"]),
}
# A Python that has lost its environment would install into the system's.
IS_SOUND = (
    f"import os, sys; assert sys.version_info >= {OLDEST_PYTHON}; "
    "assert os.path.samefile(sys.prefix, sys.argv[1])"
)
# All that a rebuild removes, so that other files in the folder are safe.
REBUILT = ("bin/python*", "lib/python*/site-packages", "Scripts/python*", "Lib/site-packages")


def succeeds(*arguments: str) -> bool:
    """Whether the environment's Python runs these arguments without an error."""
    try:
        return not subprocess.run([PYTHON, "-I", *arguments], capture_output=True).returncode
    except OSError:
        return False


def is_ready() -> bool:
    """Whether the environment can install packages, once it is given pip if it has none."""
    if not succeeds("-c", IS_SOUND, str(ENVIRONMENT)):
        return False
    pip = ("-m", "pip", "--version")
    return succeeds(*pip) or (succeeds("-m", "ensurepip") and succeeds(*pip))


def build() -> None:
    """Make the environment, in an empty folder or in place of a broken one."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("skvine needs Python {}.{} or later.".format(*OLDEST_PYTHON))
    holds_files = ENVIRONMENT.is_file() or any(not p.is_dir() for p in ENVIRONMENT.rglob("*"))
    if holds_files and not (ENVIRONMENT / "pyvenv.cfg").is_file():
        sys.exit(
            f"{ENVIRONMENT} is not a virtual environment, so it was left as it is. Move it, or "
            "set SKVINE_VENV to another folder."
        )
    print(f"Setting up {ENVIRONMENT} ...", flush=True)
    for path in [path for pattern in REBUILT for path in ENVIRONMENT.glob(pattern)]:
        if ENVIRONMENT not in path.parent.resolve().parents:  # a link leads elsewhere
            continue
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Could not set up {ENVIRONMENT}: {error}\nOn Debian, install python3-venv.")


def main(arguments: list[str]) -> int:
    """Install what the job needs, and return its exit status."""
    if not arguments or arguments[0] not in JOBS:
        sys.exit(__doc__)
    requirement, command = JOBS[arguments[0]]
    if not is_ready():
        build()
    install = ["-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", requirement]
    failed = subprocess.call([PYTHON, *install], cwd=ROOT)
    return failed or subprocess.call([PYTHON, *command, *arguments[1:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
