import numpy as np
import pytest
from seeds import generator

from skvine import VineCopulaRegressor
from skvine._utils.progress import progress, progress_bar


def frames(text):
    """What a terminal shows on each line, one state after another."""
    return [[state for state in line.split("\r") if state] for line in text.split("\n")[:-1]]


def test_a_fit_of_many_steps_has_one_bar_that_ends_full(capsys):
    X = generator(0).normal(size=(80, 3))
    y = X.sum(axis=1)
    X[:10, 0] = np.nan
    VineCopulaRegressor(location="smooth", n_estimators=2, verbose=1).fit(X, y + X[:, 1] ** 2)
    (states,) = frames(capsys.readouterr().err)
    for step in "location term 1", "stage 1", "further member 1":
        assert any(step in state for state in states)
    assert all(state.startswith("skvine: ") and "?" not in state for state in states)
    assert states[-1].startswith("skvine: done") and " " not in states[-1].split("|")[1]


def test_a_step_without_work_is_not_shown(capsys):
    with progress_bar(1):
        assert list(progress([], "member", 0, 1)) == []
    assert "member" not in capsys.readouterr().err


def test_a_fit_that_fails_closes_its_bar_and_is_not_called_done(capsys):
    with pytest.raises(ValueError, match="n_stages"):
        VineCopulaRegressor(n_stages=-1, verbose=1).fit([[0], [1], [2]], [0, 1, 2])
    assert "done" not in capsys.readouterr().err
    with progress_bar(1), progress_bar(1):
        pass
    assert len(frames(capsys.readouterr().err)) == 1
