"""Floods and fans: pairs with far more interactions than usual, and nodes with far more partners.

Both are judged over a period: a window, or a part of a whole log. What is usual is scaled up when
the whole graph is busier than usual, so that a rush hour is neither.
"""

import math
from bisect import bisect_right, insort
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.anomalies.contacts import ContactLog
from stream_dense.analyses.anomalies.groups import (
    ANYWHERE,
    Quota,
    Suspect,
    active_run,
    equal_shares,
)
from stream_dense.analyses.anomalies.options import FEWEST_BUSY_PAIRS
from stream_dense.graph.densest import densest_weighted
from stream_dense.graph.numbering import compact_nodes
from stream_dense.kernels.arrays import Bools, Floats, Int32s, Int64s

# A flood of one pair scores this at five times its usual count. Chance gives three or four.
_LEAST_FLOOD = 2.0
# Twice the usual, and more partners than a path has.
_LEAST_FAN, _FEWEST_PARTNERS = 2.0, 3
# A count that equals its usual count and one must not seem above it.
_ROUNDING = 1e-8


class Tally(NamedTuple):
    """Pairs or nodes in ascending order, with each one's count in a period and its usual count."""

    numbers: Int64s
    counts: Int32s | Int64s
    usual: Floats

    @property
    def ratios(self) -> Floats:
        return self.counts / (self.usual + 1)

    def only(self, chosen: Bools | Int64s) -> "Tally":
        return Tally(self.numbers[chosen], self.counts[chosen], self.usual[chosen])


class Period(NamedTuple):
    """The contacts from `begin` up to `end`. `usual_pairs` is a period's usual distinct pairs."""

    begin: int
    end: int
    length_us: int
    pairs: Tally
    nodes: Tally
    usual_pairs: float


def floods(log: ContactLog, period: Period, top: int, may_overlap: bool = True) -> list[Suspect]:
    """Best first. A flood that holds a pair of a better one does not count it, or is left out."""
    quota, found = Quota.of("flood", top), []
    for rank, (flood, overlaps) in enumerate(_floods(log, period)):
        if not quota.admits(rank, flood.score):
            break
        found += [flood] * (may_overlap or not overlaps)
    return found


def fans(log: ContactLog, period: Period, quota: Quota) -> list[Suspect]:
    nodes, partners, usual = period.nodes
    usual = usual * _growth(len(period.pairs.counts) - partners, period.usual_pairs)
    scores = partners / (usual + 1)
    hubs = np.flatnonzero((scores >= _LEAST_FAN) & (partners >= _FEWEST_PARTNERS))
    found: list[Suspect] = []
    hubs = hubs[np.argsort(-scores[hubs], kind="stable")]
    strong = min(int((scores[hubs] >= quota.strong).sum()), quota.most)
    hubs = hubs[: strong + 2 * quota.top]
    # Trimming only lowers a score, so the best are known once the next hub cannot beat them.
    for hub, own in zip(hubs, log.of_each(nodes[hubs], period.begin, period.end), strict=True):
        if not quota.admits(bisect_right(found, -scores[hub], key=_by_score), scores[hub]):
            break
        fan = _fan(log, period, int(nodes[hub]), own, float(usual[hub]))
        if fan.score >= _LEAST_FAN and fan.seen >= _FEWEST_PARTNERS:
            insort(found, fan, key=_by_score)
    return [fan for rank, fan in enumerate(found) if quota.admits(rank, fan.score)]


def _by_score(suspect: Suspect) -> float:
    return -suspect.score


