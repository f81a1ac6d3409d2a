"""The densest subgraph of one interval of a log."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.base import Claim, WindowLog, claim_freely
from stream_dense.analyses.episodes.record import Episode
from stream_dense.graph.densest import densest_canonical
from stream_dense.graph.numbering import compact_nodes
from stream_dense.graph.peeling import peel
from stream_dense.kernels.arrays import Bools, Int32s
from stream_dense.kernels.jit import inner, kernel
from stream_dense.notation.times import Time

# For each row or edge, and each node.
_BYTES_TO_PRUNE, _BYTES_TO_SOLVE = 16, 100
# Claiming memory for fewer would take longer than the work.
_FEWEST_TO_CLAIM = 1_000


class Rows(NamedTuple):
    """A log's columns. `previous` is each pair's last earlier row. An interval excludes its end."""

    sources: Int32s
    targets: Int32s
    previous: Int32s
    node_count: int


class Solution(NamedTuple):
    """A group, with the first and last row that lie within it."""

    nodes: Int32s
    edges: int
    first_row: int
    last_row: int

    @property
    def density(self) -> float:
        return self.edges / len(self.nodes)

    def episode(self, log: WindowLog) -> Episode:
        time_us = log.times_us.item
        start, end = Time.from_us(time_us(self.first_row)), Time.from_us(time_us(self.last_row))
        return Episode(start, end, log.names_of(self.nodes), self.edges, self.density)


def solve(rows: Rows, begin: int, end: int, known: float, claim: Claim = claim_freely) -> Solution:
    """Exactly, for an interval that is not empty.

    `known` is a density that the interval reaches. It saves time, and changes no answer.
    """
    if end - begin + rows.node_count < _FEWEST_TO_CLAIM:
        return Solution(*_pruned_solution(rows, begin, end, known))
    with claim(_BYTES_TO_PRUNE * (end - begin + rows.node_count)):
        nodes, ones, others = interval_graph(rows, begin, end, known)
    with claim(_BYTES_TO_SOLVE * (len(nodes) + len(ones))):
        return Solution(*_solution(rows, begin, end, nodes, ones, others))


def warm_up_solving() -> None:
    """Call the kernels that only long intervals reach from Python."""
    sources, targets, previous = np.array([[0], [1], [-1]], np.int32)
    rows = Rows(sources, targets, previous, _FEWEST_TO_CLAIM)
    solve(rows, 0, 1, 0.0)
    peeled(rows, 0, 1, 0.0)


@kernel
def _pruned_solution(
    rows: Rows, begin: int, end: int, known: float
) -> tuple[Int32s, int, int, int]:
    return _solution(rows, begin, end, *interval_graph(rows, begin, end, known))


@kernel
def _solution(
    rows: Rows, begin: int, end: int, nodes: Int32s, ones: Int32s, others: Int32s
) -> tuple[Int32s, int, int, int]:
    found, edges = densest_canonical(len(nodes), ones, others)
    members = np.empty(len(found), np.int32)
    for index in range(len(found)):
        members[index] = nodes[found[index]]
    first_row, last_row = rows_within(rows, begin, end, members)
    return members, edges, first_row, last_row


@kernel
def rows_within(rows: Rows, begin: int, end: int, members: Int32s) -> tuple[int, int]:
    """The interval's first and last row between two members. There must be one."""
    inside = flags_of(rows, members)
    first_row, last_row = begin, end - 1
    while not (inside[rows.sources[first_row]] and inside[rows.targets[first_row]]):
        first_row += 1
    while not (inside[rows.sources[last_row]] and inside[rows.targets[last_row]]):
        last_row -= 1
    return first_row, last_row


def best_density(rows: Rows, begin: int, end: int, episodes: Iterable[Solution]) -> float:
    """In this interval, among the groups of the episodes that overlap it."""
    near = (each.nodes for each in episodes if each.first_row < end and each.last_row >= begin)
    return max((_edges_within(rows, begin, end, group) / len(group) for group in near), default=0.0)


@kernel
def _edges_within(rows: Rows, begin: int, end: int, members: Int32s) -> int:
    inside, edges = flags_of(rows, members), 0
    for row in range(begin, end):
        is_inside = inside[np.uint32(rows.sources[row])] & inside[np.uint32(rows.targets[row])]
        edges += is_inside & (rows.previous[row] < begin)
    return edges


@inner
def flags_of(rows: Rows, members: Int32s) -> Bools:
    inside = np.zeros(rows.node_count, np.bool_)
    for index in range(len(members)):
        inside[members[index]] = True
    return inside


@kernel
def peeled(rows: Rows, begin: int, end: int, known: float) -> Int32s:
    """A dense set, at a fraction of the cost of `solve`. Empty if all is below `known`."""
    nodes, ones, others = interval_graph(rows, begin, end, known)
    order, _, best_start, _ = peel(len(nodes), ones, others)
    for step in range(best_start, len(order)):
        order[step] = nodes[order[step]]
    return order[best_start:]


@kernel
def interval_graph(rows: Rows, begin: int, end: int, known: float) -> tuple[Int32s, Int32s, Int32s]:
    """The interval's distinct pairs, as `compact_nodes` gives them, less some that cannot matter.

    `known` is a density that the caller has already, or 0 to keep every pair. No member of a
    densest subgraph has a degree below its density. Passes over the edge list apply that far faster
    than peeling would, for as long as they remove much.
    """
    ones, others = np.empty(end - begin, np.int32), np.empty(end - begin, np.int32)
    count = 0
    for row in range(begin, end):
        ones[count], others[count] = rows.sources[row], rows.targets[row]
        count += rows.previous[row] < begin
    return pruned_graph(ones[:count], others[:count], rows.node_count, known)


@inner
def pruned_graph(
    ones: Int32s, others: Int32s, node_count: int, known: float
) -> tuple[Int32s, Int32s, Int32s]:
    """As `interval_graph`, of these pairs. It overwrites them."""
    least_degree, count = np.int32(np.ceil(known - 1e-9)), len(ones)
    is_kept = np.empty(count, np.bool_)
    while least_degree > 1:
        degrees, before = np.zeros(node_count, np.int32), count
        for edge in range(before):
            degrees[np.uint32(ones[edge])] += 1
            degrees[np.uint32(others[edge])] += 1
        # In a loop of their own, the reads need not wait for each other.
        for edge in range(before):
            lower = min(degrees[np.uint32(ones[edge])], degrees[np.uint32(others[edge])])
            is_kept[edge] = lower >= least_degree
        count = 0
        for edge in range(before):
            ones[np.uint32(count)], others[np.uint32(count)] = ones[edge], others[edge]
            count += is_kept[edge]
        if 8 * count >= 7 * before:
            break
    return compact_nodes(ones[:count], others[:count])
