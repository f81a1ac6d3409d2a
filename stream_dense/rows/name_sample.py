"""An even sample of a log's or a topic's pairs, and the doubts that its names raise.

A name may be a second spelling of another, a list of names, or a placeholder for none.
"""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from stream_dense.notation.text import printable, quoted
from stream_dense.rows.arrow import Columns
from stream_dense.rows.blocks import taken, values_of
from stream_dense.rows.interactions import NO_NAME
from stream_dense.rows.naming import FOLDS, LIST_MARKS, Naming, in_one_form

_MOST_ROWS, _MOST_CHARACTERS = 8000, 500_000
# Steps of the golden ratio spread the kept rows evenly, even if a log repeats itself.
_KEYS, _KEY_STEP = 2**32, 0x9E3779B9
# So many names with a sign of a fault are looked at closely.
_MOST_SUSPECTS = 200
_ENDS = ("source", "target")
# A third, less what sampling may lose.
_HUB_SHARE = 0.3
_PLACEHOLDER = re.compile(
    r"(?:0x)?(?:\W*(?:0\W*){3,}|(?:9\W*){4,}|(?:f\W*){8,})|[x*]{3,}|\W+|-1|n[/.][ad]\.?|null|none"
    r"|unknown|anonym\w*(?: \w+)?|guest|unbekannt|inconnue?|desconocid[oa]|sconosciuto|onbekend"
    r"|неизвестн\w+|未知|不明|匿名",
    re.IGNORECASE,
)


class NameSample:
    """It holds every row of a short log, and 4,000 to 8,000 of a long one, or fewer of long names.

    Each row has a key, and those whose key is at most `_limit` are kept.
    """

    def __init__(self) -> None:
        self._pieces: list[Columns] = []
        self._limit, self._rows, self._rows_reviewed = _KEYS - 1, 0, 0
        #: About how many the names of all the rows had.
        self.characters = 0

    def add(self, columns: Columns) -> None:
        keys = np.arange(len(columns["source"]), dtype=np.uint32) * np.uint32(_KEY_STEP)
        keys += np.uint32(self._rows * _KEY_STEP % _KEYS)
        self._rows += len(keys)
        pieces = [{"key": keys, "source": columns["source"], "target": columns["target"]}]
        self.characters += len(keys) * sum(len(str(n)) for end in _ENDS for n in columns[end][:1])
        excess = max(self._rows / _MOST_ROWS, self.characters / _MOST_CHARACTERS)
        while self._limit * excess > _KEYS:
            self._limit //= 2
            pieces, self._pieces = self._pieces + pieces, []
        for piece in pieces:
            if len(rows := np.flatnonzero(piece["key"] <= self._limit)):
                self._pieces.append({role: taken(each, rows) for role, each in piece.items()})

    def doubts(self, naming: Naming, two_sided: bool, fields: Mapping[str, str]) -> dict[str, str]:
        """Warnings by topic. `fields` has what --where calls each end.

        There are none until the rows have doubled since the last review, so a stream may ask often.
        """
        if not self._pieces or self._rows < 2 * self._rows_reviewed:
            return {}
        self._rows_reviewed = self._rows
        ends = (chain.from_iterable(values_of(each[end]) for each in self._pieces) for end in _ENDS)
        names = [[name for name in each if name != NO_NAME] for each in ends]
        sources, targets, both = map(Counter, (*names, chain(*names)))
        sides = (sources, targets) if two_sided else (both,)
        found = {
            "spellings": _second_spellings(sides, naming),
            "lists": _lists_as_text(sources, targets, naming),
            "null name": _placeholder(both, {"source": sources, "target": targets}, fields),
        }
        return {topic: message for topic, message in found.items() if message}


def _second_spellings(sides: Iterable[Collection[str]], naming: Naming) -> str | None:
    """The advice has every rule that some pair of spellings needs."""
    example = None
    for one, other in islice((pair for side in sides for pair in _alike(side)), _MOST_SUSPECTS):
        if rules := _joining(one, other):
            example = example or (one, other)
            digits = max(naming.digits, rules.digits)
            naming = replace(naming, folds=naming.folds | rules.folds, digits=digits)
    if not example:
        return None
    # Unicode's forms may look the same.
    is_unseen = in_one_form(example[0]) == in_one_form(example[1])
    shown = (name.encode("unicode_escape").decode() if is_unseen else name for name in example)
    return (
        f"names are kept as written, so {' is not '.join(map(quoted, shown))}. "
        f"If they are one party, give --names {naming}."
    )


