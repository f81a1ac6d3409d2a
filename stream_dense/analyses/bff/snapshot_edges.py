"""Snapshots, built as interactions arrive."""

from typing import NamedTuple

import numpy as np

from stream_dense.analyses.base import WindowLog
from stream_dense.analyses.bff.history import GraphHistory
from stream_dense.analyses.snapshots import SnapshotGrid
from stream_dense.graph.numbering import distinct_pairs
from stream_dense.kernels.arrays import Int32s, Int64s, with_room
from stream_dense.kernels.jit import kernel

_NO_NODES, _NO_SNAPSHOTS = np.empty(0, np.int32), np.zeros(1, np.int64)


class SnapshotEdges(NamedTuple):
    """Under the log's numbers. Snapshot i has the edges from `first[i]` to `first[i + 1]`."""

    first: Int64s
    sources: Int32s
    targets: Int32s

    def history(self) -> GraphHistory:
        sizes = self.first[1:] - self.first[:-1]
        snapshots = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        return GraphHistory(len(sizes), snapshots, self.sources, self.targets)

    def empty_snapshots(self) -> list[int]:
        return list((self.first[1:] == self.first[:-1]).nonzero()[0].tolist())


class SnapshotBuilder:
    """The distinct pairs of each finished snapshot."""

    __slots__ = ("_edges", "_log", "_rows", "grid")

    def __init__(self, log: WindowLog, grid: SnapshotGrid) -> None:
        self._log, self.grid = log, grid
        self._rows, self._edges = 0, SnapshotEdges(_NO_SNAPSHOTS, _NO_NODES, _NO_NODES)

    def finish(self, count: int) -> None:
        """Take in the first `count` snapshots."""
        log, grid, (first, sources, targets) = self._log, self.grid, self._edges
        finished_us = grid.start_us + grid.length_us * (len(first) - 1)
        if self._rows < len(log) and log.times_us[self._rows] < finished_us:
            # A provisional record finished a snapshot, and a delayed row has joined it since.
            self._rows, first = 0, _NO_SNAPSHOTS
        if count >= len(first):
            most = first.item(-1) + len(log) - self._rows
            sources, targets = with_room(sources, most), with_room(targets, most)
            rows, grid_us = (
                (log.times_us, log.sources, log.targets),
                (grid.start_us, grid.length_us),
            )
            edges = SnapshotEdges(first, sources, targets)
            first, self._rows = _add_snapshots(edges, count, grid_us, rows, self._rows)
        self._edges = SnapshotEdges(first, sources, targets)

    def edges(self, count: int) -> SnapshotEdges:
        """Of the first `count` snapshots. No later one may have been finished."""
        self.finish(count)
        first, sources, targets = self._edges
        return SnapshotEdges(first, sources[: first[-1]], targets[: first[-1]])


@kernel
def _add_snapshots(
    edges: SnapshotEdges,
    count: int,
    grid_us: tuple[int, int],
    rows: tuple[Int64s, Int32s, Int32s],
    row: int,
) -> tuple[Int64s, int]:
    """Go on from `row`, until there are `count`. Gives the new `first`, and the next row."""
    (start_us, length_us), (times_us, sources, targets) = grid_us, rows
    first = np.empty(count + 1, np.int64)
    for snapshot in range(len(edges.first)):
        first[snapshot] = edges.first[snapshot]
    for snapshot in range(len(edges.first), count + 1):
        end_row, size = row, first[snapshot - 1]
        while end_row < len(times_us) and times_us[end_row] < start_us + snapshot * length_us:
            end_row += 1
        _, lows, highs = distinct_pairs(sources[row:end_row], targets[row:end_row])
        for pair in range(len(lows)):
            edges.sources[size + pair], edges.targets[size + pair] = lows[pair], highs[pair]
        row, first[snapshot] = end_row, size + len(lows)
    return first, row
