import hashlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skvine import PairCopula, VineDensity, load, load_vinecopulib, save
from skvine._persistence import json_file, values
from skvine._persistence.files import checksum

TEXT = st.text('"\\[]{}aé≛')
DOCUMENTS = st.recursive(
    st.none() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=12,
)
UNDER_A_CAP = """
import pathlib, resource, sys
import numpy as np, skvine

folder = pathlib.Path(sys.argv[1])
large = skvine.VineDensity(families=np.arange(2_000_000))
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 60 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sorted(folder.iterdir()):
    for read in skvine.load, skvine.load_vinecopulib:
        try:
            read(path)
        except ValueError as error:
            print(error)
skvine.save(large, folder / "large")
"""


def depth(data):
    items = data.values() if isinstance(data, dict) else data
    return 1 + max(map(depth, items), default=0) if isinstance(data, dict | list) else 0


@given(DOCUMENTS, st.booleans())
def test_work_in_blocks_agrees_with_the_json_module(data, escaped):
    text = json.dumps(data, sort_keys=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_file, "_BLOCK", 3)
        assert checksum(data) == hashlib.sha256(text.encode()).hexdigest()
        assert checksum([np.arange(7)]) == checksum([list(range(7))])
        text = json.dumps([data], ensure_ascii=escaped)
        patch.setattr(json_file, "MAX_NESTING", depth(data) + 1)
        json_file._check_nesting(text)
        patch.setattr(json_file, "MAX_NESTING", depth(data))
        with pytest.raises(ValueError, match="nested"):
            json_file._check_nesting(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_nesting_limit_holds_in_every_encoding(encoding, tmp_path):
    save(PairCopula("frank", 4), path := tmp_path / "model.json")
    path.write_text(path.read_text(), encoding)
    assert load(path).params == [4]
    path.write_text('["\\"",' + "[" * 50_000 + "]" * 50_001, encoding)
    for read in load, load_vinecopulib:
        with pytest.raises(ValueError, match="nested"):
            read(path)


def test_text_arrays_cannot_swell_a_small_file(tmp_path, monkeypatch):
    labels, path = np.array(["x" * 100] + [""] * 100), tmp_path / "model.json"
    save(VineDensity(families=(labels, labels)), path)
    monkeypatch.setattr(values, "MAX_TEXT_PADDING", 50_000)  # enough for one of them
    with pytest.raises(ValueError, match="uneven"):
        load(path)
    with pytest.raises(ValueError, match=r"families.*shorten"):
        save(VineDensity(families=np.tile(labels, 2)), path)


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux's memory limits")
def test_under_a_memory_cap_bad_files_are_refused_and_a_large_model_is_saved(tmp_path):
    files = {
        "nested more deeply": b"[" * 10_000_000,
        "needs more memory": b"[" + b"{}," * 3_000_000 + b"{}]",
    }
    for number, content in enumerate(files.values()):
        (tmp_path / str(number)).write_bytes(content)
    lines = subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, tmp_path], text=True)
    for line, message in zip(lines.splitlines(), np.repeat(list(files), 2), strict=True):
        assert message in line
    assert np.array_equal(load(tmp_path / "large").families, np.arange(2_000_000))