def _alike(names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Pairs that the rules may join, the longer first. One pass over all the text finds them."""
    text = in_one_form(in_one_form("\0".join(names)).casefold()) + "\0"
    keys = text.replace(".0\0", "\0").encode().translate(None, b" \t+@'()-").split(b"\0")
    firsts: dict[bytes, str] = {}
    for key, name in zip(keys, names, strict=False):
        if (first := firsts.setdefault(key.rpartition(b"\\")[2].lstrip(b"0x"), name)) is not name:
            yield (name, first) if len(name) > len(first) else (first, name)


def _joining(one: str, other: str) -> Naming | None:
    """The fewest rules that make one name of the two."""

    def joins(rules: Naming) -> bool:
        return rules.folded(one) == rules.folded(other)

    bare = [Naming(frozenset(FOLDS)).folded(name).partition(".")[0] for name in (one, other)]
    padded = [len(name) for name in bare if name.startswith("0")]
    if not joins(rules := Naming(frozenset(FOLDS), max(padded, default=1))):
        return None
    for word in reversed(FOLDS):
        rules = fewer if joins(fewer := replace(rules, folds=rules.folds - {word})) else rules
    # 1-11 and 11-1 differ on purpose, as do the accounts of two domains.
    for word in rules.folds & {"marks", "prefix"}:
        if all(FOLDS[word](name) != name for name in (one, other)):
            return None
    return fewer if joins(fewer := replace(rules, digits=0)) else rules


def _lists_as_text(
    sources: Collection[str], targets: Collection[str], naming: Naming
) -> str | None:
    """A mark that no source has, between parts that are names or are shaped as sources are."""
    source_text, target_text = "\0".join(sources), "\0".join(targets)
    for word, mark in LIST_MARKS.items():
        if naming.split or mark not in target_text or source_text.count(mark) > len(sources) // 10:
            continue
        shapes = set(map(_shape, islice(sources, _MOST_SUSPECTS))) - {None}
        marked = list(islice((name for name in targets if mark in name), _MOST_SUSPECTS))
        spelled = [
            name
            for name in marked
            if (mark == "[" and name.startswith(('["', "['")) and name.endswith("]"))
            or all(
                part in sources or part in targets or _shape(part) in shapes
                for part in map(str.strip, name.removesuffix(mark).split(mark))
            )
        ]
        if 4 * len(spelled) > len(marked) and any(mark in name[:-1] for name in spelled):
            return (
                f"the target {quoted(max(spelled, key=len))} is text, so it is one name. "
                f"If it lists several, give --names {replace(naming, split=word)}."
            )
    return None


def _shape(name: str) -> str | None:
    """What addresses or ids of one kind share. Plain words have no shape."""
    if "@" in name and " " not in name:
        return "@"
    return re.sub(r"[^\W_]+", "0", name) if re.search(r"\d", name) and len(name) > 3 else None


def _placeholder(
    both: Counter[str], ends: Mapping[str, Collection[str]], fields: Mapping[str, str]
) -> str | None:
    """A hub that is spelled as a placeholder is, or that is no id, where the others are."""
    rows = both.total() // 2
    for hub, count in both.most_common(int(2 / _HUB_SHARE)):
        if count < max(3, _HUB_SHARE * rows):
            break
        own = {role: end for role, end in ends.items() if hub in end}
        others = {name for end in own.values() for name in islice(end, _MOST_SUSPECTS)} - {hub}
        digits = Counter(sum(map(str.isdigit, name)) > 5 for name in others)
        is_odd = sum(map(str.isdigit, hub)) < 2 and digits[True] > 2 + 10 * digits[False]
        if is_odd or _PLACEHOLDER.fullmatch(hub):
            conditions = (f"{_as_term(fields.get(role, role))}!={_as_term(hub)}" for role in own)
            remedy = " ".join(f"--where {shlex.quote(printable(each))}" for each in conditions)
            return (
                f"{quoted(hub)} is in {min(count / rows, 1):.0%} of the rows, and is read as one "
                f"node. If it stands for no party, it joins rows that share nothing: "
                f"give {remedy}."
            )
    return None


def _as_term(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r"[\"'=!<>,;]|^\s|\s$", text) else text
