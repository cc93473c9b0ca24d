"""The second promise: a stored model gives the answers that its own release gave."""

from fnmatch import fnmatch

import numpy as np
import pytest
from persistence import answers, fixtures

import skvine
from skvine._stored import FORMAT

RECORDS = {version: fixtures.record(version, "answers.json.gz") for version in fixtures.FORMATS}
MODELS = [(version, name) for version in RECORDS for name in RECORDS[version]["answers"]]
# Answers that a release changed on purpose, as docs/upgrading.md tells: that release's format, the
# models' format, and patterns for the model and the question. Its record has the new answers.
CORRECTED = [
    # Missing values are integrated out.
    (2, 1, "*", "missing *"),
    # So is a new level, which counts as missing.
    (2, 1, "*", "new *"),
    # A density's `cdf` was 0 for every row if a column was ignored.
    *((4, version, "*density", "* cdf") for version in (1, 2, 3)),
    (4, 3, "levels", "* cdf"),
    # `cdf` is found to a relative error, where it counted draws.
    (4, 3, "vine", "* cdf"),
    *((4, v, name, "* cdf") for v in (2, 3) for name in ("frequencies", "synthetic", "parity")),
    *((4, 3, name, "* cdf") for name in ("ordered", "targets")),
    # A vine's `logpdf` integrates a missing value out.
    *((4, version, "vine", "missing logpdf") for version in (1, 2, 3)),
    # A survival curve that bends between its knots gets more of them.
    *((4, 3, "survival*", f"* {words}") for words in ("survival", "predict", "restricted_mean")),
    # A standard deviation no longer overstates a heavy tail.
    (4, 3, "*", "* std"),
]


def covers(entry, change):
    return entry[:2] == change[:2] and all(map(fnmatch, change[2:], entry[2:]))


@pytest.mark.parametrize(("version", "name"), MODELS)
def test_a_stored_model_answers_as_it_did(version, name, tmp_path):
    copies = [fixtures.pickled(version)[name]]
    if text := fixtures.saved(version, name):
        (tmp_path / name).write_bytes(text)
        copies.append(skvine.load(tmp_path / name))
    newest = fixtures.FORMATS[-1]
    # A correction has no answers to compare with until the next format is recorded.
    recorded = {
        words: values
        for words, values in fixtures.answers(version, until=newest)[name].items()
        if not any(covers(entry, (newest + 1, version, name, words)) for entry in CORRECTED)
    }
    for model in copies:
        asked = answers.questions(model, fixtures.rows(version))
        given = {words: answers.answer(asked[words]) for words in recorded}
        changed = [
            f"{words} by {np.nanmax(np.abs(values - recorded[words])):.2g}"
            for words, values in given.items()
            if not answers.agree(values, recorded[words], "logpdf" in words)
        ]
        assert not changed, ", ".join(changed)


def test_every_changed_answer_has_a_reason_and_every_reason_a_changed_answer():
    changes = [(k, *change[:3]) for k in RECORDS for change in RECORDS[k]["corrections"]]

    assert not [own for own in changes if not any(covers(entry, own) for entry in CORRECTED)]
    released = [entry for entry in CORRECTED if entry[0] in RECORDS]
    assert not [entry for entry in released if not any(covers(entry, own) for own in changes)]


def test_every_format_has_fixtures():
    assert list(range(1, FORMAT + 1)) == fixtures.FORMATS, "Run tests/persistence/record.py."


@pytest.mark.parametrize("version", fixtures.FORMATS)
def test_the_fixtures_hold_every_class_that_their_release_could_store(version):
    assert not set(RECORDS[version]["classes"]) - fixtures.stored_names(version)
    assert RECORDS[version]["answers"].keys() == fixtures.pickled(version).keys()
