"""The bound for ma: weigh the snapshots, and lean on the worst.

A group's worst snapshot is no better than any weighted mean of its snapshots, and the best weighted
mean is a densest subgraph. So every weighting proves a bound. The next weighting is one under which
all the groups met so far fall short of a target (the level method). The least bound that weights
can prove is the optimum of the linear relaxation.
"""

from fractions import Fraction

import numpy as np

from stream_dense.analyses.bff.effort import PASS_OVERHEAD
from stream_dense.analyses.bff.history import GraphHistory, HistoryLayout
from stream_dense.analyses.bff.objectives import (
    ValuedGroup,
    best_of,
    count_degrees,
    sparsest_snapshot,
)
from stream_dense.analyses.bff.papers.peeling import HistoryPeeling
from stream_dense.graph.densest import densest_weighted
from stream_dense.kernels.arrays import Floats, Int32s, Int64s, wide
from stream_dense.kernels.jit import hot, inner, kernel

# Each round keeps a row of weights, and late rounds barely lower the bound.
MAX_ROUNDS = 60
#: Stop when no weighting can lower the bound by more than this share.
CLOSE_ENOUGH = 0.002

# Weights are rounded to whole numbers up to this, so that the max-flow is exact.
_HEAVIEST_WEIGHT = 4096
# Steps towards the next weights. They cost little beside the max-flow that follows.
_STEPS_TO_TARGET = 60

#: A fraction in a kernel: its numerator and denominator.
Ratio = tuple[int, int]


def reweigh(
    region: GraphHistory, best: ValuedGroup, allowance: int, enough: Fraction
) -> tuple[ValuedGroup, Fraction]:
    """The best group met, and a bound on the region. A bound of `enough` ends the work.

    `allowance` is how many edges it may visit.
    """
    history = region.layout, region.nodes, region.snapshots, region.pairs
    ratios = best.value.as_integer_ratio(), enough.as_integer_ratio()
    shares = np.zeros(region.node_count)
    nodes, value, bound = _rounds(*history, best.nodes, *ratios, allowance, shares)
    best, least = ValuedGroup(nodes, Fraction(*value)), Fraction(*bound)
    if least <= max(best.value, enough):
        return best, least
    # The groups met, blended, are a fractional solution. Its heaviest nodes round it.
    rounded = HistoryPeeling(region, shares.argsort(kind="stable").astype(np.int32)).best("ma")
    return best_of([best, rounded]), least


@kernel
def _rounds(
    layout: HistoryLayout,
    numbers: Int32s,
    snapshots: Int32s,
    pairs: tuple[Int32s, Int32s, Int32s],
    best: Int32s,
    value: Ratio,
    enough: Ratio,
    allowance: int,
    shares: Floats,
) -> tuple[Int32s, Ratio, Ratio]:
    """The best group, its value and the bound. Each group met adds to its members' `shares`."""
    count, bound, floor = layout.snapshot_count, (len(numbers), wide(1)), 0.0
    weights, whole_weights, rivals = np.ones(count), np.ones(count), np.empty((MAX_ROUNDS, count))
    # A literal would compile the callee again.
    by_least: bool = np.bool_(False)  # type: ignore[assignment]
    for rounds in range(1, MAX_ROUNDS + 1):
        nodes, mean = _weighted_optimum(len(numbers), snapshots, pairs, whole_weights)
        size = max(len(nodes), 1)
        for place in range(len(nodes)):
            shares[nodes[place]] += rounds / size
            nodes[place] = numbers[nodes[place]]
        totals = count_degrees(layout, numbers, nodes, by_least)
        own = totals[sparsest_snapshot(totals)], size
        if _is_above(own, value):
            best, value = nodes, own
        bound = mean if _is_above(bound, mean) else bound
        if not (_is_above(bound, value) and _is_above(bound, enough)):
            break
        for snapshot in range(count):
            rivals[rounds - 1, snapshot] = totals[snapshot] / size
        if rounds == 1:
            _weigh_worst(count_degrees(layout, numbers, best, by_least), totals, whole_weights)
            continue
        floor = _aim(rivals[:rounds], weights, max(floor, value[0] / value[1]), bound[0] / bound[1])
        if not _is_above(bound, _ratio_of((1 + CLOSE_ENOUGH) * floor)) or allowance <= 0:
            break
        allowance -= len(snapshots) + rounds * count + PASS_OVERHEAD
        scale = _HEAVIEST_WEIGHT / weights.max()
        for snapshot in range(count):
            whole_weights[snapshot] = np.rint(weights[snapshot] * scale)
    return best, value, bound


