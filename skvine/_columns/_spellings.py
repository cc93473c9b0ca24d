"""Rare labels that are only another spelling of a common one. The rules are our own.

They look at how often each label occurs and at nothing else, so weights equal repeated rows.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from ._values import Label, listed


class _Rarity(NamedTuple):
    """The greatest share of a stray's rows, and how many times as common its level must be."""

    share: float
    ratio: float


# "male " beside "Male" is seldom meant, but a level with more rows can be estimated by itself.
_VARIANT = _Rarity(share=0.02, ratio=3)
# "Iceland" beside "Ireland" may well be meant, so a typo must be all but unique.
_TYPO = _Rarity(share=0.002, ratio=10)
# So many rows are rare in a table of any size.
_RARE_ROWS = 2
# With more rare levels than this that are no typos, a rare level is nothing unusual.
_FEW_RARE = 2
# More rare labels than this are not searched for typos, each of which scans every level.
_MANY_RARE = 50
# Shorter labels are codes, in which case can matter (the genotypes "Aa" and "AA").
_CODE_LENGTH = 2
# Shorter words often have real neighbours ("cat" and "car").
_WORD_LENGTH = 4

_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y"), True),
    **dict.fromkeys(("false", "f", "no", "n"), False),
}
_GAPS = ("?", "??", "???", "n/a", "#n/a", "<na>", "nan", "null", "#value", "#ref", "#div/0")
_TYPOGRAPHY = str.maketrans("‐‑‒–—−‘’“”", "------''\"\"")


def plain_form(label: Label) -> str:
    """A label without its case, spaces, accents, quotes, final punctuation and Unicode form."""
    return "".join(_words(label))


def find_strays(counts: Mapping[Label, float]) -> dict[Label, Label | None]:
    """The level that each stray label stands for, or None where it marks a gap."""
    total = sum(counts.values())

    def is_rare(label: Label, rarity: _Rarity, beside: Label) -> bool:
        few = counts[label] <= max(_RARE_ROWS, rarity.share * total)
        return few and rarity.ratio * counts[label] <= counts[beside]

    strays: dict[Label, Label | None] = {}
    for group in alike(counts):
        level = max(group, key=counts.__getitem__)
        is_code = len(plain_form(level)) <= _CODE_LENGTH
        rarity = _TYPO._replace(ratio=_VARIANT.ratio) if is_code else _VARIANT
        rare = [label for label in group if is_rare(label, rarity, level)]
        # Two common spellings show that the difference is meant, or leave the level in doubt.
        if len(rare) == len(group) - 1:
            strays |= dict.fromkeys(rare, level)

    commonest = max(counts, key=counts.__getitem__)
    labels = [label for label in counts if label not in strays]
    rare = [x for x in labels if isinstance(x, str) and is_rare(x, _VARIANT, commonest)]
    common = set(labels).difference(rare)
    truths = {_TRUTHS.get(plain_form(label)): label for label in common}
    is_boolean = len(common) == 2 and set(truths) == {False, True}
    # A dash marks a gap, unless other levels are symbols too ("+" and "-").
    n_symbols = sum(not any(map(str.isalnum, str(label))) for label in labels)
    for label in rare:
        form = plain_form(label)
        is_dash = not form.strip("-._") and n_symbols == 1
        if form in _GAPS or is_dash or (is_boolean and form == "na"):
            strays[label] = None
        elif is_boolean and (truth := (_TRUTHS | {"0": False, "1": True}).get(form)) is not None:
            strays[label] = truths[truth]

    unique = [x for x in rare if x not in strays and is_rare(x, _TYPO, commonest)]
    if 0 < len(unique) <= _MANY_RARE:
        levels = {x: " ".join(_words(x)) for x in labels if x not in strays}
        meant = {label: _level_meant(label, levels) for label in unique}
        typos = {x: to for x, to in meant.items() if to is not None and is_rare(x, _TYPO, to)}
        if len(unique) - len(typos) <= _FEW_RARE:
            strays |= typos
    if is_boolean and all(isinstance(label, bool) for label in common):
        strays = dict.fromkeys(rare) | strays
    # A variant of a label that is itself a stray follows it.
    return {x: None if to is None else strays.get(to, to) for x, to in strays.items()}


