"""Peeling a weighted graph, once or many times."""

from typing import NamedTuple

import numpy as np

from stream_dense.arrays import Floats, Int32s
from stream_dense.graph.adjacency import Adjacency, adjacency
from stream_dense.jit import hot, kernel


class _Heap(NamedTuple):
    """A binary heap of nodes, least key first. A node that has left it has the place -1."""

    nodes: Int32s
    places: Int32s
    keys: Floats


@kernel
def greedy_plus_plus(
    node_count: int, sources: Int32s, targets: Int32s, weights: Floats, rounds: int
) -> tuple[Int32s, float]:
    """The densest set met in `rounds` peelings, and a bound that no subgraph's density exceeds.

    Each peeling removes the node of least degree plus load, and adds that degree to its load
    (Boob et al., 2020). One round is Charikar's peeling. The loads share out every edge's weight
    once a round, so the highest load per round is the bound.
    """
    graph = adjacency(node_count, sources, targets)
    heap = _Heap(
        np.empty(node_count, np.int32), np.empty(node_count, np.int32), np.zeros(node_count)
    )
    order, degrees = np.empty(node_count, np.int32), np.empty(node_count)
    best, best_density, bound = order[:0], 0.0, np.inf
    for done in range(1, rounds + 1):
        _peel_round(graph, weights, heap, order, degrees)
        # Summing from the last node back avoids the rounding errors of subtraction.
        weight, best_step, highest_load = 0.0, -1, 0.0
        for step in range(node_count - 1, -1, -1):
            weight += degrees[step]
            highest_load = max(highest_load, heap.keys[step])
            if weight / (node_count - step) > best_density:
                best_density, best_step = weight / (node_count - step), step
        if best_step >= 0:
            best = order[best_step:].copy()
        bound = min(bound, highest_load / done)
        if bound <= best_density:
            break
    return best, bound


@hot
def _peel_round(
    graph: Adjacency, weights: Floats, heap: _Heap, order: Int32s, degrees: Floats
) -> None:
    """The keys are the loads, before and after. `order[i]` left with the degree `degrees[i]`."""
    node_count = len(order)
    for node in range(node_count):
        for slot in range(graph.first[node], graph.first[node + 1]):
            heap.keys[node] += weights[graph.arcs[slot] >> 1]
        heap.nodes[node] = node
        _sift_up(heap, node)
    for step in range(node_count):
        node = _pop(heap, node_count - step - 1)
        order[step], degrees[step] = node, 0.0
        for slot in range(graph.first[node], graph.first[node + 1]):
            other, weight = graph.neighbours[slot], weights[graph.arcs[slot] >> 1]
            if heap.places[other] >= 0:
                degrees[step] += weight
                heap.keys[other] -= weight
                _sift_up(heap, int(np.int64(heap.places[other])))


@hot
def _sift_up(heap: _Heap, place: int) -> None:
    node = heap.nodes[place]
    while place and heap.keys[heap.nodes[(place - 1) >> 1]] > heap.keys[node]:
        parent = heap.nodes[(place - 1) >> 1]
        heap.nodes[place], heap.places[parent] = parent, place
        place = (place - 1) >> 1
    heap.nodes[place], heap.places[node] = node, place


@hot
def _pop(heap: _Heap, size_after: int) -> int:
    least, node, place = heap.nodes[0], heap.nodes[size_after], 0
    while 2 * place + 1 < size_after:
        child = 2 * place + 1
        if heap.keys[heap.nodes[child + 1]] < heap.keys[heap.nodes[child]]:
            child += 1
        if heap.keys[heap.nodes[child]] >= heap.keys[node]:
            break
        heap.nodes[place], heap.places[heap.nodes[child]] = heap.nodes[child], place
        place = child
    heap.nodes[place], heap.places[node] = node, place
    heap.places[least] = -1
    return int(least)
