"""Write whichever fixtures the running skvine's format still lacks. No file is ever replaced.

    python tests/persistence/record.py

For an older format, put the sources of its release first on PYTHONPATH.
"""

import gzip
import json
import pickle
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np

import skvine
from skvine._stored import FORMAT, STORED_CLASSES

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent))

from persistence import answers, fixtures, interface, models  # noqa: E402


def write(path, data):
    path.parent.mkdir(exist_ok=True)
    with path.open("xb") as file:
        file.write(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def store(folder, saved, pickled_only):
    """Each model in a file of its own, and all in one pickle."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, model in saved.items():
            skvine.save(model, path := Path(scratch) / name)
            write(folder / f"{name}.json.gz", path.read_bytes())
    write(folder / "models.pickle.gz", pickle.dumps(saved | pickled_only, protocol=4))


def record_models(folder):
    saved, rows = models.fitted_models()
    store(folder, saved, models.pickled_only(rows))
    outputs = {name: models.outputs(model, rows).tolist() for name, model in saved.items()}
    write(folder / "expected.json", json.dumps({"rows": rows, "outputs": outputs}).encode())


def rounded(values):
    """Eleven digits are far more than the tests compare, and keep the files small."""
    return np.vectorize(lambda x: float(f"{x:.11g}"))(values).tolist()


def own_answers():
    found = {name: {} for name in fixtures.pickled(FORMAT)}
    for name, model in fixtures.pickled(FORMAT).items():
        for words, question in answers.questions(model, fixtures.rows(FORMAT)).items():
            try:
                found[name][words] = rounded(answers.answer(question))
            except (TypeError, ValueError) as error:
                print(f"Not recorded, since this release refuses it: {name}, {words}: {error}")
    return found


def corrections():
    """The answers that this release gives otherwise for older models. The tests ask why."""
    found = []
    for version in range(1, FORMAT):
        for name, recorded in fixtures.answers(version, until=FORMAT - 1).items():
            asked = answers.questions(fixtures.pickled(version)[name], fixtures.rows(version))
            for words in [words for words in recorded if words in asked]:
                if not answers.agree(
                    values := answers.answer(asked[words]), recorded[words], "logpdf" in words
                ):
                    found.append([version, name, words, rounded(values)])
    return found


def record_answers(path):
    written = sorted(
        name for name, cls in STORED_CLASSES.items() if "_legacy" not in cls.__module__
    )
    record = {"classes": written, "answers": own_answers(), "corrections": corrections()}
    write(path, json.dumps(record).encode())


def main():
    matplotlib.use("agg")
    folder = HERE / f"format_{FORMAT}"
    print(f"Recording {folder} with {Path(skvine.__file__).parent}")
    if not folder.exists():
        record_models(folder)
    if not (folder / "more").exists():
        store(folder / "more", models.more_models(), {})
    if not (path := folder / "answers.json.gz").exists():
        record_answers(path)
    if not (path := folder / "interface.json").exists():
        write(path, json.dumps(interface.listing(), indent=0).encode())


if __name__ == "__main__":
    main()
