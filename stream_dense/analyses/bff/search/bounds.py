"""What a better group would have to look like, and so where to search and what to promise.

Everything here holds for any choice of `count` snapshots. If some choice has a group that beats
`value`, then it has a best group in which every member has:

- mm: a core number above `value` in `count` snapshots;
- am: core numbers that average more than `value` over its best `count` snapshots;
- aa: degrees that average more than `value` / 2 over its best `count` snapshots;
- ma: a degree above `value` / 2 in some snapshot.

The first two hold because a member's core number is at least the group's least degree. The last two
hold because dropping any other member would lose nothing.
"""

from fractions import Fraction

import numpy as np

from stream_dense.analyses.bff.effort import Effort
from stream_dense.analyses.bff.history import GraphHistory
from stream_dense.analyses.bff.objectives import needs_every_member, needs_every_snapshot
from stream_dense.graph.densest import densest_weighted
from stream_dense.kernels.arrays import Floats, Int32s, Int64s
from stream_dense.kernels.jit import kernel

# Pruning stops once a round keeps this share of the edges, which makes the rounds linear in sum.
_SETTLED_SHARE = 0.8
# Each round of `core_bound` drops at least one node in this many.
_DROP_ONE_IN = 12


def pruned(history: GraphHistory, objective: str, count: int, value: Fraction) -> GraphHistory:
    """The part of the history that could hold a group better than `value`."""
    score = _score_of(value, objective, count)
    while history.edge_count:
        before = history.edge_count
        history = history.among(_scores(history, objective, count) > score)
        if history.edge_count > _SETTLED_SHARE * before:
            break
    return history


def core_bound(
    history: GraphHistory, objective: str, count: int, value: Fraction, effort: Effort
) -> Fraction:
    """For mm and am. Drop the weakest nodes, round by round, and count the cores again.

    No group beats the score that its first dropped member had when it was dropped.
    """
    dropped = _score_of(value, objective, count)
    while history.edge_count:
        scores = np.sort(unsorted := _scores(history, objective, count))
        if scores[-1] <= dropped or not effort.allows(history.edge_count):
            dropped = max(dropped, int(scores[-1]))
            break
        dropped = max(dropped, int(scores[len(scores) // _DROP_ONE_IN]))
        history = history.among(unsorted > dropped)
    return max(value, Fraction(dropped, 1 if needs_every_snapshot(objective) else count))


def snapshot_bounds(history: GraphHistory, objective: str) -> list[Fraction]:
    """The best that any group can do in each snapshot alone."""
    if needs_every_member(objective):
        return [Fraction(degeneracy) for degeneracy in history.degeneracies().tolist()]
    snapshots = (history.during([index]) for index in range(history.snapshot_count))
    return [weighted_optimum(snapshot, np.ones(1))[1] for snapshot in snapshots]


def choice_bound(region: GraphHistory, objective: str, count: int, value: Fraction) -> Fraction:
    """A bound that needs no search, given the region that `pruned` left for `value`."""
    if needs_every_member(objective):
        return core_bound(region, objective, count, value, Effort.for_choice(region))
    best = sorted(snapshot_bounds(region, objective))[-count:]
    alone = best[0] if needs_every_snapshot(objective) else Fraction(sum(best), count)
    if alone <= value:
        return value
    # No choice has a pair more often than the whole history has, nor more than `count` times.
    most_often = np.minimum(np.bincount(region.pairs[0]), float(count))
    return max(value, min(alone, _densest_union(region, most_often, count)[1]))


def weighted_optimum(history: GraphHistory, weights: Floats) -> tuple[Int32s, Fraction]:
    """The group with the highest weighted mean of average degrees, and that mean, by max-flow.

    The snapshots' weights are whole numbers, so the answer is exact.
    """
    if not history.edge_count:
        return history.nodes, Fraction(0)
    pair_weights = np.bincount(history.pairs[0], weights[history.snapshots])
    return _densest_union(history, pair_weights.astype(float, copy=False), int(weights.sum()))


def _densest_union(
    history: GraphHistory, pair_weights: Floats, divisor: int
) -> tuple[Int32s, Fraction]:
    _, lows, highs = history.pairs
    nodes, weight = densest_weighted(history.node_count, lows, highs, pair_weights)
    return history.nodes[nodes], Fraction(2 * int(weight), divisor * len(nodes) or 1)


def _score_of(value: Fraction, objective: str, count: int) -> int:
    score = value.numerator * (1 if needs_every_snapshot(objective) else count)
    return score // (value.denominator * (1 if needs_every_member(objective) else 2))


def _scores(history: GraphHistory, objective: str, count: int) -> Int64s:
    layout = history.layout
    if needs_every_member(objective):
        levels = history.cores
    else:
        levels = layout.first_link[1:] - layout.first_link[:-1]
    last_only = needs_every_snapshot(objective)
    return _highest(layout.first_appearance, levels, 1 if objective == "ma" else count, last_only)


@kernel
def _highest(first: Int32s, levels: Int32s, count: int, last_only: bool) -> Int64s:
    """For each node, the sum or the last of its `count` highest levels, padded with zeros."""
    scores, at_level = np.zeros(len(first) - 1, np.int64), np.zeros(len(first), np.int64)
    for node in range(len(scores)):
        highest, wanted = 0, count
        for appearance in range(first[node], first[node + 1]):
            at_level[levels[appearance]] += 1
            highest = max(highest, levels[appearance])
        for level in range(highest, 0, -1):
            taken = min(wanted, at_level[level])
            wanted -= taken
            at_level[level] = 0
            if not last_only:
                scores[node] += taken * level
            elif taken and not wanted:
                scores[node] = level
    return scores
