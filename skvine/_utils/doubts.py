"""How a doubt about the data reaches the user."""

import sys
import warnings
from types import FrameType

# A pipeline or a search stands between the user's line and ours.
_PASSED_OVER = ("skvine", "sklearn", "joblib", "contextlib", "functools")


class DataWarning(UserWarning):
    """A doubt about the data, which names the column and says how to settle it.

    Examples
    --------
    >>> import warnings
    >>> from skvine import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # make every doubt an error
    """


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the line of the user's code that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and _is_passed_over(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _is_passed_over(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] in _PASSED_OVER
