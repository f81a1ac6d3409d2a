"""How surprising the pairs of a stretch are, and the most surprising group that peeling finds.

A stretch is a run of whole timestamps: the contacts from `begin` up to `end`. If it has m distinct
pairs, then u and v meet in it with the chance 1 - exp(-(c + d(u) d(v) / 2E) m / N). The clock is
m and not time, so a busy hour is no surprise. A pair's weight is -log2 of its chance, in bits.
"""

import math
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.anomalies.contacts import Contacts, contacts_among
from stream_dense.graph.adjacency import Adjacency, adjacency
from stream_dense.graph.numbering import compact_nodes
from stream_dense.graph.queue import NONE, Queue, empty_queue, offer, take
from stream_dense.kernels.arrays import Bools, Floats, Int32s, Int64s, wide
from stream_dense.kernels.jit import inlined, inner, kernel
from stream_dense.kernels.prefetch import ROWS_AHEAD, prefetch

# The low half of a node's tally is its degree. The high half is the XOR of its neighbours, so a
# leaf knows its one neighbour.
_DEGREE = (1 << 32) - 1


class Model(NamedTuple):
    """`meetings` is c for each pair, `degrees` is d, `ends` is 2E and `all_meetings` is N.

    With `whole_log`, c and N count the contacts of the whole log, and a stretch leaves its own
    out. `is_source` is false throughout unless the graph is bipartite. `left_out` is empty, or
    flags the pairs of large fans, which count in no stretch.
    """

    meetings: Int32s
    degrees: Int32s
    ends: float
    all_meetings: float
    whole_log: bool
    is_source: Bools
    left_out: Bools


class Scratch(NamedTuple):
    """`hidden` pairs belong to a ring that has been found. The rest is zero between calls."""

    hidden: Bools
    pair_tallies: Int32s
    node_tallies: Int64s
    node_flags: Bools


@inlined
def _prefetch_ends(tallies: Int64s, contacts: Contacts, contact: int) -> None:
    prefetch(tallies, contacts.ones[np.uint32(contact)])
    prefetch(tallies, contacts.others[np.uint32(contact)])


@kernel
def cyclic_pairs(contacts: Contacts, scratch: Scratch, begin: int, end: int) -> Int32s:
    """The first contact of each pair in the stretch's 2-core. Trees hold no ring."""
    # A large log's tallies are not in the cache, so the loops prefetch them, and seldom branch.
    tallies, ones, others = scratch.node_tallies, contacts.ones, contacts.others
    firsts, count = np.empty(end - begin, np.int32), 0
    for contact in range(np.uint32(begin), np.uint32(end)):
        _prefetch_ends(tallies, contacts, min(contact + ROWS_AHEAD, end - 1))
        is_hidden = scratch.hidden[np.uint32(contacts.pairs[contact])]
        counts = wide((contacts.previous[contact] < begin) & ~is_hidden)
        one, other = np.uint32(ones[contact]), np.uint32(others[contact])
        tallies[one] = (tallies[one] + counts) ^ (counts * other << 32)
        tallies[other] = (tallies[other] + counts) ^ (counts * one << 32)
        firsts[count] = contact
        count += counts
    edges = firsts[:count].view(np.uint32)
    leaves, found, done = np.empty(2 * count + 1, np.uint32), 0, 0
    for at, edge in enumerate(edges):
        _prefetch_ends(tallies, contacts, wide(edges[min(at + ROWS_AHEAD, count - 1)]))
        for node in (np.uint32(ones[edge]), np.uint32(others[edge])):
            leaves[found] = node
            found += tallies[node] & _DEGREE == 1
    while done < found:
        prefetch(tallies, leaves[min(done + 2 * ROWS_AHEAD, found - 1)])
        prefetch(tallies, tallies[leaves[min(done + ROWS_AHEAD, found - 1)]] >> 32)
        leaf, done = leaves[done], done + 1
        # Of a tree's last two leaves, the second has no neighbour left.
        if not tallies[leaf]:
            continue
        node, tallies[leaf] = np.uint32(tallies[leaf] >> 32), 0
        tallies[node] = (tallies[node] - 1) ^ (wide(leaf) << 32)
        leaves[found] = node
        found += tallies[node] & _DEGREE == 1
    kept = 0
    for at, edge in enumerate(edges):
        _prefetch_ends(tallies, contacts, wide(edges[min(at + ROWS_AHEAD, count - 1)]))
        edges[kept] = edge
        kept += (tallies[np.uint32(ones[edge])] != 0) & (tallies[np.uint32(others[edge])] != 0)
    for edge in edges[:kept]:
        tallies[np.uint32(ones[edge])] = tallies[np.uint32(others[edge])] = 0
    return firsts[:kept]


