from collections.abc import Sequence
from typing import Literal, Protocol

import numpy as np
import pytest
from numpy.typing import NDArray

from skvine._persistence.hints import conforms
from skvine._utils.typing import Array


class Summable(Protocol):
    def sum(self): ...


@pytest.mark.parametrize(
    ("hint", "good", "bad"),
    [
        (Literal["a", 1] | None, 1, True),
        (Array, np.ones(1), np.array(["a"])),
        (NDArray[np.str_], np.array(["a"]), ["a"]),
        (tuple[float, ...], (1, 2.0), (1, "2")),
        (tuple[int, str], (1, "a"), (1,)),
        (Sequence[int], [1], 1),
        (Summable, np.ones(1), 1.0),
    ],
)
def test_a_value_is_held_to_its_annotation(hint, good, bad):
    assert conforms(good, hint)
    assert not conforms(bad, hint)
