"""Better cuts for a finished timeline.

The lanes' witnesses lag by up to ε, so the online cuts can favour the wrong episodes. Most of a log
has no part in any dense group, though. Running the same algorithm on the rest, with a far tighter
tolerance, costs little and moves all the cuts at once.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from stream_dense.analyses.episodes.online.algorithm import OnlineEpisodes
from stream_dense.analyses.episodes.repeats import Repeats
from stream_dense.analyses.episodes.solving import Rows, Solution, peeled
from stream_dense.kernels.arrays import Bools, Floats, Int64s
from stream_dense.kernels.jit import kernel

# The second pass may cost this share of the first one's work, and this many search steps more.
_SHARE_OF_WORK, _FREE_WORK = 0.3, 3_000_000
# With this many edges in every episode, profit is smooth in the cuts, and sliding them will do.
_MANY_EDGES = 150
# Shares of ε for the second pass: tighter costs too much, and looser adds little to the first.
_TIGHTEST, _LOOSEST = 0.1, 0.6
# Where to look for rival groups: (length, step), in intervals of the timeline.
_TRIALS = ((1.5, 0.5), (0.6, 0.3), (0.15, 0.15))
# Trials are peeled and cut roughly, so a group a little below the weakest episode may beat it.
_RIVAL_SHARE_OF_WEAKEST = 0.8


def refined_cuts(
    rows: Rows,
    times_us: Int64s,
    k: int,
    epsilon: float,
    work: int,
    cuts: Sequence[int],
    episodes: Sequence[Solution],
) -> list[int] | None:
    """Other cuts that are likely to be better, or None if they would not repay the work."""
    if work > _FREE_WORK and min(episode.edges for episode in episodes) >= _MANY_EDGES:
        return None
    involved = np.zeros(rows.node_count, np.bool_)
    for episode in episodes:
        involved[episode.nodes] = True
    kept = _rows_among(rows, involved)
    if _affordable_tightness(len(kept) / len(times_us), work) > _LOOSEST:
        return None

    least_density = _RIVAL_SHARE_OF_WEAKEST * min(episode.density for episode in episodes)
    _flag_rivals(rows, _trial_intervals(cuts), least_density, involved)
    with_rivals = _rows_among(rows, involved)
    if _affordable_tightness(len(with_rivals) / len(times_us), work) <= _LOOSEST:
        kept = with_rivals

    sources, targets = rows.sources[kept], rows.targets[kept]
    numbers = (involved.cumsum() - 1).astype(np.int32)
    previous = Repeats().extend(sources, targets)
    online = OnlineEpisodes(k, epsilon, _affordable_tightness(len(kept) / len(times_us), work))
    online.extend(
        times_us[kept], Rows(numbers[sources], numbers[targets], previous, int(numbers[-1]) + 1)
    )
    starts_us = times_us[kept[list(online.starts(k))[1:]]]
    return [0, *times_us.searchsorted(starts_us).tolist(), len(times_us)]


def _rows_among(rows: Rows, nodes: Bools) -> Int64s:
    return np.flatnonzero(nodes[rows.sources] & nodes[rows.targets])


def _affordable_tightness(share_kept: float, work: int) -> float:
    """A row's cost grows about as the tolerance to the power −1.5."""
    allowed = _SHARE_OF_WORK * work + _FREE_WORK
    return max(_TIGHTEST, float((share_kept * work / allowed) ** (2 / 3)))


def _trial_intervals(cuts: Sequence[int]) -> Int64s:
    """Each one's begin and end."""
    return np.interp(_trial_places(len(cuts)), np.arange(len(cuts)), cuts).astype(np.int64)


@cache
def _trial_places(cut_count: int) -> Floats:
    trials = ((np.arange(0, cut_count - 1 - size + step, step), size) for size, step in _TRIALS)
    return np.concatenate([np.column_stack([begins, begins + size]) for begins, size in trials])


@kernel
def _flag_rivals(rows: Rows, intervals: Int64s, least_density: float, flags: Bools) -> None:
    for trial in range(len(intervals)):
        for node in peeled(rows, intervals[trial, 0], intervals[trial, 1], least_density):
            flags[node] = True
