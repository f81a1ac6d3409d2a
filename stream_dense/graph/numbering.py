"""Dense numbers for nodes and for pairs, in order of first appearance."""

import numpy as np

from stream_dense.arrays import Int32s
from stream_dense.jit import inlined, inner, kernel

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@inlined
def home_slot(key: int, table_size: int) -> int:
    """Where linear probing starts, in a table whose size is a power of two."""
    mixed = np.uint64(key) * _GOLDEN_RATIO
    mixed = (mixed ^ (mixed >> np.uint64(32))) * _GOLDEN_RATIO
    return int(np.int64(mixed >> np.uint64(32)) & (table_size - 1))


@inlined
def pair_key(one: int, other: int) -> int:
    return int(np.int64(min(one, other)) << 32 | np.int64(max(one, other)))


@inner
def _empty_table(most_keys: int) -> Int32s:
    size = 8
    while size < 2 * most_keys:
        size *= 2
    return np.zeros(size, np.int32)


@kernel
def compact_nodes(sources: Int32s, targets: Int32s) -> tuple[Int32s, Int32s, Int32s]:
    """Number the nodes from 0. Returns each new number's old one, and the renumbered edges."""
    rows = len(sources)
    highest = 0
    for row in range(rows):
        highest = max(highest, sources[row], targets[row])
    most = min(2 * rows, highest + 1)
    table, nodes = _empty_table(most), np.empty(most, np.int32)
    direct = highest < len(table)
    new_sources, new_targets = np.empty(rows, np.int32), np.empty(rows, np.int32)
    count = 0
    for end in range(2 * rows):
        node = targets[end >> 1] if end & 1 else sources[end >> 1]
        slot = node if direct else home_slot(node, len(table))
        while not direct and table[slot] and nodes[table[slot] - 1] != node:
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            nodes[count] = node
            count += 1
            table[slot] = count
        if end & 1:
            new_targets[end >> 1] = table[slot] - 1
        else:
            new_sources[end >> 1] = table[slot] - 1
    return nodes[:count], new_sources, new_targets


@kernel
def distinct_pairs(sources: Int32s, targets: Int32s) -> tuple[Int32s, Int32s, Int32s]:
    """Number the unordered pairs. Returns each row's pair, and each pair's lower and higher end."""
    rows = len(sources)
    table, pair_of_row = _empty_table(rows), np.empty(rows, np.int32)
    lows, highs = np.empty(rows, np.int32), np.empty(rows, np.int32)
    count = 0
    for row in range(rows):
        low, high = min(sources[row], targets[row]), max(sources[row], targets[row])
        slot = home_slot(pair_key(low, high), len(table))
        while table[slot] and (lows[table[slot] - 1] != low or highs[table[slot] - 1] != high):
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            lows[count], highs[count] = low, high
            count += 1
            table[slot] = count
        pair_of_row[row] = table[slot] - 1
    return pair_of_row, lows[:count], highs[:count]
