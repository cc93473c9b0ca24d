"""Read the fixtures of each format."""

import gzip
import io
import json
import pickle
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
# The formats that have fixtures. A test checks that none is lacking.
FORMATS = sorted(int(path.name.removeprefix("format_")) for path in HERE.glob("format_*[0-9]"))


def folders(version):
    """Where a format's models are. Those that were added later have folders of their own."""
    names = f"format_{version}", f"format_{version}_more", f"format_{version}/more"
    return [HERE / name for name in names if (HERE / name).exists()]


def read(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


@cache
def record(version, name):
    """One of a format's JSON files."""
    return json.loads(read(HERE / f"format_{version}" / name))


def rows(version):
    """The rows on which a format's models are questioned."""
    return record(version, "expected.json")["rows"]


def answers(version, until):
    """A format's answers by model and question, as corrected by the releases up to a later one."""
    found = {name: dict(own) for name, own in record(version, "answers.json.gz")["answers"].items()}
    for later in range(version + 1, until + 1):
        for own, name, words, values in record(later, "answers.json.gz")["corrections"]:
            if own == version:
                found[name][words] = values
    return found


@cache
def pickled(version):
    """All the pickled models of a format, by name."""
    loaded = (pickle.loads(read(folder / "models.pickle.gz")) for folder in folders(version))
    return {name: model for models in loaded for name, model in models.items()}


def saved(version, name):
    """What `save` wrote for a model, or None if it is only pickled."""
    paths = (folder / f"{name}.json.gz" for folder in folders(version))
    return next((read(path) for path in paths if path.exists()), None)


def stored_names(version):
    """The names of the classes in a format's pickles, as they were written."""
    names = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            if (module, name) == ("skvine._stored", "restore"):
                return lambda stored_name, version, state: names.add(stored_name)
            return super().find_class(module, name)

    for folder in folders(version):
        Reader(io.BytesIO(read(folder / "models.pickle.gz"))).load()
    return names