@kernel
def surprises(
    contacts: Contacts, model: Model, scratch: Scratch, begin: int, end: int, firsts: Int32s
) -> tuple[Floats, int]:
    """The bits of the pairs of the contacts `firsts` in this stretch, and how many are new."""
    distinct, size, own = 0, end - begin, scratch.pair_tallies
    pairs, previous = contacts.pairs[begin:end].view(np.uint32), contacts.previous[begin:end]
    for at in range(len(pairs)):
        distinct += previous[at] < begin
    if len(model.left_out):
        for at in range(len(pairs)):
            if model.left_out[pairs[at]]:
                distinct, size = distinct - (previous[at] < begin), size - 1
    all_meetings = model.all_meetings
    if model.whole_log:
        all_meetings += distinct - size
        for pair in pairs:
            own[pair] += 1
    expected, new = np.empty(len(firsts)), 0
    for edge in range(len(firsts)):
        contact = np.uint32(firsts[edge])
        one, other = np.uint32(contacts.ones[contact]), np.uint32(contacts.others[contact])
        by_degree = float(model.degrees[one]) * model.degrees[other] / model.ends
        pair = np.uint32(contacts.pairs[contact])
        expected[edge] = (model.meetings[pair] - own[pair] + by_degree) * distinct / all_meetings
        new += model.meetings[pair] == own[pair]
    if model.whole_log:
        for pair in pairs:
            own[pair] = 0
    # The logarithms have their own loop, so that the one above waits for many degrees at once.
    bits = expected
    for edge in range(len(firsts)):
        bits[edge] = max(-math.log2(-math.expm1(-expected[edge])), 0.0)
    return bits, new


@kernel
def ring_score(bits: float, edges: int, new_edges: int, nodes: int, sources: int) -> float:
    """Bits a member, discounted for all that makes a group loose.

    The bits that it takes to say which pairs met are taken off. Of the rest only the share counts
    that is beyond one cycle, since chance gives trees and lone cycles. The square root of the share
    of pairs that met puts a tight ring above the regulars of an era, who are many. Pairs that have
    met before tend to meet together, as in a thread of replies, so they count half.
    `sources` is how many of the nodes are on the one side of a bipartite graph.
    """
    if edges <= nodes:
        return 0.0
    possible = sources * (nodes - sources) if sources else nodes * (nodes - 1) // 2
    share = edges / possible
    if edges < possible:
        bits += edges * math.log2(share) + (possible - edges) * math.log2(1 - share)
    novelty = (1 + new_edges / edges) / 2
    return bits / nodes * (edges - nodes) / edges * math.sqrt(share) * novelty


@inlined
def _take_prefetching(queue: Queue, graph: Adjacency, bits: Floats) -> int:
    """`take`, which also asks for the memory that removing this node and the next few will read."""
    node, (first, neighbours, arcs) = queue.items[0], graph
    for slot in range(np.uint32(first[node]), np.uint32(first[node + 1])):
        prefetch(queue.slots, neighbours[slot])
        prefetch(bits, arcs[slot] >> 1)
    take(queue)
    for following in queue.items[: min(queue.size[0], 3)]:
        prefetch(neighbours, first[following])
        prefetch(arcs, first[following])
    return wide(node)


