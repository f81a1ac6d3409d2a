"""The exact densest subgraph of an interval, trimmed to its first and last interaction."""

from typing import NamedTuple

import numpy as np

from stream_dense.arrays import Int32s
from stream_dense.episodes.search import interval_graph
from stream_dense.graph.exact import densest
from stream_dense.jit import kernel


class Solution(NamedTuple):
    """A group, with the first and last row that lie within it."""

    nodes: Int32s
    edges: int
    first_row: int
    last_row: int

    @property
    def density(self) -> float:
        return self.edges / len(self.nodes)


@kernel
def solve(
    sources: Int32s, targets: Int32s, previous: Int32s, node_count: int, begin: int, end: int
) -> tuple[Int32s, int, int, int]:
    """The fields of a `Solution`, for the rows from `begin` to before `end`."""
    nodes, ones, others = interval_graph(sources, targets, previous, begin, end)
    members, edges = densest(len(nodes), ones, others)
    inside = np.zeros(node_count, np.bool_)
    for index in range(len(members)):
        members[index] = nodes[members[index]]
        inside[members[index]] = True
    first_row, last_row = begin, end - 1
    while not (inside[sources[first_row]] and inside[targets[first_row]]):
        first_row += 1
    while not (inside[sources[last_row]] and inside[targets[last_row]]):
        last_row -= 1
    return members.copy(), edges, first_row, last_row