def _floods(log: ContactLog, period: Period) -> Iterator[tuple[Suspect, bool]]:
    """The exact densest subgraph of the pairs' excess, and again without the pairs that it took."""
    repeated = period.pairs.counts > 1
    pairs = period.pairs.only(repeated)
    # A sparse graph gets busy with more pairs, and a dense one with more for each pair.
    typical = _typical_ratio(pairs.ratios, len(repeated))
    busyness = max(float(_growth(len(repeated), period.usual_pairs)), typical)
    # Where pairs meet in bursts, such as web sessions, a new pair's first burst is usual too.
    pairs = pairs._replace(usual=busyness * pairs.usual + typical - 1)
    pairs = pairs.only(pairs.ratios > 1 + _ROUNDING)
    excess = pairs.ratios - 1
    if not len(excess):
        return
    lows, highs = log.pairs.ends()
    nodes, ones, others = compact_nodes(lows[pairs.numbers], highs[pairs.numbers])
    while True:
        members, weight = densest_weighted(len(nodes), ones, others, excess)
        if not len(members) or weight < _LEAST_FLOOD * len(members):
            return
        is_member = np.zeros(len(nodes), np.bool_)
        is_member[members] = True
        inside = (is_member[ones] & is_member[others]).nonzero()[0]
        own = inside[excess[inside] > 0]
        excess[own] = 0
        tally = pairs.only(own)
        begin, end = _flood_stretch(log, period, nodes[members], tally)
        seen, expected = int(tally.counts.sum()), float(tally.usual.sum())
        flood = Suspect("flood", nodes[members], begin, end, weight / len(members), seen, expected)
        yield flood, len(own) < len(inside)


def _flood_stretch(log: ContactLog, period: Period, nodes: Int32s, own: Tally) -> tuple[int, int]:
    contacts = log.contacts
    inside = log.among(nodes, period.begin, period.end)
    places = own.numbers[:-1].searchsorted(pairs := contacts.pairs[inside])
    counted = own.numbers[places] == pairs
    inside, places = inside[counted], places[counted]
    gains = contacts.interactions[inside] / (own.usual[places] + 1)
    cost = _pace(gains.sum(), (own.usual / (own.usual + 1)).sum(), period)
    first, last = active_run(contacts.times_us[inside], gains, cost, ANYWHERE)
    if last - first + 1 < len(inside) and len(nodes) > 2:
        # A member whose excess came at another time must still be in the stretch.
        ends = np.column_stack([contacts.ones[inside], contacts.others[inside]])
        for node in np.setdiff1d(nodes, ends[first : last + 1]):
            times = np.flatnonzero((ends == node).any(axis=1))
            nearest = int(times[np.maximum(first - times, times - last).argmin()])
            first, last = min(first, nearest), max(last, nearest)
    return log.stretch_of(inside[first], inside[last])


def _fan(log: ContactLog, period: Period, hub: int, own: Int32s, usual: float) -> Suspect:
    contacts = log.contacts
    gains = equal_shares(contacts.pairs[own])
    cost = _pace(gains.sum(), usual, period)
    first, last = active_run(contacts.times_us[own], gains, cost, ANYWHERE)
    begin, end = log.stretch_of(own[first], own[last])
    own = own[(begin <= own) & (own < end) & (contacts.previous[own] < begin)]
    partners = np.sort(contacts.ones[own] ^ contacts.others[own] ^ hub)
    nodes = np.append(np.int32(hub), partners)
    return Suspect("fan", nodes, begin, end, len(partners) / (usual + 1), len(partners), usual)


def _pace(seen: float, usual: float, period: Period) -> float:
    """A group is active while it gains faster than this: between its usual and its seen rate."""
    return math.sqrt(seen * usual) / period.length_us


def _growth(pairs: Int32s | Int64s | int, usual_pairs: float) -> Floats:
    return np.maximum(np.divide(pairs, max(usual_pairs, FEWEST_BUSY_PAIRS)), 1)


def _typical_ratio(ratios: Floats, pairs: int) -> float:
    """The median over all pairs, or 1 if that is more. Those without a ratio have at most 1."""
    rank = max(pairs // 2, FEWEST_BUSY_PAIRS)
    return max(float(np.partition(ratios, -rank)[-rank]), 1.0) if rank <= len(ratios) else 1.0
