"""The online algorithm: rows in, and at any moment the best cuts so far with a proven bound."""

import math
from functools import cache

import numpy as np

from stream_dense.analyses.episodes.online.lanes import insert
from stream_dense.analyses.episodes.online.leaders import follow_leaders
from stream_dense.analyses.episodes.online.levels import (
    begin_tick,
    free_lane,
)
from stream_dense.analyses.episodes.online.light import insert_lightly, note_peaks, slot_of
from stream_dense.analyses.episodes.online.settling import settle
from stream_dense.analyses.episodes.online.structs import (
    NO_PATH,
    NO_SLOT,
    Lanes,
    Levels,
    bytes_in_use,
    is_full,
    make_room,
    new_lanes,
    new_levels,
    with_log_room,
    with_more_lanes,
    with_more_room,
    with_wide_loads,
)
from stream_dense.analyses.episodes.solving import Rows
from stream_dense.kernels.arrays import Int32s, Int64s, wide, with_room
from stream_dense.kernels.jit import hot, inlined, kernel
from stream_dense.kernels.prefetch import ROWS_AHEAD, prefetch

# ε is split between the programme and the densities, which get more as their cost rises faster.
_DP_SHARE_OF_EPSILON = 0.4
# Small sets have densities such as 2/3 and 7/5, which this many units hold exactly.
_ROUND_UNITS = 120
# A short log is cheap, and one edge matters in it, so it starts on a fraction of its tolerance.
_FIRST_TIGHTNESS, _ROWS_TO_LOOSEN = 0.2, 2000
# What a row costs when it needs no search.
_STEPS_PER_INSERT = 40

_DONE, _NEEDS_LANES, _NEEDS_PATHS, _NEEDS_WIDE_LOADS, _NEEDS_ROOM = range(5)
# Shared until the first rows come, whose number sizes the arrays.
_unused_lanes = cache(new_lanes)


class OnlineEpisodes:
    """After `extend`, profit ≤ optimum ≤ upper_bound ≤ (1 + ε) · profit.

    The state depends on the rows alone, not on how they were cut into batches. A `tightness`
    below 1 aims at that fraction of ε, as far as whole units allow.
    """

    __slots__ = ("_lanes", "_levels", "_units")

    def __init__(self, k: int, epsilon: float, tightness: float = 1.0) -> None:
        epsilon *= 1 - 1e-6  # a margin for rounding in sums of densities
        epsilon_dp = epsilon * _DP_SHARE_OF_EPSILON if k > 1 else 0.0
        epsilon_ds = epsilon - epsilon_dp
        # One unit of slack must fit within ε_ds of the sparsest witness, a single edge.
        self._units = _ROUND_UNITS * math.ceil(2 / epsilon_ds / _ROUND_UNITS)
        self._lanes = _unused_lanes(k, self._units, 0, 0)
        self._levels = new_levels(k, epsilon_dp, epsilon_ds, tightness)

    def extend(self, times_us: Int64s, rows: Rows) -> None:
        """Take in a log that has grown by whole ticks."""
        if len(self._lanes.earlier_rows):
            self._lanes = with_log_room(self._lanes, len(times_us), rows.node_count)
        else:
            k = len(self._levels.levels) - 1
            self._lanes = new_lanes(k, self._units, len(times_us), rows.node_count)
        while need := _extend(self._lanes, self._levels, times_us, rows):
            if need == _NEEDS_LANES:
                self._lanes, self._levels = with_more_lanes(self._lanes, self._levels)
            elif need == _NEEDS_ROOM:
                self._lanes = with_more_room(self._lanes)
            elif need == _NEEDS_WIDE_LOADS:
                self.widen()
            else:
                paths = self._levels.paths
                self._levels = self._levels._replace(paths=with_room(paths, 2 * len(paths)))

    def widen(self) -> None:
        """Go on as a very dense log would. No answer changes."""
        self._lanes = with_wide_loads(self._lanes)

    @property
    def upper_bound(self) -> float:
        return int(self._levels.levels[-1]["bound"]) / self._units

    @property
    def work(self) -> int:
        """What the rows have cost so far, in search steps."""
        counts = self._lanes.counts[0]
        return int(counts["steps"] + _STEPS_PER_INSERT * counts["rows"])

    @property
    def nbytes(self) -> int:
        return bytes_in_use(self._lanes, self._levels)

    @property
    def live_lanes(self) -> int:
        return int(self._levels.plan[0]["live"])

    def starts(self, level: int) -> dict[int, float]:
        """The best timeline of at most `level` intervals: each one's first row, and its witness."""
        starts = []
        profit, _, path, _ = self._levels.levels[level].item()
        while path != NO_PATH:
            start, path, prefix = self._levels.paths[path].item()
            starts.append((start, profit - prefix))
            profit = prefix
        return dict(starts[::-1])


