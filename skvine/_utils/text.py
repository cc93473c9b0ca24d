"""Text that prints well at a prompt and in a notebook."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

WIDTH = 100
# Text is wrapped to make a table fit, but into no column narrower than this.
_NARROWEST = 8


class Table(NamedTuple):
    """Rows under a header. Numbers go to the right, floats with two decimals."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def text(self) -> str:
        """Aligned lines, with long cells wrapped to fit the width."""
        lines = [self.header, *([_cell(value) for value in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        while sum(widths) + 2 * (len(widths) - 1) > WIDTH and max(widths) > _NARROWEST:
            widths[widths.index(max(widths))] -= 1
        return "\n".join(
            "  ".join(
                text.rjust(width) if right else text.ljust(width)
                for text, width, right in zip(texts, widths, self._numeric(), strict=True)
            ).rstrip()
            for line in lines
            for texts in zip_longest(*map(_wrapped, line, widths), fillvalue="")
        )

    def html(self) -> str:
        """A table element, in which all text is escaped."""
        sides = ["right" if right else "left" for right in self._numeric()]

        def line(tag: str, values: Sequence[object]) -> str:
            cells = (
                f'<{tag} style="text-align: {side}">{html.escape(_cell(value))}</{tag}>'
                for value, side in zip(values, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def _numeric(self) -> list[bool]:
        first = self.rows[0] if self.rows else self.header
        return [not isinstance(value, str) for value in first]


class Summary(str):
    """A model's description: a string that shows itself as it is, or as HTML in a notebook.

    Attributes
    ----------
    records : list of dict
        One for each dependent pair copula, whether or not the text lists it.
        ``pandas.DataFrame(summary.records)`` is their table.
    """

    records: list[dict[str, object]]
    _parts: list[str | Table]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def as_html(summary: Summary) -> str:
    """Its paragraphs and tables, with all text escaped."""
    body = "\n".join(
        part.html()
        if isinstance(part, Table)
        else f"<p>{'<br>'.join(map(html.escape, part.splitlines()))}</p>"
        for part in summary._parts
    )
    # A notebook's MathJax, in versions 2 and 3, would set what lies between two $ as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def summarise(parts: Iterable[str | Table], records: Iterable[dict[str, object]] = ()) -> Summary:
    """Join paragraphs and tables, leaving out the empty ones."""
    kept = [part for part in parts if (part.rows if isinstance(part, Table) else part)]
    summary = Summary("\n\n".join(p.text() if isinstance(p, Table) else _filled(p) for p in kept))
    summary._parts, summary.records = kept, list(records)
    return summary


def listed(names: Sequence[str], most: int = 5, comma: str = ", ") -> str:
    """The first few names, and how many more there are."""
    if len(names) <= most:
        return comma.join(names)
    return f"{comma.join(names[: most - 1])} and {len(names) - most + 1:,} more"


def quoted(items: Iterable[object], most: int = 5) -> str:
    """As `listed`, for values as Python writes them."""
    return listed(list(map(repr, items)), most)


def _filled(paragraph: str) -> str:
    return "\n".join(textwrap.fill(line, WIDTH) for line in paragraph.splitlines())


def _wrapped(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width else textwrap.wrap(text, width)


def _cell(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else " ".join(str(value).splitlines())
