"""The four objectives, and what a group is worth under each.

The first letter says how snapshots are combined, and the second how degrees are combined within a
snapshot: m for the minimum, a for the average. Values are exact fractions until they are reported.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.bff.history import GraphHistory, HistoryLayout, flags_among
from stream_dense.kernels.arrays import Int32s, Int64s
from stream_dense.kernels.jit import hot, kernel


class ValuedGroup(NamedTuple):
    """A group, as numbers of the window's log, and its value."""

    nodes: Int32s
    value: Fraction


NOBODY = ValuedGroup(np.empty(0, np.int32), Fraction(0))


def best_of(candidates: Iterable[ValuedGroup]) -> ValuedGroup:
    """The first of the best. A group that is worth nothing is nobody."""
    best, (above, below) = NOBODY, (0, 1)
    for each in candidates:
        # Several times as fast as comparing fractions.
        numerator, denominator = each.value.as_integer_ratio()
        if numerator * below > above * denominator:
            best, above, below = each, numerator, denominator
    return best


def needs_every_snapshot(objective: str) -> bool:
    return objective[0] == "m"


def needs_every_member(objective: str) -> bool:
    return objective[1] == "m"


class DegreeProfile(NamedTuple):
    """A group's degree in snapshot i is `totals[i] / divisor`."""

    totals: Int64s
    divisor: int

    def value(self, objective: str, chosen: tuple[int, ...] | None = None) -> Fraction:
        totals = self.totals.tolist()
        if chosen is not None and len(chosen) < len(totals):
            totals = [totals[snapshot] for snapshot in chosen]
        if needs_every_snapshot(objective):
            return Fraction(min(totals), self.divisor)
        return Fraction(sum(totals), self.divisor * len(totals))

    def best_snapshots(self, count: int) -> tuple[int, ...]:
        """Where the group is densest. The earlier snapshot wins a tie."""
        return tuple(sorted(np.argsort(-self.totals, kind="stable")[:count].tolist()))


def profile_of(history: GraphHistory, objective: str, group: Int32s) -> DegreeProfile:
    by_least = needs_every_member(objective)
    totals = count_degrees(history.layout, history.nodes, group, by_least)
    return DegreeProfile(totals, 1 if by_least else len(group) or 1)


def valued(history: GraphHistory, objective: str, group: Int32s) -> ValuedGroup:
    return ValuedGroup(group, profile_of(history, objective, group).value(objective))


@kernel
def count_degrees(layout: HistoryLayout, nodes: Int32s, group: Int32s, by_least: bool) -> Int64s:
    """The least or else the sum of the members' degrees, in each snapshot."""
    count, members, size = layout.snapshot_count, flags_among(nodes, group), len(group)
    sums, least = np.zeros(count, np.int64), np.zeros(count, np.int64)
    present = np.zeros(count, np.int64)
    for node in range(len(members)):
        if not members[node]:
            continue
        for appearance in range(layout.first_appearance[node], layout.first_appearance[node + 1]):
            degree, snapshot = 0, layout.snapshot_of[appearance]
            for slot in range(layout.first_link[appearance], layout.first_link[appearance + 1]):
                degree += members[layout.node_of[layout.links[slot]]]
            least[snapshot] = min(least[snapshot], degree) if present[snapshot] else degree
            sums[snapshot] += degree
            present[snapshot] += 1
    for snapshot in range(count):
        if present[snapshot] < size:
            least[snapshot] = 0
    return least if by_least else sums


@hot
def sparsest_snapshot(edges: Int64s) -> int:
    worst = 0
    for snapshot in range(len(edges)):
        if edges[snapshot] < edges[worst]:
            worst = snapshot
    return worst
