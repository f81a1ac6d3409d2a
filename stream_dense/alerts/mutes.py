"""Accounts that are known to be good, and the groups that therefore raise no alert."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from typing import Any

from msgspec.structs import replace

from stream_dense.alerts.cases import Cause
from stream_dense.alerts.raising import joins_of
from stream_dense.analyses.base import WindowLog
from stream_dense.analyses.records import Record
from stream_dense.notation.text import quoted
from stream_dense.rows.interactions import SIDES

# A name such as `Shop #12` has no comment in it.
_COMMENT = re.compile(r"^\s*#.*|\s#(?:\s.*)?$")
_MOST_NAMED = 10
# The fields of records whose groups set thresholds.
_LEARNED_FROM = ("episodes", "anomalies", "overflow")


class Mutes:
    """Each line is a name or a pattern, in which only `*` is special.

    Under `--bipartite`, an entry with no `source:` or `target:` stands for both sides.
    """

    def __init__(self, lines: Iterable[str] = (), two_sided: bool = False) -> None:
        entries = filter(None, (_COMMENT.sub("", line).strip() for line in lines))
        self.entries, self._two_sided = dict.fromkeys(entries), two_sided
        self._patterns = {
            entry: re.compile(fnmatch.translate(re.sub(r"[?\[]", r"[\g<0>]", entry)))
            for entry in self.entries
            if "*" in entry
        }
        self._unmatched = dict(self.entries)

    def __contains__(self, name: str) -> bool:
        return any(
            each in self.entries or any(p.match(each) for p in self._patterns.values())
            for each in self._spellings(name)
        )

    def hides(self, cause: Cause, record: Record, log: WindowLog | None) -> bool:
        """Whether a group is mostly muted, or is joined only by a muted member or muted targets."""
        if not self.entries:
            return False
        if self._hides(cause.nodes, cause.rule) or self._hides(cause.core):
            return True
        if not record.together and not any(map(self.__contains__, cause.nodes)):
            return False
        links, shared = joins_of(cause, record, log)
        if shared:
            return all(map(self.__contains__, shared))
        hubs = set(links[0]).intersection(*links) if len(links) > 1 else ()
        return any(cause.nodes[hub] in self for hub in hubs)

    def without_muted(self, record: Record) -> Record:
        """The record as the rules learn from it, so that no muted group raises a threshold."""
        if not self.entries:
            return record
        kept: dict[str, Any] = {
            name: tuple(g for g in groups if not self._hides(g.nodes, getattr(g, "pattern", "")))
            for name in _LEARNED_FROM
            if (groups := getattr(record, name, ()))
        }
        return replace(record, **kept)

    @property
    def has_unmatched(self) -> bool:
        return bool(self._unmatched)

    def note_names(self, names: Iterable[str]) -> None:
        """Learn of names in the input, for `about_unmatched`."""
        seen = {each for name in names for each in self._spellings(name)}
        for entry in list(self._unmatched):
            pattern = self._patterns.get(entry)
            if any(map(pattern.match, seen)) if pattern else entry in seen:
                del self._unmatched[entry]

    def about_unmatched(self) -> str:
        named = ", ".join(map(quoted, list(self._unmatched)[:_MOST_NAMED]))
        more = len(self._unmatched) - _MOST_NAMED
        return f"{named} and {more:,} more" if more > 0 else named

    def _hides(self, names: Sequence[str], pattern: str = "") -> bool:
        if pattern == "fan" and names[0] in self:
            return True
        return 2 * sum(map(self.__contains__, names)) > len(names)

    def _spellings(self, name: str) -> tuple[str, ...]:
        has_side = self._two_sided and name.startswith(SIDES)
        return (name, name.partition(":")[2]) if has_side else (name,)
