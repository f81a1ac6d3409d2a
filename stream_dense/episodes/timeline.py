"""From the online algorithm's cuts to the episodes that are reported."""

from itertools import pairwise

import numpy as np

from stream_dense.arrays import Int32s, Int64s
from stream_dense.episodes.online import OnlineEpisodes
from stream_dense.episodes.repeats import Repeats
from stream_dense.episodes.solving import Solution, solve


class Timeline:
    """The best episodes of a growing log, which has no self-loops and is in time order."""

    def __init__(self, k: int, epsilon: float) -> None:
        self._k, self._repeats, self.online = k, Repeats(), OnlineEpisodes(k, epsilon)

    def extend(self, times_us: Int64s, sources: Int32s, targets: Int32s, node_count: int) -> None:
        previous = self._repeats.extend(sources, targets)
        self._log = sources, targets, previous, node_count
        self.online.extend(times_us, sources, targets, previous, node_count)

    def episodes(self) -> list[Solution]:
        cuts = [*self.online.starts(self._k), len(self._log[0])]
        return [Solution(*solve(*self._log, begin, end)) for begin, end in pairwise(cuts)]

    def profit_by_k(self) -> list[float]:
        return [1.0]


def best_intervals(
    times_us: Int64s, sources: Int32s, targets: Int32s, k: int, epsilon: float
) -> list[Solution]:
    """The episodes of a whole log, in time order."""
    timeline = Timeline(k, epsilon)
    timeline.extend(times_us, sources, targets, int(np.maximum(sources, targets).max()) + 1)
    return timeline.episodes()
