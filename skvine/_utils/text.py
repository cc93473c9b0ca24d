"""Text that prints well at a prompt and in a notebook."""

import html
from collections.abc import Iterable, Sequence


class Summary(str):
    """A string that shows itself without quotes or escapes."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Align rows under a header. Numbers go to the right, floats with two decimals."""
    rows = list(rows)
    numeric = [bool(rows) and not isinstance(rows[0][i], str) for i in range(len(header))]
    lines = [header, *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def _cell(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else " ".join(str(value).splitlines())
