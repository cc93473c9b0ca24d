"""Set up a virtual environment in .venv, and run the main example or the tests in it.

python run.py example    # cross-validate the estimators against baselines
python run.py test       # further arguments go to pytest
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("SKVINE_VENV", ROOT / ".venv"))
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
JOBS = {
    "example": (".", ["examples/compare.py"]),
    "test": (".[test]", ["-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4"]),
}


def main(arguments: list[str]) -> int:
    """Install what the job needs, and return its exit status."""
    if not arguments or arguments[0] not in JOBS:
        sys.exit(__doc__)
    requirement, command = JOBS[arguments[0]]
    if not PYTHON.exists():
        print(f"Setting up {ENVIRONMENT} ...", flush=True)
        venv.create(ENVIRONMENT, with_pip=True)
    install = [
        PYTHON,
        "-m",
        "pip",
        "install",
        "-q",
        "--disable-pip-version-check",
        "-e",
        requirement,
    ]
    failed = subprocess.call(install, cwd=ROOT)
    return failed or subprocess.call([PYTHON, *command, *arguments[1:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
