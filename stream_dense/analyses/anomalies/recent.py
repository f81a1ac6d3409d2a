"""The pairs of the last few windows as one graph, and where in it a dense new group may be.

A *scale* is a number of windows, counting back from the open one, whose age is 0. A pair is *new*
at a scale if the baseline has no older meeting of it. If fewer windows lie before the scale than
in it, that says little, so the pair must also have met in only one window.

The open window's nodes keep their numbers, and the others follow. Ties are always settled by the
order of pairs, and never by the numbers of nodes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_dense.graph.packed_pairs import read_pair
from stream_dense.kernels.arrays import Floats, Int32s, Int64s, wide
from stream_dense.kernels.jit import inlined, kernel
from stream_dense.kernels.prefetch import prefetch
from stream_dense.rows.packed_names import Bytes

# Only a node's latest partners are looked through, so that hubs do not cost the square.
_MOST_SCANNED = 64
# Fewer partners in common are everyday, and so is a pair with fewer bits.
_FEWEST_COMMON, _FEWEST_BITS = 3, 2.0
# A pair's history is one number: its age, and from this bit on, a flag for each scale from 1.
_AGE_BITS = 8
# Reading a node's links takes long, so those of the next but one are asked for.
_AHEAD = 2


class RecentGraph(NamedTuple):
    """Node x has the rows `first[x]` to `first[x + 1]` of `links`, the latest pair first.

    A row is a partner and the pair's history. `weights` has the logarithm of each node's degree.
    """

    first: Int32s
    links: Int32s
    weights: Floats


@inlined
def age_of(history: int) -> int:
    """That of the last window in which the pair met."""
    return history & (1 << _AGE_BITS) - 1


@inlined
def is_new(history: int, scale: int) -> bool:
    return bool(history >> (_AGE_BITS + scale - 1) & 1)


def are_new(histories: Int32s, scale: int) -> NDArray[np.bool_]:
    return (histories >> (_AGE_BITS + scale - 1) & 1).astype(np.bool_)


def ages_of(histories: Int32s) -> Int32s:
    return histories & (1 << _AGE_BITS) - 1


@kernel
def recent_nodes(
    stream: Bytes, bounds: Int64s, own: Int32s, marks: Int32s
) -> tuple[Int32s, Int32s]:
    """The baseline's number for each node of a `Recent`, and how many pairs each has in all.

    Each of them is marked with 1 + its place in these, until the caller clears that.
    """
    most = min(len(marks), len(own) + 2 * bounds[-1])
    nodes, sizes, count, at = np.empty(most, np.int32), np.zeros(most, np.int32), len(own), wide(0)
    for place in range(len(own)):
        nodes[place], marks[own[place]] = own[place], place + 1
    for age in range(len(bounds) - 1):
        bits, at = wide(stream[at]), at + 1
        for _ in range(bounds[age], bounds[age + 1]):
            one, other, _, _, at = read_pair(stream, at, bits)
            for node in (np.uint32(one), np.uint32(other)):
                if not marks[node]:
                    nodes[count], marks[node], count = node, count + 1, count + 1
                sizes[np.uint32(marks[node] - 1)] += 1
    return nodes[:count], sizes[:count]


@kernel
def recent_links(
    stream: Bytes, bounds: Int64s, marks: Int32s, sizes: Int32s, windows: int
) -> tuple[Int32s, Int32s]:
    """`first` and `links` of the graph, for a baseline of so many windows. It spoils `sizes`."""
    first, links = np.zeros(len(sizes) + 1, np.int32), np.empty((2 * bounds[-1], 2), np.int32)
    for node in range(len(sizes) - 1):
        first[node + 2] = first[node + 1] + sizes[node]
    # First each node lists every meeting, with its age and whether the baseline has an older one.
    at, ages = wide(0), len(bounds) - 1
    for age in range(ages):
        bits, at = wide(stream[at]), at + 1
        for _ in range(bounds[age], bounds[age + 1]):
            one, other, _, gap, at = read_pair(stream, at, bits)
            one, other = marks[np.uint32(one)] - 1, marks[np.uint32(other)] - 1
            meeting = 2 * age + ((gap > 0) & (age + gap <= windows))
            for end, far in ((np.uint32(one + 1), other), (np.uint32(other + 1), one)):
                links[np.uint32(first[end]), 0], links[np.uint32(first[end]), 1] = far, meeting
                first[end] += 1
    # Up to this scale, at least as many windows of the baseline lie before it as in it.
    trusted = min(windows // 2 + 1, ages)
    slots, count, begin = sizes, 0, 0
    slots[:] = -1
    for node in range(len(sizes)):
        for slot in range(begin, first[node + 1]):
            partner, meeting = np.uint32(links[slot, 0]), links[slot, 1]
            age, last = meeting >> 1, trusted
            if slots[partner] < first[node]:
                slots[partner], last = count, ages
                links[count, 0], links[count, 1], count = partner, age, count + 1
            scales = 0 if meeting & 1 else ((1 << last) - 1) >> age << age
            link = np.uint32(slots[partner])
            links[link, 1] = scales << _AGE_BITS | age_of(links[link, 1])
        begin, first[node + 1] = first[node + 1], count
    return first, links[:count]


@kernel
def interactions_among(stream: Bytes, bounds: Int64s, members: Int32s, marks: Int32s) -> int:
    """In the windows that `bounds` has, among nodes that are given by the baseline's numbers."""
    total, at = 0, wide(0)
    for node in members:
        marks[node] = 1
    for age in range(len(bounds) - 1):
        bits, at = wide(stream[at]), at + 1
        for _ in range(bounds[age], bounds[age + 1]):
            one, other, count, _, at = read_pair(stream, at, bits)
            total += count * (marks[np.uint32(one)] & marks[np.uint32(other)])
    for node in members:
        marks[node] = 0
    return total


