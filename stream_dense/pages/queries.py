"""Finding a node, or a group, among the kept alerts and records."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

import msgspec

from stream_dense.analyses.display import Finding
from stream_dense.analyses.records import Record, findings_of, record_from
from stream_dense.pages.retained import Entry
from stream_dense.pages.store import KeptAlert, KeptRecord
from stream_dense.rows.interactions import SIDES

# Two groups are the same one if they share this much of their union.
SAME_GROUP = 0.5
# Of a larger group, only this many members are looked for before a record is decoded.
_PROBES = 24
# How the pages spell a control character.
_ESCAPE = re.compile(r"\\(?:[nrt]|x[0-9a-f]{2}|u(?!d[89a-f])[0-9a-f]{4}|U000[0-9a-f]{5})")
# Address books and chat programs put these around a telephone number.
_DIRECTION_MARKS = re.compile("[\u200e\u200f\u202a-\u202e\u2066-\u2069]")


class Query:
    """Matches the groups that have one of `names`, and at least this `share` of their union.

    The `probes` are those of the names that are looked for in JSON, before it is decoded.
    """

    def __init__(self, names: Iterable[str], probes: Iterable[str], share: float) -> None:
        self.names, self._share = set(names), share
        self._spellings = [msgspec.json.encode(name) for name in set(probes)]
        # A match holds its share of the names, but perhaps less of a sample of them.
        is_sample = len(self._spellings) < len(self.names)
        self._needed = 1 if is_sample else max(share * len(self.names), 1)

    def may_be_in(self, entry: Entry[KeptAlert] | Entry[KeptRecord]) -> bool:
        text = entry.value.json
        return sum(spelling in text for spelling in self._spellings) >= self._needed

    def matches(self, nodes: Collection[str]) -> bool:
        shared = len(self.names.intersection(nodes))
        return shared >= max(self._share * (len(self.names) + len(nodes) - shared), 1)


def node_query(typed: str) -> Query:
    """A name as it is stored, or as it comes from the pages' Copy button, a chat or an address.

    In an address a plus means a space. Under --bipartite, people leave out a node's side.
    """
    bare = _DIRECTION_MARKS.sub("", typed).strip()
    spellings = {typed, bare, bare.removeprefix("'"), re.sub("^ ", "+", typed)}
    spellings |= {
        _ESCAPE.sub(lambda escape: escape[0].encode().decode("unicode_escape"), each)
        for each in spellings
    }
    names = {side + name for name in spellings for side in ("", *SIDES)}
    return Query(names, names, share=0)


def group_query(members: Sequence[str]) -> Query:
    return Query(members, members[:: len(members) // _PROBES + 1], SAME_GROUP)


def matching_findings(
    entries: Iterable[Entry[KeptRecord]], query: Query
) -> Iterator[tuple[Record, int, Finding]]:
    """Each with its place among its record's findings."""
    for entry in filter(query.may_be_in, entries):
        record = record_from(entry.value.json)
        places = enumerate(findings_of(record))
        yield from ((record, at, each) for at, each in places if query.matches(each.nodes))