@inner
def _peeled(contacts: Contacts, model: Model, firsts: Int32s, bits: Floats) -> Int32s:
    """Remove the node with the fewest bits until none is left, and keep the best set met."""
    ones, others = np.empty(len(firsts), np.int32), np.empty(len(firsts), np.int32)
    for edge, contact in enumerate(firsts):
        ones[edge], others[edge] = contacts.ones[contact], contacts.others[contact]
    nodes, ones, others = compact_nodes(ones, others)
    count = len(nodes)
    first, neighbours, arcs = graph = adjacency(count, ones, others)
    queue, loads, total, sources = empty_queue(count), np.zeros(count), 0.0, 0
    for edge in range(len(bits)):
        loads[np.uint32(ones[edge])] += bits[edge]
        loads[np.uint32(others[edge])] += bits[edge]
    for node in range(count):
        offer(queue, node, loads[node])
        total += loads[node] / 2
        sources += model.is_source[nodes[node]]
    order, edges = np.empty(count, np.int32), len(firsts)
    best, best_step = 0.0, count
    for step in range(count):
        if total > best * (count - step):
            score = ring_score(total, edges, edges, count - step, sources)
            if score > best:
                best, best_step = score, step
        order[step] = node = _take_prefetching(queue, graph, bits)
        if sources:
            sources -= model.is_source[nodes[node]]
        for slot in range(np.uint32(first[node]), np.uint32(first[node + 1])):
            other, weight = wide(np.uint32(neighbours[slot])), bits[np.uint32(arcs[slot] >> 1)]
            if queue.slots[other] != NONE:
                offer(queue, other, queue.keys[queue.slots[other]] - weight)
                total -= weight
                edges -= 1
    for step in range(best_step, count):
        order[step] = nodes[order[step]]
    return order[best_step:]


@kernel
def best_group(
    contacts: Contacts, model: Model, scratch: Scratch, begin: int, end: int, firsts: Int32s
) -> tuple[float, Int32s]:
    """The group that peeling finds, and its score from its first contact to its last.

    `firsts` is the stretch's `cyclic_pairs`, and is overwritten.
    """
    bits, _ = surprises(contacts, model, scratch, begin, end, firsts)
    nodes = _peeled(contacts, model, firsts, bits)
    if not len(nodes):
        return 0.0, nodes
    inside = contacts_among(contacts, scratch.node_flags, nodes, begin, end)
    while contacts.times_us[begin] < contacts.times_us[inside[0]]:
        begin += 1
    while contacts.times_us[end - 1] > contacts.times_us[inside[-1]]:
        end -= 1
    edges, total, sources = 0, 0.0, 0
    for contact in inside:
        if contacts.previous[contact] < begin and not scratch.hidden[contacts.pairs[contact]]:
            firsts[edges] = contact
            edges += 1
    bits, new_edges = surprises(contacts, model, scratch, begin, end, firsts[:edges])
    for weight in bits:
        total += weight
    for node in nodes:
        sources += model.is_source[node]
    return ring_score(total, edges, new_edges, len(nodes), sources), nodes


@kernel
def best_scores(
    contacts: Contacts, model: Model, scratch: Scratch, begins: Int64s, ends: Int64s
) -> Floats:
    """`begins` must ascend. A stretch within one that has no cycle is skipped, as it has none."""
    scores, acyclic_until = np.zeros(len(begins)), 0
    for at in range(len(begins)):
        if ends[at] <= acyclic_until:
            continue
        firsts = cyclic_pairs(contacts, scratch, begins[at], ends[at])
        if len(firsts):
            scores[at], _ = best_group(contacts, model, scratch, begins[at], ends[at], firsts)
        else:
            acyclic_until = ends[at]
    return scores