@kernel
def triangle_support(
    graph: RecentGraph, ones: Int32s, others: Int32s, scales: Int64s, levels: Floats
) -> Floats:
    """For each scale and each of the open window's pairs, the bits of its triangles of new pairs.

    A pair's bits at a scale are that scale's level, less the weights of its ends.
    """
    first, links, weights = graph.first.view(np.uint32), graph.links.view(np.uint32), graph.weights
    support, marks = np.zeros((len(scales), len(ones))), np.zeros(len(weights), np.int8)
    for pair in range(len(ones)):
        ahead = min(pair + _AHEAD, len(ones) - 1)
        prefetch(links, first[ones[ahead]])
        prefetch(links, first[others[ahead]])
        one, other = ones[pair], others[pair]
        if weights[one] + weights[other] > levels[0] - _FEWEST_BITS:
            continue
        own = first[one]
        stop = min(first[one + 1], own + _MOST_SCANNED)
        for slot in range(own, stop):
            marks[links[slot, 0]] = slot - own + 1
        for slot in range(first[other], min(first[other + 1], first[other] + _MOST_SCANNED)):
            third = links[slot, 0]
            if marks[third]:
                both = links[slot, 1] & links[own + marks[third] - 1, 1]
                weight = weights[one] + weights[other] + 2 * weights[third]
                for at, scale in enumerate(scales):
                    if is_new(both, scale):
                        support[at, pair] += max(2 * levels[at] - weight, 0.0)
        for slot in range(own, stop):
            marks[links[slot, 0]] = 0
    return support


@kernel
def twins(graph: RecentGraph, nodes: Int32s, scale: int, level: float) -> tuple[Int32s, Floats]:
    """For each node, the other that most shares its new partners of the open window.

    The support is the bits of the other's pairs, less those that say which partners they are.
    """
    first, links, weights = graph.first.view(np.uint32), graph.links.view(np.uint32), graph.weights
    best, support = np.zeros(len(nodes), np.int32), np.zeros(len(nodes))
    common, met = np.zeros(len(weights), np.int32), np.empty(len(weights), np.int32)
    for at, node in enumerate(nodes):
        partners, count, partner_weights = 0, 0, 0.0
        for own in range(first[node], first[node + 1]):
            prefetch(links, first[links[min(own + _AHEAD, len(links) - 1), 0]])
            partner = links[own, 0]
            if age_of(links[own, 1]):
                break
            if not is_new(links[own, 1], scale) or weights[node] + weights[partner] > level:
                continue
            partners, partner_weights = partners + 1, partner_weights + weights[partner]
            for slot in range(
                first[partner], min(first[partner + 1], first[partner] + _MOST_SCANNED)
            ):
                other = links[slot, 0]
                if age_of(links[slot, 1]) >= scale:
                    break
                if other != node and is_new(links[slot, 1], scale):
                    met[count] = other
                    count += common[other] == 0
                    common[other] += 1
        for other in met[:count]:
            if common[other] >= _FEWEST_COMMON:
                bits = level - weights[other] - partner_weights / partners
                gain = common[other] * (bits - math.log2(partners / common[other]))
                if gain > support[at]:
                    best[at], support[at] = other, gain
            common[other] = 0
    return best, support
