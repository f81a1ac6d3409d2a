"""The default method on a given set of snapshots."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from propcache import cached_property

from stream_dense.analyses.bff.effort import (
    GREEDY_CAP,
    GREEDY_RATE,
    Effort,
    bound_edges,
    search_steps,
)
from stream_dense.analyses.bff.history import GraphHistory
from stream_dense.analyses.bff.objectives import NOBODY, ValuedGroup, best_of, valued
from stream_dense.analyses.bff.papers.greedy import dcs_peeling, greedy_peeling
from stream_dense.analyses.bff.papers.peeling import DegreePeeling
from stream_dense.analyses.bff.search.bounds import core_bound, pruned, weighted_optimum
from stream_dense.analyses.bff.search.demands import improve_by_demands
from stream_dense.analyses.bff.search.flipping import improve_by_flips
from stream_dense.analyses.bff.search.reweighting import reweigh

# The search for am begins among this many nodes, more than twice the best group so far.
_INNERMOST_SIZE = 40
# What a greedy peeling spends on one node in one snapshot.
_CELL_STEPS = 10


class BoundedGroup(NamedTuple):
    best: ValuedGroup
    bound: Fraction


class Solver:
    """Solves one history. The objectives share its peelings.

    Effort follows `whole_edges`, when the history is a pruned part of a larger one.
    """

    def __init__(self, history: GraphHistory, whole_edges: int = 0) -> None:
        self.history, self._whole_edges = history, whole_edges or history.edge_count

    def solve(self, objective: str, rival: Fraction = NOBODY.value) -> BoundedGroup:
        """A group and a bound. A caller with a `rival` value cares only for groups that beat it."""
        if not self.history.edge_count:
            return BoundedGroup(NOBODY, NOBODY.value)
        if objective == "mm":
            best = self._by_least.best("mm") if self._has_regulars else NOBODY
            return BoundedGroup(best, best.value)
        if objective == "aa":
            return self._solve_aa()
        return self._solve_ma(rival) if objective == "ma" else self._solve_am(rival)

    @cached_property
    def _by_least(self) -> DegreePeeling:
        return DegreePeeling(self.history, by_least=True)

    @cached_property
    def _by_sum(self) -> DegreePeeling:
        return DegreePeeling(self.history, by_least=False)

    @cached_property
    def _has_regulars(self) -> bool:
        """Whether any node appears in every snapshot. If none does, every min score is zero."""
        first = self.history.layout.first_appearance
        return bool((first[1:] - first[:-1]).max() == self.history.snapshot_count)

    def peeled(self, objective: str) -> ValuedGroup:
        if not self.history.edge_count:
            return NOBODY
        peelings = [self._by_sum, self._by_least] if self._has_regulars else [self._by_sum]
        return best_of(peeling.best(objective) for peeling in peelings)

    def _innermost(self, region: GraphHistory, size: int) -> GraphHistory:
        """The part of a region that is among the last `size` nodes of the average peeling."""
        if region.node_count <= size:
            return region
        return region.among(region.flags_of(self._by_sum.last(size)))

    def _greedily_peeled(self, region: GraphHistory, objective: str) -> ValuedGroup:
        """These peelings are quadratic, so they get as much of the history as can be afforded."""
        steps = min(GREEDY_RATE * self._whole_edges, GREEDY_CAP)
        size = min(math.isqrt(steps), steps // (_CELL_STEPS * self.history.snapshot_count))
        part = (
            self.history if self.history.node_count <= size else self._innermost(region, size or 1)
        )
        peelings = greedy_peeling(part, objective), dcs_peeling(part)
        return best_of(peeling.best(objective) for peeling in peelings)

    def _solve_aa(self) -> BoundedGroup:
        peeled, count = self._by_sum.best("aa"), self.history.snapshot_count
        region = self.history.among(self._by_sum.core_above(peeled.value * count / 2))
        best = best_of([ValuedGroup(*weighted_optimum(region, np.ones(count))), peeled])
        return BoundedGroup(best, best.value)

    def _solve_ma(self, rival: Fraction) -> BoundedGroup:
        if self.history.empty_snapshots():
            return BoundedGroup(NOBODY, NOBODY.value)
        best = self.peeled("ma")
        floor = max(best.value, rival)
        region = pruned(self.history, "ma", self.history.snapshot_count, floor)
        if region.empty_snapshots():
            return BoundedGroup(best, floor)
        reweighed, bound = reweigh(region, best, bound_edges(self._whole_edges), floor)
        if bound <= max(floor, reweighed.value):
            return BoundedGroup(reweighed, max(floor, reweighed.value))
        starts = [self._greedily_peeled(region, "ma"), reweighed]
        steps = search_steps(self._whole_edges) // len(starts)
        return BoundedGroup(
            best_of(improve_by_flips(region, start, steps) for start in starts), bound
        )

    def _solve_am(self, rival: Fraction) -> BoundedGroup:
        count, best = self.history.snapshot_count, self.peeled("am")
        region = self.history.among(self._by_sum.core_above(max(best.value, rival) * count))
        if region.edge_count:
            best = best_of([best, _steadiest_pair(region)])
            region = pruned(region, "am", count, max(best.value, rival))
        if region.edge_count:
            best = best_of([best, self._greedily_peeled(region, "am")])
            # Rounds are many times cheaper among the few nodes where most groups lie.
            innermost = self._innermost(region, _INNERMOST_SIZE + 2 * len(best.nodes))
            for part in dict.fromkeys([innermost, region]):
                best = improve_by_demands(part, best, search_steps(self._whole_edges) // 2)
        effort = Effort(bound_edges(self._whole_edges))
        return BoundedGroup(best, core_bound(region, "am", count, max(best.value, rival), effort))


def _steadiest_pair(history: GraphHistory) -> ValuedGroup:
    """The pair that meets in most snapshots: often the best for am where snapshots are sparse."""
    pair_of_edge, lows, highs = history.pairs
    pair = np.bincount(pair_of_edge).argmax()
    return valued(history, "am", history.nodes[[lows[pair], highs[pair]]])
