"""From the online algorithm's cuts to the episodes that are reported."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from stream_dense.analyses.base import Claim, claim_freely
from stream_dense.analyses.episodes.online.algorithm import OnlineEpisodes
from stream_dense.analyses.episodes.refining import refined_cuts
from stream_dense.analyses.episodes.repeats import Repeats
from stream_dense.analyses.episodes.sliding import slid_cuts
from stream_dense.analyses.episodes.solving import (
    Rows,
    Solution,
    best_density,
    solve,
    warm_up_solving,
)
from stream_dense.kernels.arrays import Int32s, Int64s

# A timeline that is proven to be this close to the optimum needs no better cuts.
_GOOD_ENOUGH = 0.98
# New cuts give new groups, for which the cuts may move again.
_MOST_ROUNDS = 3
# For each row.
_BYTES_TO_MOVE_CUTS = 44


class Timeline:
    """The best episodes of a growing log, which has no self-loops and is in time order."""

    __slots__ = ("_epsilon", "_k", "_repeats", "_rows", "_solved", "_times_us", "online")

    def __init__(self, k: int, epsilon: float) -> None:
        self._k, self._epsilon = k, epsilon
        self._repeats, self.online = Repeats(), OnlineEpisodes(k, epsilon)
        self._solved: dict[tuple[int, int], Solution] = {}

    def extend(self, times_us: Int64s, sources: Int32s, targets: Int32s, node_count: int) -> None:
        """Take in a log that has grown by whole ticks."""
        self._times_us = times_us
        self._rows = Rows(sources, targets, self._repeats.extend(sources, targets), node_count)
        self.online.extend(times_us, self._rows)

    def episodes(self, final: bool, claim: Claim = claim_freely) -> list[Solution]:
        """Each interval's exact densest subgraph, in time order. A final gets better cuts too."""
        cuts, episodes = self._online_timeline(self._k, claim)
        # Closed intervals seldom change between provisional records, so they are solved once.
        self._solved = dict(zip(pairwise(cuts), episodes, strict=True))
        if (
            not final
            or self._k == 1
            or profit_of(episodes) >= _GOOD_ENOUGH * self.online.upper_bound
        ):
            return episodes
        log, work = (self._rows, self._times_us), self.online.work
        for round_number in range(_MOST_ROUNDS):
            with claim(_BYTES_TO_MOVE_CUTS * len(self._times_us)):
                moved, is_first = None, round_number == 0
                if is_first:
                    moved = refined_cuts(*log, self._k, self._epsilon, work, cuts, episodes)
                moved = moved or slid_cuts(*log, cuts, episodes, shifts=is_first)
            known = [best_density(self._rows, *each, episodes) for each in pairwise(moved)]
            others = self._solve(moved, known, claim)
            if profit_of(others) <= profit_of(episodes):
                break
            cuts, episodes = moved, others
        return episodes

    def warm_up(self) -> None:
        """Call the kernels that larger logs, denser logs and better cuts need."""
        self.online.widen()
        self.online.extend(self._times_us, self._rows)
        cuts, episodes = self._online_timeline(self._k)
        warm_up_solving()
        refined_cuts(self._rows, self._times_us, self._k, self._epsilon, 0, cuts, episodes)
        best_density(self._rows, 0, cuts[-1], episodes)
        slid_cuts(self._rows, self._times_us, cuts, episodes)

    def profits_below_k(self) -> list[float]:
        """The profit found with at most 1, 2, … k − 1 episodes."""
        profits = (profit_of(self._online_timeline(level)[1]) for level in range(1, self._k))
        return list(accumulate(profits, max))

    def _online_timeline(
        self, level: int, claim: Claim = claim_freely
    ) -> tuple[list[int], list[Solution]]:
        starts = self.online.starts(level)
        cuts = [0, *list(starts)[1:], len(self._times_us)]
        return cuts, self._solve(cuts, starts.values(), claim)

    def _solve(self, cuts: Sequence[int], known: Iterable[float], claim: Claim) -> list[Solution]:
        for interval, density in zip(pairwise(cuts), known, strict=True):
            if interval not in self._solved:
                self._solved[interval] = solve(self._rows, *interval, density, claim)
        return [self._solved[interval] for interval in pairwise(cuts)]


def profit_of(episodes: Sequence[Solution]) -> float:
    return math.fsum(episode.density for episode in episodes)


def best_intervals(
    times_us: Int64s, sources: Int32s, targets: Int32s, k: int, epsilon: float
) -> list[Solution]:
    """The episodes of a whole log, in time order."""
    timeline = Timeline(k, epsilon)
    timeline.extend(times_us, sources, targets, int(np.maximum(sources, targets).max()) + 1)
    return timeline.episodes(final=True)
