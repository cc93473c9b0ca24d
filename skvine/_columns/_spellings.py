"""Labels that differ only in case, outer spaces, Unicode form or a final stop."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

from .._utils.text import listed
from ._values import Label

# Spaces of no width, and the byte order mark, are spaces too.
_OUTER_SPACES = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")
_TYPOGRAPHY = str.maketrans("‐‑‒–—−‘’“”", "------''\"\"")


def plain_form(label: Label) -> str:
    """What all the spellings of a label have in common."""
    text = _OUTER_SPACES.sub("", unicodedata.normalize("NFKC", str(label)).casefold())
    return re.sub(r"(?<=[^.])[.。]$", "", text).rstrip()


def lenient_form(label: Label) -> str:
    """A label without its case, accents, quotes, inner spaces and punctuation."""
    text = str(label)
    if not text.isascii():
        with suppress(UnicodeError):  # UTF-8 that was read as Windows' code page
            text = text.encode("cp1252").decode()
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = text.translate(_TYPOGRAPHY)
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    text = re.sub(r"^(['\"])(.+)\1$", r"\2", text.casefold().strip())
    text = text.rstrip(".,;:!?。 ") or text
    return re.sub(r"\s+|(?<=[^\W\d_])[-_.](?=[^\W\d_])", "", text)


def find_spellings(counts: Mapping[Label, float]) -> dict[Label, Label]:
    """For each lesser spelling of a label, the commonest one."""
    groups = defaultdict(list)
    for label in counts:
        groups[plain_form(label)].append(label)
    spellings: dict[Label, Label] = {}
    for group in groups.values():
        level = max(group, key=counts.__getitem__)
        spellings |= {label: level for label in group if label != level}
    return spellings


def describe_spellings(spellings: Mapping[Label, Label]) -> str:
    """Spellings and their levels, for a message, with escapes where the two would look the same."""
    parts = []
    for label, level in spellings.items():
        same = len({unicodedata.normalize("NFKC", str(x)) for x in (label, level)}) == 1
        show = ascii if same else repr
        name = f"{label!r} ({label!a})" if show(label) != repr(label) else repr(label)
        parts.append(f"{name} as {show(level)}")
    return listed(parts)
