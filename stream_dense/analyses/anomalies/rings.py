"""Rings: groups whose members do not usually meet, at whatever time scale they were active."""

import heapq
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.anomalies import surprise
from stream_dense.analyses.anomalies.contacts import ContactLog
from stream_dense.analyses.anomalies.groups import (
    Quota,
    Suspect,
    active_run,
    best_distinct,
    equal_shares,
    is_repeat,
)
from stream_dense.analyses.anomalies.surprise import Model, Scratch
from stream_dense.analyses.base import Share
from stream_dense.graph.densest import densest_weighted
from stream_dense.graph.numbering import compact_nodes
from stream_dense.kernels.arrays import Floats, Int32s, Int64s, with_room

# About the pairs of a ring of seven. A smaller ring is found here too, and then trimmed.
_SHORTEST_STRETCH = 24
# With stretches that overlap by half, one of them is at most eight times as long as any ring.
_STEP = 4
# Below one bit a member, a group is about as likely as not. A longer search meets luckier groups:
# in power-law noise, most score under an eighth of the logarithm of the contacts.
_LEAST_SCORE, _LUCK_PER_DOUBLING = 1.0, 1 / 8
# A ring is active while it keeps this share of its pace. Chance gaps that long are 1 in 400.
_ACTIVE_PACE = 1 / 6
# Parts of rings that have been found come up again. So many tries are made for each ring wanted.
_TRIES_PER_RING = 3
# For provisional records, a length is scanned again once this share of it is new, or it is short.
_RESCAN_SHARE = 1 / 8
_ALWAYS_RESCANNED = 2_048
# Idle jobs may help with a long scan. Each part holds a stretch, so more would cost memory.
_PARTS, _FEWEST_CONTACTS_TO_SHARE = 4, 500_000
# Stretches of this length are few and costly, so their groups are kept from the scan to the search.
_LONG_STRETCH = 100_000


class _Pairs(NamedTuple):
    """Some pairs of a stretch: the first contact of each, its bits, and how many are new."""

    firsts: Int32s
    bits: Floats
    new: int