@inner
def _weighted_optimum(
    node_count: int, snapshots: Int32s, pairs: tuple[Int32s, Int32s, Int32s], weights: Floats
) -> tuple[Int32s, Ratio]:
    """As `bounds.weighted_optimum`, in the history's own numbers."""
    pair_of_edge, lows, highs = pairs
    pair_weights = np.zeros(len(lows))
    for edge in range(len(snapshots)):
        pair_weights[pair_of_edge[edge]] += weights[snapshots[edge]]
    nodes, total = densest_weighted(node_count, lows, highs, pair_weights)
    return nodes, (2 * wide(total), max(wide(weights.sum()) * len(nodes), 1))


@hot
def _weigh_worst(totals: Int64s, ties: Int64s, weights: Floats) -> None:
    """Often one snapshot holds everybody back, and it alone proves the optimum."""
    worst = 0
    for at in range(len(totals)):
        worst = at if (totals[at], ties[at]) < (totals[worst], ties[worst]) else worst
    for at in range(len(totals)):
        weights[at] = totals[at] == totals[worst] and ties[at] == ties[worst]


@hot
def _is_above(one: Ratio, other: Ratio) -> bool:
    """Exactly, by their continued fractions, since the cross products could overflow."""
    (a, b), (c, d) = one, other
    while a // b == c // d and a % b and c % d:
        a, b, c, d = d, c % d, b, a % b
    return a // b > c // d or (a // b == c // d and a % b > 0)


@hot
def _ratio_of(number: float) -> Ratio:
    """Exact from 2⁻¹⁰ on."""
    below = wide(1)
    while number * below != np.floor(number * below) and below < 2**62:
        below *= 2
    return wide(number * below), below


@inner
def _aim(rivals: Floats, weights: Floats, floor: float, bound: float) -> float:
    """Move the weights until every rival's mean is well under the bound.

    `floor` guesses how low a bound can go. Returns it, raised past the targets that were missed.
    """
    trial = np.empty(len(weights), np.float64)
    while bound > (1 + CLOSE_ENOUGH) * floor:
        for snapshot in range(len(weights)):
            trial[snapshot] = weights[snapshot]
        gap = bound - floor
        if _reach(rivals, trial, bound - 0.7 * gap, bound - 0.5 * gap):
            for snapshot in range(len(weights)):
                weights[snapshot] = trial[snapshot]
            break
        floor += 0.3 * gap
    return floor


@hot
def _reach(rivals: Floats, weights: Floats, target: float, tolerated: float) -> bool:
    """Shift weight to where the leading rival is weak, by as much as takes it to the target."""
    for _ in range(_STEPS_TO_TARGET):
        total = 0.0
        for weight in weights:
            total += weight
        leader, lead = 0, -1.0
        for rival in range(len(rivals)):
            mean = 0.0
            for snapshot in range(len(weights)):
                mean += weights[snapshot] * rivals[rival, snapshot]
            if mean > lead * total:
                leader, lead = rival, mean / total
        if lead <= tolerated:
            return True
        variance, widest = 1e-12, 1e-12
        for snapshot in range(len(weights)):
            variance += weights[snapshot] / total * (rivals[leader, snapshot] - lead) ** 2
            widest = max(widest, lead - rivals[leader, snapshot])
        step = min((lead - target) / variance, 2 / widest)
        for snapshot in range(len(weights)):
            change = np.exp(step * (lead - rivals[leader, snapshot]))
            weights[snapshot] = max(weights[snapshot] / total * change, 1e-9)
    return False
