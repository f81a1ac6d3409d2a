"""Recounting anomalies and their scores from the raw rows of a window and its baseline."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np

from stream_dense.analyses.anomalies.new_group_checks import NewGroupRecount, Pair
from stream_dense.analyses.anomalies.options import (
    FEWEST_BUSY_PAIRS,
    LARGE_FAN,
    ONE_WAY,
    PERIODS,
    AnomalyOptions,
)
from stream_dense.analyses.anomalies.record import DECIMALS, PATTERNS, AnomaliesRecord, Anomaly
from stream_dense.analyses.checking import Case, RawWindow
from stream_dense.graph.densest import densest_weighted
from stream_dense.kernels.arrays import Floats
from stream_dense.notation.text import counted, quoted
from stream_dense.notation.times import Time
from stream_dense.records.base import revision_of
from stream_dense.rows.interactions import SOURCE_SIDE

# A record's figures are rounded, and its logarithms were summed in another way.
_ROUNDING, _TOLERANCE = 10.0**-DECIMALS, 1e-8


@dataclass(frozen=True)
class _Period:
    """The interactions of each pair in some span of time."""

    counts: Mapping[Pair, int]

    @cached_property
    def partners(self) -> Mapping[str, int]:
        return Counter(chain.from_iterable(self.counts))


class _Volumes:
    """A period, and the others that show what is usual for it."""

    def __init__(self, own: _Period | RawWindow, others: Sequence[_Period | RawWindow]) -> None:
        self._own, self._others = own, others
        self._usual_pairs = max(_mean([len(each.counts) for each in others]), FEWEST_BUSY_PAIRS)

    def usual_partners(self, hub: str) -> float:
        elsewhere = len(self._own.counts) - self._own.partners.get(hub, 0)
        usual = _mean([each.partners.get(hub, 0) for each in self._others])
        return usual * max(1, elsewhere / self._usual_pairs)

    @cached_property
    def excessive(self) -> dict[Pair, tuple[int, float]]:
        """The seen and the usual count of each pair that is over its usual count and one."""
        counts = self._own.counts
        earlier: dict[Pair, list[int]] = {pair: [] for pair in counts if counts[pair] > 1}
        for each in self._others:
            for pair in earlier.keys() & each.counts.keys():
                earlier[pair].append(each.counts[pair])
        usual = {pair: _mean(own, len(self._others)) for pair, own in earlier.items()}
        ratios = sorted((counts[pair] / (usual[pair] + 1) for pair in usual), reverse=True)
        rank = max(len(counts) // 2, FEWEST_BUSY_PAIRS)
        typical = max([1, *ratios[rank - 1 : rank]])
        busyness = max(len(counts) / self._usual_pairs, typical)
        scaled = {pair: (counts[pair], busyness * usual[pair] + typical - 1) for pair in usual}
        return {pair: both for pair, both in scaled.items() if _excess(*both) > 0}


def _mean(counts: Sequence[int], windows: int | None = None) -> float:
    """Geometric, over so many windows. Those beyond `counts` had none."""
    return math.expm1(math.fsum(map(math.log1p, counts)) / max(windows or len(counts), 1))


def _excess(seen: int, usual: float) -> float:
    ratio = seen / (usual + 1)
    return 0.0 if math.isclose(ratio, 1, rel_tol=_TOLERANCE) else ratio - 1


class _Recount:
    def __init__(self, record: AnomaliesRecord, case: Case[AnomalyOptions]) -> None:
        self._record, self._case, self._window = record, case, case.window
        self._whole_log = case.settings.window_us is None
        # A worker's baseline can begin late: when it first looked for anomalies, or after a loss.
        since_us = record.baseline.start.us
        self._baseline = {us: each for us, each in case.baseline.items() if us >= since_us}
        earlier = self._baseline.values()
        self._windows_of_pair = Counter(chain.from_iterable(each.counts for each in earlier))
        self._known_nodes = set(chain.from_iterable(self._windows_of_pair))
        all_pairs = self._windows_of_pair.keys() | self._window.counts.keys()
        self._degrees = Counter(chain.from_iterable(all_pairs))
        self._ends = len(all_pairs) * (1 if case.settings.bipartite else 2)
        pairs, usual_pairs = len(self._window.counts), _mean([len(e.counts) for e in earlier])
        slowing = max(1, min(pairs, FEWEST_BUSY_PAIRS) / (usual_pairs + 1))
        self._all_meetings = (self._windows_of_pair.total() + pairs) * slowing
        chances = self._ends * self._all_meetings
        self._new_groups = NewGroupRecount(case, self._baseline, self._degrees, chances)
        hubs = self._window.flags(record.left_out)
        self._counts_for_rings = ~(hubs[self._window.lows] | hubs[self._window.highs])
        self._flooded: set[Pair] = set()
        self._periods: dict[tuple[int, int], _Volumes] = {}

    def anomaly(self, owner: str, anomaly: Anomaly) -> None:
        case, window = self._case, self._window
        if anomaly.windows and anomaly.pattern == "ring" and not self._whole_log:
            if reading := self._new_groups.reading(owner, anomaly):
                self._figures(owner, anomaly, [reading])
            return
        extras = anomaly.windows or anomaly.roles or anomaly.links
        case.require("roles", not extras, f"{owner} has fields that only a group of new pairs has.")
        rows = window.rows_between(anomaly.start.us, anomaly.end.us)
        inside = window.among(window.flags(anomaly.nodes), window.pairs[rows])
        pairs, times_us = window.pairs[rows][inside], window.times_us[rows][inside]
        why = "meets no other member in its time"
        if not case.members(owner, anomaly.nodes, window.ends_of(pairs), why):
            return
        ends_us = (times_us[0], times_us[-1]) if len(pairs) else None
        fault = f"{owner} does not begin and end with an interaction of its members."
        if not case.require("times", ends_us == (anomaly.start.us, anomaly.end.us), fault):
            return
        edges = [window.pair_names[pair] for pair in np.unique(pairs).tolist()]
        case.recount("edges", f"the number of edges of {owner}", anomaly.edges, len(edges))
        case.recount("edges", f"the interactions of {owner}", anomaly.interactions, len(pairs))
        self._novelty(owner, anomaly, edges, rows)
        if anomaly.pattern == "ring":
            self._ring(owner, anomaly, edges, rows)
        elif anomaly.pattern == "flood":
            self._flood(owner, anomaly)
        else:
            self._fan(owner, anomaly, edges)

    def _novelty(self, owner: str, anomaly: Anomaly, edges: list[Pair], rows: slice) -> None:
        window = self._window
        known_pairs: Collection[Pair] = self._windows_of_pair
        known_nodes = self._known_nodes
        if self._whole_log:
            elsewhere = np.flatnonzero(np.bincount(np.delete(window.pairs, rows)))
            known_nodes = window.ends_of(elsewhere)
            own = elsewhere[window.among(window.flags(anomaly.nodes), elsewhere)]
            known_pairs = {window.pair_names[pair] for pair in own.tolist()}
        new_edges = sum(pair not in known_pairs for pair in edges)
        new_nodes = sum(node not in known_nodes for node in anomaly.nodes)
        self._case.recount("novelty", f"the new edges of {owner}", anomaly.new_edges, new_edges)
        self._case.recount("novelty", f"the new nodes of {owner}", anomaly.new_nodes, new_nodes)

    def _ring(self, owner: str, anomaly: Anomaly, edges: list[Pair], rows: slice) -> None:
        counts = self._counts_for_rings
        distinct = int(counts[np.unique(self._window.pairs[rows])].sum())
        meetings, all_meetings, ends = self._windows_of_pair, self._all_meetings, self._ends
        is_apart = set(self._record.left_out).isdisjoint(anomaly.nodes)
        if not self._case.require("nodes", is_apart, f"{owner} has a hub that was left out."):
            return
        if self._whole_log:
            outside = np.bincount(self._window.pairs, self._is_contact)
            outside -= np.bincount(self._window.pairs[rows], self._is_contact[rows], len(outside))
            meetings = Counter(dict(zip(self._window.pair_names, outside.tolist(), strict=True)))
            all_meetings = int(outside[counts].sum()) + distinct
            ends = ends * int(counts.sum()) // len(counts)
        bits = {}
        for pair in edges:
            by_degree = self._degrees[pair[0]] * self._degrees[pair[1]] / ends
            expected = (meetings[pair] + by_degree) * distinct / all_meetings
            bits[pair] = max(-math.log2(-math.expm1(-expected)), 0.0)
        size, total = len(anomaly.nodes), math.fsum(bits.values())
        possible = math.comb(size, 2)
        if self._case.settings.bipartite:
            sources = sum(name.startswith(SOURCE_SIDE) for name in anomaly.nodes)
            possible = sources * (size - sources)
        shares = (len(edges) / possible, 1 - len(edges) / possible)
        entropy = -sum(share * math.log2(share) for share in shares if share)
        beyond_a_cycle = max(len(edges) - size, 0) / len(edges)
        score = (total - possible * entropy) / size * beyond_a_cycle * math.sqrt(shares[0])
        score *= 1 - sum(meetings[pair] > 0 for pair in edges) / len(edges) / 2
        usual = math.fsum(2**-each for each in bits.values())
        self._figures(owner, anomaly, [(score, len(edges), usual)])
        fault = f"a part of {owner} is denser in bits than the whole."
        self._case.require("optimum", _at_most(_best_density(bits), total / size), fault)

    @cached_property
    def _is_contact(self) -> Floats:
        """For each row, whether it is its pair's first at its timestamp."""
        window = self._window
        order = np.lexsort((window.times_us, window.pairs))
        is_first = np.ones(len(order))
        is_first[order[1:]] = (np.diff(window.pairs[order]) | np.diff(window.times_us[order])) != 0
        return is_first

    def _flood(self, owner: str, anomaly: Anomaly) -> None:
        members, readings = set(anomaly.nodes), []
        for volumes in self._volumes(anomaly):
            free = {
                key: each for key, each in volumes.excessive.items() if key not in self._flooded
            }
            own = {pair: each for pair, each in free.items() if members.issuperset(pair)}
            score = math.fsum(_excess(*each) for each in own.values()) / len(members)
            seen, usual = (sum(each[column] for each in own.values()) for column in (0, 1))
            readings.append((score, seen, usual))
            if not self._whole_log:
                best = _best_density({pair: _excess(*each) for pair, each in free.items()})
                fault = f"a group scores {best:.3f}, which beats {owner}."
                self._case.require("optimum", _at_most(best, score), fault)
                self._flooded.update(own)
        self._figures(owner, anomaly, readings)

    def _fan(self, owner: str, anomaly: Anomaly, edges: list[Pair]) -> None:
        hub, window = anomaly.nodes[0], self._window
        pairs = np.unique(window.pairs[window.rows_between(anomaly.start.us, anomaly.end.us)])
        partners = sum(hub in window.pair_names[pair] for pair in pairs.tolist())
        listed = sum(hub in pair for pair in edges)
        fault = f"{owner} does not list exactly its hub's {counted(partners, 'partner')}."
        self._case.require("nodes", partners == listed == len(anomaly.nodes) - 1, fault)
        during, number = (
            window.rows[window.rows_between(anomaly.start.us, anomaly.end.us)],
            window.numbers[hub],
        )
        sent, received = (int((ends == number).sum()) for ends in (during.sources, during.targets))
        inbound = not window.touches and received >= ONE_WAY * (sent + received)
        # The first revision gave no direction.
        holds = anomaly.inbound == inbound or revision_of(self._record) == 1
        self._case.require("roles", holds, f"`inbound` of {owner} does not fit its hub's rows.")
        usuals = [volumes.usual_partners(hub) for volumes in self._volumes(anomaly)]
        self._figures(owner, anomaly, [(partners / (each + 1), partners, each) for each in usuals])

    def _figures(
        self, owner: str, anomaly: Anomaly, readings: Sequence[tuple[float, float, float]]
    ) -> None:
        """In a whole log, an anomaly lies in up to two periods, and either may have judged it."""
        if not self._case.require("score", readings, f"{owner} is longer than a period."):
            return
        claimed = anomaly.score, anomaly.seen, anomaly.usual
        nearest = min(readings, key=lambda reading: math.dist(reading, claimed))
        for name, said, found in zip(("score", "seen", "usual"), claimed, nearest, strict=True):
            fault = f"`{name}` of {owner} is {said:g} in the record, and {found:.3f} on recounting."
            self._case.require("score", _at_most(said, found) and _at_most(found, said), fault)

    def _volumes(self, anomaly: Anomaly) -> list[_Volumes]:
        if not self._whole_log:
            return [self._window_volumes]
        found = []
        for shift, periods in enumerate(self._log_periods):
            first, last = (self._period_of(time.us, shift) for time in (anomaly.start, anomaly.end))
            if first == last:
                others = [period for index, period in periods.items() if index != first]
                found.append(
                    self._periods.setdefault((shift, first), _Volumes(periods[first], others))
                )
        return found

    @cached_property
    def _window_volumes(self) -> _Volumes:
        return _Volumes(self._window, list(self._baseline.values()))

    @cached_property
    def _log_periods(self) -> list[dict[int, _Period]]:
        window, grids = self._window, []
        for shift in (0, 1):
            indices, periods = self._period_of(window.times_us, shift), {}
            for index in np.unique(indices).tolist():
                counts = Counter(window.pairs[indices == index].tolist())
                periods[index] = _Period({window.pair_names[key]: counts[key] for key in counts})
            grids.append(periods)
        return grids

    def _period_of(self, time_us: Any, shift: int) -> Any:
        first_us, last_us = self._window.times_us[[0, -1]].tolist()
        return ((time_us - first_us) // ((last_us - first_us) // (2 * PERIODS) + 1) + shift) // 2

    def baseline(self) -> None:
        record, earlier = self._record, self._baseline
        if left_out := len(self._case.baseline) - len(earlier):
            self._case.notes.append(
                f"The record's baseline leaves out the oldest {counted(left_out, 'window')} that "
                "--baseline reaches. The scores were recounted without them."
            )
        start_us, end_us = min(earlier, default=record.window.start.us), record.window.start.us
        windows = len(earlier)
        if self._whole_log:
            end_us, windows = record.window.end.us, len(self._log_periods[0]) - 1
        claimed = record.baseline.start.us, record.baseline.end.us, record.baseline_windows
        fault = (
            f"the record's baseline has {counted(record.baseline_windows, 'window')} from "
            f"{record.baseline.start}. The rows give {windows:,} from {Time.from_us(start_us)}."
        )
        self._case.require("baseline", claimed == (start_us, end_us, windows), fault)


def _at_most(value: float, limit: float) -> bool:
    return value <= limit + _ROUNDING + _TOLERANCE * abs(limit)


def _best_density(weights: Mapping[Pair, float]) -> float:
    if not weights:
        return 0.0
    numbers: dict[str, int] = {}
    ends = [[numbers.setdefault(name, len(numbers)) for name in pair] for pair in weights]
    ones, others = np.array(ends, np.int32).T.copy()
    nodes, weight = densest_weighted(len(numbers), ones, others, np.array(list(weights.values())))
    return weight / max(len(nodes), 1)


def check(record: AnomaliesRecord, case: Case[AnomalyOptions]) -> None:
    recount = _Recount(record, case)
    recount.baseline()
    order = [(PATTERNS.index(each.pattern), -each.score) for each in record.anomalies]
    case.require("order", order == sorted(order), "the anomalies are not listed best first.")
    for hub in record.left_out:
        fault = f"the node {quoted(hub)} was left out of rings, and is the hub of no large fan."
        case.require("nodes", case.window.partners[hub] >= LARGE_FAN, fault)
    for pattern in PATTERNS:
        own, top = record.of_pattern(pattern), case.options.top
        listed = sum(each.pattern == pattern for each in record.anomalies)
        fault = f"the record lists {listed} of {counted(len(own), pattern)}, and --top is {top}."
        case.require("top", listed == min(len(own), top), fault)
        in_order = all(one.score >= other.score for one, other in pairwise(own))
        case.require("order", in_order, f"the {pattern}s are not listed best first.")
        groups = {
            each.nodes[:1] if pattern == "fan" else (frozenset(each.nodes), each.windows)
            for each in own
        }
        case.require("repeats", len(groups) == len(own), f"the record lists a {pattern} twice.")
        for rank, anomaly in enumerate(() if record.truncated else own, 1):
            recount.anomaly(f"{pattern} {rank}", anomaly)
