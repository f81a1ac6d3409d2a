"""Where to start looking: the heaviest cluster of links in intervals of every length.

A local jam need not move the network-wide curve, but it is a heavy cluster at its own scale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_dense.arrays import Floats, Int32s
from stream_dense.graph.exact import find_root
from stream_dense.hotspots.aggregates import Aggregates, Interval
from stream_dense.hotspots.steiner.prize_graph import Network, join, singletons
from stream_dense.jit import inner, kernel


class Seed(NamedTuple):
    """An interval, and one node of its heaviest cluster."""

    interval: Interval
    node: int


def seeds(aggregates: Aggregates) -> Iterator[Seed]:
    """The heaviest first."""
    weights, places = _scan(aggregates.network, aggregates.table, aggregates.positives)
    for index in np.argsort(-weights, kind="stable"):
        first, last, node = places[index].tolist()
        yield Seed(Interval(first, last), node)


@kernel
def _scan(network: Network, table: Floats, positives: Floats) -> tuple[Floats, Int32s]:
    """Halve the length again and again, and step by half of it, or by all of it when short."""
    snapshots = length = len(table) - 1
    room = 6 * snapshots
    weights, places, count, best = np.empty(room), np.empty((room, 3), np.int32), 0, 0.0
    while length:
        step = length // 2 if length > 3 else length
        for start in range(0, snapshots - length + step, step):
            first = min(start, snapshots - length)
            end = first + length
            # Skip it if no interval much like it has enough positive cells to win.
            if positives[min(end + step, snapshots)] - positives[max(first - step, 0)] <= best:
                continue
            weight, node = _heaviest_cluster(network, table[end], table[first])
            if weight > 0:
                weights[count], best = weight, max(best, weight)
                places[count, 0], places[count, 1], places[count, 2] = first, end - 1, node
                count += 1
        length //= 2
    return weights[:count], places[:count]


@inner
def _heaviest_cluster(network: Network, highs: Floats, lows: Floats) -> tuple[float, int]:
    """The heaviest component of the links that are not negative, and a node of it."""
    links, count = np.empty(len(network.sources), np.int32), 0
    for link in range(len(links)):
        links[count] = link
        count += highs[link] >= lows[link]
    parents, sums = singletons(network.node_count), np.zeros(network.node_count)
    for link in links[:count]:
        join(parents, network.sources[link], network.targets[link])
    best, node = 0.0, 0
    for link in links[:count]:
        root = find_root(parents, network.sources[link])
        sums[root] += highs[link] - lows[link]
        if sums[root] > best:
            best, node = sums[root], network.sources[link]
    return best, node