@kernel
def _extend(lanes: Lanes, levels: Levels, times_us: Int64s, rows: Rows) -> int:
    """The cached door to `_take_rows`, which Python cannot call."""
    while True:
        need = _take_rows(lanes, levels, times_us, rows)
        if need != _NEEDS_ROOM or not make_room(lanes):
            return need


@hot
def _take_rows(lanes: Lanes, levels: Levels, times_us: Int64s, rows: Rows) -> int:
    """Run until the rows end, or an array must grow. The next call goes on from there."""
    counts, plan, k = lanes.counts[0], levels.plan[0], len(levels.levels) - 1
    for row in range(counts["rows"], len(times_us)):
        counts["rows"] = row
        if counts["unsettled"] == NO_SLOT:
            # Level 1 bounds every density, and a row adds less than one edge's units to that.
            if levels.levels[1]["bound"] + counts["units"] > counts["most_load"]:
                return _NEEDS_WIDE_LOADS
            if is_full(lanes):
                return _NEEDS_ROOM
            plan["tightness"] = min(plan["loosest"], _FIRST_TIGHTNESS + row / _ROWS_TO_LOOSEN)
            if plan["bounds_rose"] and (row == 0 or times_us[row] != times_us[row - 1]):
                if counts["lanes"] == len(lanes.first_rows) == free_lane(lanes):
                    return _NEEDS_LANES
                if plan["paths"] + k > len(levels.paths):
                    return _NEEDS_PATHS
                begin_tick(lanes, levels, row)
                if counts["newest_start"] == row:
                    note_peaks(lanes)
            if row + ROWS_AHEAD < len(times_us):
                _look_ahead(lanes, rows.sources, row)
                _look_ahead(lanes, rows.targets, row)
            if rows.previous[row] < counts["newest_start"]:
                _add_row(lanes, levels, rows, row)
        if counts["unsettled"] != NO_SLOT:
            if not settle(lanes, levels, rows, wide(counts["unsettled"])):
                return _NEEDS_ROOM
            counts["unsettled"] = NO_SLOT
    counts["rows"] = len(times_us)
    return _DONE


@inlined
def _look_ahead(lanes: Lanes, ends: Int32s, row: int) -> None:
    prefetch(lanes.nodes, ends[row + ROWS_AHEAD])
    prefetch(lanes.tallies, ends[row + ROWS_AHEAD])
    slot = lanes.nodes[np.uint32(ends[row + ROWS_AHEAD // 2])]["slot"]
    prefetch(lanes.slots, slot)
    prefetch(lanes.loads, slot)


@inlined
def _add_row(lanes: Lanes, levels: Levels, rows: Rows, row: int) -> None:
    """Give it to the end with the lower degree, which is the likelier to have room."""
    home = wide(rows.sources[row])
    away = wide(rows.targets[row])
    previous = wide(rows.previous[row])
    if lanes.nodes[home]["degree"] > lanes.nodes[away]["degree"]:
        home, away = away, home
    lanes.nodes[home]["degree"] += 1
    lanes.nodes[away]["degree"] += 1
    if lanes.nodes[home]["was_member"] | lanes.nodes[away]["was_member"]:
        follow_leaders(lanes, levels, home, away, previous)
    if lanes.nodes[home]["slot"] == NO_SLOT and insert_lightly(lanes, home, row):
        return
    slot, other = slot_of(lanes, rows, home), wide(lanes.nodes[away]["slot"])
    if insert(lanes, slot, ~away if other == NO_SLOT else other, row, previous):
        lanes.counts[0]["unsettled"] = slot
