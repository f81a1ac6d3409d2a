"""The priority queue against sorting."""

import numpy as np
import pytest

from stream_dense.graph.queue import empty_queue, offer, take
from stream_dense.kernels.jit import kernel


@kernel
def taken_in_order(item_count, items, keys):
    """Make the offers, and then empty the queue."""
    queue, order = empty_queue(item_count), np.full(item_count, -1)
    for at in range(len(items)):
        offer(queue, items[at], keys[at])
    for step in range(queue.size[0]):
        order[step] = take(queue)
    return order


@pytest.mark.parametrize("item_count", [1, 2, 3, 4, 7, 8, 100])
def test_items_leave_once_each_in_the_order_of_their_least_keys(item_count):
    random = np.random.default_rng(item_count)
    items = random.permutation(np.arange(3 * item_count) % item_count)
    keys = random.integers(item_count, size=len(items)).astype(np.float64)
    least = {item: keys[items == item].min() for item in range(item_count)}
    order = taken_in_order(item_count, items, keys)
    assert sorted(order) == list(least)
    assert [least[item] for item in order] == sorted(least.values())
