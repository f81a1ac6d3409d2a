"""Connected components, by union-find."""

import numpy as np

from stream_dense.kernels.arrays import Int32s
from stream_dense.kernels.jit import inlined, inner


@inlined
def find_root(parents: Int32s, node: int) -> int:
    """Union-find's find, with path halving."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@inner
def singletons(count: int) -> Int32s:
    """A union-find forest with nothing joined."""
    parents = np.empty(count, np.int32)
    for node in range(count):
        parents[node] = node
    return parents


@inlined
def join(parents: Int32s, one: int, other: int) -> bool:
    """Unite two sets under the lower root. Returns whether they were apart."""
    one, other = find_root(parents, one), find_root(parents, other)
    parents[max(one, other)] = min(one, other)
    return one != other


@inner
def number_sets(parents: Int32s) -> int:
    """Overwrite a forest built by `join` with a dense label for each node. Returns their count."""
    count = 0
    for node in range(len(parents)):
        if parents[node] == node:
            parents[node] = count
            count += 1
        else:
            parents[node] = parents[parents[node]]
    return count
