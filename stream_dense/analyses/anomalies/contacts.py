"""A window's contacts. A contact is all the interactions of one pair at one timestamp."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.base import WindowLog
from stream_dense.graph.adjacency import adjacency
from stream_dense.graph.names import NameTable
from stream_dense.graph.numbering import PairNumbers
from stream_dense.kernels.arrays import Bools, Int32s, Int64s, with_room
from stream_dense.kernels.jit import kernel


class Contacts(NamedTuple):
    """In time order. `previous` is the same pair's contact before this one, or -1."""

    times_us: Int64s
    ones: Int32s
    others: Int32s
    pairs: Int32s
    interactions: Int32s
    previous: Int32s


class ContactLog:
    """Follows a window's log, and keeps each pair's interactions and each node's partners."""

    def __init__(self, log: WindowLog) -> None:
        self._log, self._rows, self._size = log, 0, 0
        self.pairs = PairNumbers()
        empty = np.zeros(0, np.int32)
        self._columns = Contacts(np.zeros(0, np.int64), empty, empty, empty, empty, empty)
        self._contacts = self._columns
        self._latest = self._counts = self._partners = empty
        self._flags = np.zeros(0, np.bool_)

    def __len__(self) -> int:
        return self._size

    @property
    def names(self) -> NameTable:
        return self._log.names

    @property
    def contacts(self) -> Contacts:
        return self._contacts

    @property
    def counts(self) -> Int32s:
        return self._counts[: len(self.pairs)]

    @property
    def partners(self) -> Int32s:
        return self._partners[: len(self.names)]

    def catch_up(self) -> None:
        log, rows = self._log, slice(self._rows, None)
        times_us, sources, targets = log.times_us[rows], log.sources[rows], log.targets[rows]
        pairs = self.pairs.number(sources, targets)
        room = self._size + len(pairs)
        self._columns = Contacts._make(with_room(column, room) for column in self._columns)
        self._latest = with_room(self._latest, len(self.pairs))
        self._counts = with_room(self._counts, len(self.pairs))
        self._partners = with_room(self._partners, len(log.names))
        self._flags = with_room(self._flags, len(log.names))
        tallies = self._latest, self._counts, self._partners
        self._size = _merge(times_us, sources, targets, pairs, self._columns, self._size, *tallies)
        self._contacts = Contacts._make(column[: self._size] for column in self._columns)
        self._rows = len(log)

    def among(self, nodes: Int32s, begin: int, end: int) -> Int32s:
        """The contacts from `begin` up to `end` that join two of these nodes."""
        return contacts_among(self._contacts, self._flags, nodes, begin, end)

    def of_each(self, nodes: Int64s, begin: int, end: int) -> Iterator[Int32s]:
        """Each of these nodes' contacts from `begin` up to `end`."""
        if not len(nodes):
            return
        ones, others = self._contacts.ones[begin:end], self._contacts.others[begin:end]
        self._flags[nodes] = True
        theirs = (self._flags[ones] | self._flags[others]).nonzero()[0].astype(np.int32)
        self._flags[nodes] = False
        first, _, arcs = adjacency(len(self.names), ones[theirs], others[theirs])
        for node in nodes.tolist():
            yield begin + theirs[arcs[first[node] : first[node + 1]] >> 1]

    def pairs_of(self, nodes: Sequence[int]) -> Bools:
        """For each pair, whether it has one of these nodes. Empty if there are none."""
        if not nodes:
            return np.zeros(0, np.bool_)
        lows, highs = self.pairs.ends()
        return np.isin(lows, nodes) | np.isin(highs, nodes)

    def stretch_of(self, first: int, last: int) -> tuple[int, int]:
        """The begin and end of the whole timestamps that hold these two contacts."""
        times_us = self._contacts.times_us
        begin = times_us.searchsorted(times_us[first])
        return int(begin), int(times_us.searchsorted(times_us[last], "right"))


@kernel
def _merge(
    times_us: Int64s,
    sources: Int32s,
    targets: Int32s,
    pairs: Int32s,
    contacts: Contacts,
    size: int,
    latest: Int32s,
    counts: Int32s,
    partners: Int32s,
) -> int:
    """Append the rows, in which those of one contact are adjacent. Returns the new size."""
    for row in range(len(pairs)):
        pair = pairs[row]
        if counts[pair] and contacts.times_us[latest[pair]] == times_us[row]:
            contacts.interactions[latest[pair]] += 1
        else:
            contacts.times_us[size], contacts.pairs[size] = times_us[row], pair
            contacts.ones[size], contacts.others[size] = sources[row], targets[row]
            contacts.interactions[size] = 1
            contacts.previous[size] = latest[pair] if counts[pair] else -1
            latest[pair] = size
            size += 1
        if not counts[pair]:
            partners[sources[row]] += 1
            partners[targets[row]] += 1
        counts[pair] += 1
    return size


@kernel
def contacts_among(contacts: Contacts, flags: Bools, nodes: Int32s, begin: int, end: int) -> Int32s:
    """`flags` is scratch space for each node, false before and after."""
    for node in nodes:
        flags[node] = True
    found, count = np.empty(end - begin, np.int32), 0
    ones, others = contacts.ones.view(np.uint32), contacts.others.view(np.uint32)
    for contact in range(np.uint64(begin), np.uint64(end)):
        found[np.uint64(count)] = contact
        count += flags[ones[contact]] & flags[others[contact]]
    for node in nodes:
        flags[node] = False
    return found[:count].copy()
