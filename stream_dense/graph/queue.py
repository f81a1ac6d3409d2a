"""A priority queue of numbered items, least key first."""

from typing import NamedTuple

import numpy as np

from stream_dense.kernels.arrays import Floats, Int32s, wide
from stream_dense.kernels.jit import inlined, inner
from stream_dense.kernels.prefetch import prefetch

NONE = -1


class Queue(NamedTuple):
    """A binary heap in the first `size[0]` slots. An item's slot is NONE while it is outside."""

    keys: Floats
    items: Int32s
    slots: Int32s
    size: Int32s


@inner
def empty_queue(item_count: int) -> Queue:
    slots = np.full(item_count, NONE, np.int32)
    return Queue(np.empty(item_count), np.empty(item_count, np.int32), slots, np.zeros(1, np.int32))


@inlined
def _place(queue: Queue, slot: int, item: int, key: float) -> None:
    at = np.uint64(slot)
    queue.keys[at], queue.items[at], queue.slots[np.uint32(item)] = key, item, slot


@inlined
def offer(queue: Queue, item: int, key: float) -> None:
    """Add the item, or lower its key."""
    slot = wide(queue.slots[item])
    if slot == NONE:
        slot = wide(queue.size[0])
        queue.size[0] += 1
    elif queue.keys[slot] <= key:
        return
    while slot and queue.keys[np.uint64((slot - 1) >> 1)] > key:
        above = np.uint64((slot - 1) >> 1)
        _place(queue, slot, queue.items[above], queue.keys[above])
        slot = wide(above)
    _place(queue, slot, item, key)


@inlined
def take(queue: Queue) -> int:
    """Remove the item with the least key."""
    keys, items, least = queue.keys, queue.items, queue.items[0]
    queue.size[0] -= 1
    size = queue.size[0]
    item, key = items[size], keys[size]
    slot, below = 0, 1
    while below < size:
        # A large heap is not in the cache, so ask for the slots that are a few levels down.
        for offset in (7, 15, 22):
            prefetch(keys, 8 * below + offset)
        prefetch(items, 4 * below + 3)
        # The slot after the last still has `key`, so if that is the lesser, the loop ends.
        below += keys[np.uint64(below + 1)] < keys[np.uint64(below)]
        if keys[np.uint64(below)] >= key:
            break
        _place(queue, slot, items[np.uint64(below)], keys[np.uint64(below)])
        slot, below = below, 2 * below + 1
    _place(queue, slot, item, key)
    queue.slots[least] = NONE
    return int(least)