def alike(labels: Iterable[Label]) -> list[tuple[Label, ...]]:
    """The groups of labels that share a plain form."""
    groups = defaultdict(list)
    for label in labels:
        groups[plain_form(label)].append(label)
    return [tuple(group) for group in groups.values() if len(group) > 1]


def describe_strays(strays: Mapping[Label, Label | None], most: int = 5) -> str:
    """Strays and their levels, for a message, with escapes where the two would look the same."""
    parts = []
    for label, level in list(strays.items())[:most]:
        same = len({unicodedata.normalize("NFKC", str(x)) for x in (label, level)}) == 1
        show = ascii if same else repr
        name = f"{label!r} ({label!a})" if show(label) != repr(label) else repr(label)
        parts.append(f"{name} as {'missing' if level is None else show(level)}")
    return ", ".join(parts) + (f" and {len(strays) - most} more" if len(strays) > most else "")


def describe_alike(labels: Iterable[Label]) -> str:
    """A clause on the labels that share a plain form; empty if there are none."""
    groups = alike(labels)
    what = "levels that differ only in case, spaces, punctuation or accents"
    return f"{what}: {listed(groups)}" if groups else ""


def _words(label: Label) -> list[str]:
    text = str(label)
    if not text.isascii():
        with suppress(UnicodeError):  # UTF-8 that was read as Windows' code page
            text = text.encode("cp1252").decode()
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = "".join(c for c in text.translate(_TYPOGRAPHY) if unicodedata.category(c) != "Cf")
    text = re.sub(r"^(['\"])(.+)\1$", r"\2", text.casefold().strip())
    text = text.rstrip(".,;:!?。 ") or text
    # A sign or a decimal point means something: "A-", "1-2" and "1.2" keep theirs.
    return re.split(r"\s+|(?<=[^\W\d_])[-_.](?=[^\W\d_])", text)


def _level_meant(label: Label, levels: Mapping[Label, str]) -> Label | None:
    """The only level one slip away, unless it has such a neighbour of its own ("zonea")."""

    def neighbours(of: Label) -> list[Label]:
        return [x for x, text in levels.items() if _edit_position(levels[of], text) is not None]

    near = neighbours(label)
    if len(near) != 1 or not _is_typo(levels[label], levels[near[0]]):
        return None
    # A capital marks a code's own letter ("GasA" and "GasW").
    coded = re.search("[a-z][A-Z]", f"{label} {near[0]}")
    family = [x for x in neighbours(near[0]) if len(neighbours(x)) > 1]
    return None if coded or family else near[0]


def _edit_position(one: str, other: str) -> int | None:
    """Where two texts differ, if by one character added, dropped, changed or swapped."""
    if one == other or abs(len(one) - len(other)) > 1:
        return None
    same = [a == b for a, b in zip(one, other, strict=False)]
    at = [*same, False].index(False)
    a, b = one[at:], other[at:]
    swapped = a[:2] == b[1::-1] and a[2:] == b[2:]
    return at if a[1:] == b or a == b[1:] or a[1:] == b[1:] or swapped else None


def _is_typo(text: str, level: str) -> bool:
    """Whether the one edit between two texts is a slip inside a word, not a code or a prefix."""
    pairs = [(a, b) for a, b in zip(text.split(), level.split(), strict=False) if a != b]
    if len(pairs) != 1 or text.count(" ") != level.count(" "):
        return False
    typed, word = pairs[0]
    if not (typed + word).isalpha() or set(word) <= set("ivxls"):  # numerals and sizes
        return False
    if level in ("yes", "no"):
        return True
    at = _edit_position(typed, word)
    swapped = sorted(typed) == sorted(word)
    doubled = len(typed) > len(word) and re.sub(r"(.)\1", r"\1", typed) == word
    if len(word) < _WORD_LENGTH:
        return len(word) == _WORD_LENGTH - 1 and (swapped or doubled)
    # Real neighbours mostly differ at an end: "typical" and "atypical", "Iran" and "Iraq".
    changed_last = len(typed) == len(word) == _WORD_LENGTH and at == _WORD_LENGTH - 1
    return swapped or doubled or not (at == 0 or changed_last)
