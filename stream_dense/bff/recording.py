"""Snapshots, built as interactions arrive."""

import numpy as np

from stream_dense.analysis import WindowLog
from stream_dense.arrays import with_room
from stream_dense.bff.history import History
from stream_dense.graph.numbering import distinct_pairs
from stream_dense.snapshots import SnapshotGrid


class Recording:
    """The distinct pairs of each finished snapshot. Each row of the log is read once."""

    __slots__ = ("_edge_count", "_log", "_rows", "_snapshots", "_sources", "_targets", "grid")

    def __init__(self, log: WindowLog, grid: SnapshotGrid) -> None:
        self._log, self.grid = log, grid
        self._rows = self._edge_count = 0
        self._snapshots = self._sources = self._targets = np.empty(0, np.int32)

    def finish(self, count: int) -> None:
        """Take in the first `count` snapshots, which will gain no more rows."""
        log, grid, times_us = self._log, self.grid, self._log.times_us
        while self._rows < len(log) and (index := grid.finished(int(times_us[self._rows]))) < count:
            end_row = int(times_us.searchsorted(grid.start_us + (index + 1) * grid.length_us))
            rows = slice(self._rows, end_row)
            _, lows, highs = distinct_pairs(log.sources[rows], log.targets[rows])
            edges = slice(self._edge_count, self._edge_count + len(lows))
            self._snapshots = with_room(self._snapshots, edges.stop)
            self._sources = with_room(self._sources, edges.stop)
            self._targets = with_room(self._targets, edges.stop)
            self._snapshots[edges], self._sources[edges], self._targets[edges] = index, lows, highs
            self._rows, self._edge_count = end_row, edges.stop

    def history(self, count: int) -> History:
        """The first `count` snapshots. No later one may have been finished."""
        self.finish(count)
        edges = slice(self._edge_count)
        return History(count, self._snapshots[edges], self._sources[edges], self._targets[edges])