class RingSearch:
    """Each call scans only stretches that have gained contacts, and keeps the rings of the rest."""

    def __init__(self, log: ContactLog, top: int) -> None:
        self._log, self._quota = log, Quota.of("ring", top)
        self._scanned: dict[int, int] = {}
        self._rings: list[Suspect] = []
        self._groups: dict[tuple[int, int], tuple[float, Int32s]] = {}
        flags = np.zeros(0, np.bool_)
        self._scratch = Scratch(flags, np.zeros(0, np.int32), np.zeros(0, np.int64), flags)

    def rings(self, model: Model, hubs: list[int], share: Share) -> list[Suspect]:
        """The hubs are those whose pairs the model leaves out."""
        log, self._model, quota = self._log, model, self._quota
        sizes = (len(log.pairs),) * 2 + (len(log.names),) * 2
        self._scratch = Scratch._make(map(with_room, self._scratch, sizes))
        self._scratch.hidden[: len(model.left_out)] = model.left_out
        if hubs:
            self._rings = [each for each in self._rings if not np.isin(each.nodes, hubs).any()]
        weakest = max(_LEAST_SCORE, _LUCK_PER_DOUBLING * math.log2(len(log) + 1))
        if len(self._rings) >= quota.top:
            weakest = max(weakest, min(self._rings[-1].score, quota.strong))
        stretches = self._new_stretches()
        found = self._search(self._scores(*stretches, share), *stretches, weakest)
        self._scratch.hidden[: len(model.left_out)] = False
        self._groups.clear()
        self._rings = best_distinct([*found, *self._rings], quota)
        return self._rings

    @property
    def _longest(self) -> int:
        """A stretch of a whole log must leave as much again to be judged against."""
        size = len(self._log)
        return max(size // 2, _SHORTEST_STRETCH) if self._model.whole_log else size

    def _new_stretches(self) -> tuple[Int64s, Int64s]:
        """Their begins and ends: the earliest first, and of those the longest."""
        size, times_us, longest = len(self._log), self._log.contacts.times_us, self._longest
        firsts, lasts = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        nominal = _SHORTEST_STRETCH
        while nominal == _SHORTEST_STRETCH or nominal // _STEP < longest:
            length, scanned = min(nominal, longest), self._scanned.get(nominal, 0)
            if length <= _ALWAYS_RESCANNED or size - scanned >= _RESCAN_SHARE * length:
                half = (length + 1) // 2
                starts = np.arange(max(scanned // half - 1, 0) * half, max(size - half, 1), half)
                firsts.append(starts)
                lasts.append(np.minimum(starts + 2 * half, size) - 1)
                self._scanned[nominal] = size
            nominal *= _STEP
        begins = times_us.searchsorted(times_us[np.concatenate(firsts)])
        ends = times_us.searchsorted(times_us[np.concatenate(lasts)], "right")
        # They are a few ordered runs, which a stable sort merges.
        keys = np.sort(begins * (size + 1) + size - ends, kind="stable")
        begins, rests = np.divmod(np.append(keys[:1], keys[1:][keys[1:] > keys[:-1]]), size + 1)
        return begins, size - rests

    def _scores(self, begins: Int64s, ends: Int64s, share: Share) -> Floats:
        """Those of the stretches. Each part of the work has scratch space of its own."""
        score = partial(surprise.best_scores, self._log.contacts, self._model)
        if (ends - begins).sum() < _FEWEST_CONTACTS_TO_SHARE:
            return score(self._scratch, begins, ends)
        scores, is_long = np.empty(len(begins)), ends - begins >= _LONG_STRETCH

        def score_part(long: Int64s, short: Int64s) -> None:
            scratch = Scratch._make(map(np.copy, self._scratch))
            scores[long] = [self._group(scratch, int(begins[at]), int(ends[at]))[0] for at in long]
            scores[short] = score(scratch, begins[short], ends[short])

        # Long stretches are dealt out by length. Short ones stay together, as they share nodes.
        long = np.flatnonzero(is_long)
        long = long[np.argsort(begins[long] - ends[long])]
        shorts = enumerate(np.array_split(np.flatnonzero(~is_long), _PARTS))
        share([partial(score_part, long[number::_PARTS], short) for number, short in shorts])
        return scores

    def _group(self, scratch: Scratch, begin: int, end: int) -> tuple[float, Int32s]:
        if (begin, end) in self._groups:
            return self._groups[begin, end]
        contacts = self._log.contacts
        firsts = surprise.cyclic_pairs(contacts, scratch, begin, end)
        score, nodes = surprise.best_group(contacts, self._model, scratch, begin, end, firsts)
        if end - begin >= _LONG_STRETCH:
            self._groups[begin, end] = score, nodes.copy()
        return score, nodes

    def _forget_groups(self, hidden_contacts: Int32s) -> None:
        """Drop the groups of the stretches that have one of these contacts."""
        for stretch in list(self._groups):
            first, after = hidden_contacts.searchsorted(stretch)
            if first < after:
                del self._groups[stretch]

    def _search(
        self, scores: Floats, begins: Int64s, ends: Int64s, weakest: float
    ) -> list[Suspect]:
        """Take the best stretch's ring, hide its pairs, and go on with what is then the best."""
        contacts, hidden = self._log.contacts, self._scratch.hidden
        good = scores >= weakest
        queue = list(zip(*(each[good].tolist() for each in (-scores, begins, ends)), strict=True))
        heapq.heapify(queue)
        rings: list[Suspect] = []
        taken: list[Int32s] = []
        while queue and self._quota.admits(
            max(len(rings), len(taken) // _TRIES_PER_RING), -queue[0][0]
        ):
            _, begin, end = heapq.heappop(queue)
            score, nodes = self._group(self._scratch, begin, end)
            if score < weakest:
                continue
            if not queue or score >= -queue[0][0]:
                ring = self._solved(nodes, begin, end)
                if ring.score >= weakest and not is_repeat(ring, rings):
                    rings.append(ring)
                inside = self._log.among(np.append(nodes, ring.nodes), 0, len(self._log))
                taken.append(contacts.pairs[inside])
                hidden[taken[-1]] = True
                self._forget_groups(inside)
            heapq.heappush(queue, (-score, begin, end))
        for pairs in taken:
            hidden[pairs] = False
        return rings

    def _solved(self, nodes: Int32s, begin: int, end: int) -> Suspect:
        """The densest subgraph of the time that the group was active, unless that scores less.

        It scores less if it is a larger, looser group. Then the densest part of this one stands.
        """
        begin, end = self._active(nodes, begin, end)
        ring = self._densest_part(nodes, begin, end)
        firsts = surprise.cyclic_pairs(self._log.contacts, self._scratch, begin, end)
        if len(densest := self._densest(self._weighed(firsts, begin, end))):
            rival = self._densest_part(densest, begin, end)
            if rival.score > ring.score and is_repeat(ring, [rival]):
                return rival
        return ring

    def _active(self, nodes: Int32s, begin: int, end: int) -> tuple[int, int]:
        """Around the stretch, the time in which the group keeps up its pace among the others."""
        inside = self._log.among(nodes, 0, len(self._log))
        gains = equal_shares(self._log.contacts.pairs[inside])
        clock = inside - np.arange(len(inside))
        first, after = inside.searchsorted((begin, end))
        pace = gains[first:after].sum() / (clock[after - 1] - clock[first] + 1)
        first, last = active_run(clock, gains, _ACTIVE_PACE * pace, (first + after) // 2)
        stretch = self._log.stretch_of(inside[first], inside[last])
        return stretch if stretch[1] - stretch[0] <= self._longest else (begin, end)

    def _densest_part(self, nodes: Int32s, begin: int, end: int) -> Suspect:
        """Trim the time to the members, and the members to the densest, until both stay."""
        while len(inside := self._log.among(nodes, begin, end)):
            begin, end = self._log.stretch_of(inside[0], inside[-1])
            pairs = self._weighed(inside[self._log.contacts.previous[inside] < begin], begin, end)
            if len(densest := self._densest(pairs)) == len(nodes):
                edges, sources = len(pairs.bits), int(self._model.is_source[nodes].sum())
                score = surprise.ring_score(pairs.bits.sum(), edges, pairs.new, len(nodes), sources)
                usual = float(np.exp2(-pairs.bits).sum())
                return Suspect("ring", nodes, begin, end, score, edges, usual)
            nodes = densest
        return Suspect("ring", nodes, begin, end, 0.0, 0, 0.0)

    def _weighed(self, firsts: Int32s, begin: int, end: int) -> _Pairs:
        contacts = self._log.contacts
        bits, new = surprise.surprises(contacts, self._model, self._scratch, begin, end, firsts)
        return _Pairs(firsts, bits, new)

    def _densest(self, pairs: _Pairs) -> Int32s:
        contacts = self._log.contacts
        if not len(pairs.firsts):
            return pairs.firsts
        nodes, *ends = compact_nodes(contacts.ones[pairs.firsts], contacts.others[pairs.firsts])
        members: Int32s = nodes[densest_weighted(len(nodes), ends[0], ends[1], pairs.bits)[0]]
        return members
