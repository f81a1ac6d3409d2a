"""Local search for am, over demands and not over nodes.

Moving one node rarely moves a least degree. So the search demands a least degree of each snapshot,
and takes the largest set that meets all the demands. The best group is the one with the highest sum
of demands that leaves anybody. Each round eases some demands, then raises all as far as they go.
"""

from typing import NamedTuple

import numpy as np

from stream_dense.arrays import Int32s, Int64s
from stream_dense.bff.history import History, Layout
from stream_dense.bff.objectives import Candidate, best_of, profile_of, valued
from stream_dense.graph.numbering import home_slot
from stream_dense.jit import hot, inlined, kernel

#: Give up after so many rounds without a better group, for each snapshot.
PATIENCE = 30

_SIZE, _WORK, _DRAWS = range(3)


class _Core(NamedTuple):
    """The members are `order[:counters[_SIZE]]`, and meet `demands`.

    Those who left follow, latest first, so they can be taken back. `degrees` counts each
    appearance's links to members.
    """

    order: Int32s
    position: Int32s
    degrees: Int32s
    demands: Int64s
    counters: Int64s


def improve_by_demands(region: History, start: Candidate, steps: int) -> Candidate:
    layout, order = region.layout, np.arange(region.node_count, dtype=np.int32)
    degrees = layout.first_link[1:] - layout.first_link[:-1]
    demands = profile_of(region, "am", start.nodes).totals
    core = _Core(order, order.copy(), degrees, demands, np.array([len(order), 0, 0]))
    size = _search(layout, core, steps)
    return best_of([start, valued(region, "am", region.nodes[order[:size]])])


@kernel
def _search(layout: Layout, core: _Core, steps: int) -> int:
    """Leave the best group met at the front of the order, and return its size."""
    demands, count = core.demands, layout.snapshot_count
    kept, turns = np.empty(count, np.int64), np.empty(count, np.int64)
    kept_total, stale = -1, 0
    while stale < PATIENCE * count and core.counters[_WORK] < steps:
        head_start = _ease(core) if kept_total >= 0 else -1
        _settle(layout, core)
        while head_start >= 0 and _raise(layout, core, head_start):
            pass
        _climb(layout, core, turns, steps)
        total = 0
        for demand in demands:
            total += demand
        stale = 0 if total > kept_total else stale + 1
        for snapshot in range(count):
            if total >= kept_total:
                kept[snapshot] = demands[snapshot]
            demands[snapshot] = kept[snapshot]
        kept_total = max(kept_total, total)
    _settle(layout, core)
    return int(core.counters[_SIZE])


@inlined
def _draw(core: _Core, limit: int) -> int:
    """The next number of a fixed pseudo-random sequence, below `limit`."""
    core.counters[_DRAWS] += 1
    return home_slot(core.counters[_DRAWS], np.int64(1 << 30)) % limit


@hot
def _ease(core: _Core) -> int:
    """Lower some demands, by one or to nothing. Returns a snapshot to raise first, or -1."""
    demands = core.demands
    style = _draw(core, np.int64(8))
    one_in = 1 + _draw(core, np.int64(4))
    for snapshot in range(len(demands)):
        if demands[snapshot] and not _draw(core, one_in):
            demands[snapshot] = 0 if style < 3 else demands[snapshot] - 1
    return _draw(core, len(demands)) if style & 1 else -1


@hot
def _climb(layout: Layout, core: _Core, turns: Int64s, steps: int) -> None:
    """Raise demands in random order. The set only shrinks, so one that fails once is settled."""
    open_count = len(turns)
    for snapshot in range(open_count):
        turns[snapshot] = snapshot
    while open_count and core.counters[_WORK] < steps:
        turn = _draw(core, open_count)
        if not _raise(layout, core, turns[turn]):
            open_count -= 1
            turns[turn] = turns[open_count]


@hot
def _settle(layout: Layout, core: _Core) -> None:
    """Take everybody back, then drop those who fail the demands."""
    _take_back(layout, core, len(core.order))
    demanding = 0
    for demand in core.demands:
        demanding += demand > 0
    for node in range(len(core.order)):
        met = 0
        for appearance in range(layout.first_appearance[node], layout.first_appearance[node + 1]):
            met += 0 < core.demands[layout.snapshot_of[appearance]] <= core.degrees[appearance]
        if met < demanding:
            _dismiss(core, node)
    core.counters[_WORK] += len(core.degrees) + len(core.demands)
    _cascade(layout, core, len(core.order))


@hot
def _raise(layout: Layout, core: _Core, snapshot: int) -> bool:
    """Demand one more of a snapshot, unless that would leave nobody."""
    size = core.counters[_SIZE]
    core.demands[snapshot] += 1
    for place in range(size - 1, -1, -1):
        node = np.int64(core.order[place])
        if _degree_in(layout, core, node, snapshot) < core.demands[snapshot]:
            _dismiss(core, node)
    core.counters[_WORK] += 4 * size + 1
    if core.counters[_SIZE] <= core.demands[snapshot]:
        core.counters[_SIZE] = size
    else:
        _cascade(layout, core, size)
        if core.counters[_SIZE]:
            return True
        _take_back(layout, core, size)
    core.demands[snapshot] -= 1
    return False


@inlined
def _degree_in(layout: Layout, core: _Core, node: int, snapshot: int) -> int:
    low, high = layout.first_appearance[node], layout.first_appearance[node + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if layout.snapshot_of[middle] < snapshot:
            low = middle + 1
        else:
            high = middle
    return int(core.degrees[low]) if layout.snapshot_of[low] == snapshot else 0


@inlined
def _dismiss(core: _Core, node: int) -> None:
    core.counters[_SIZE] -= 1
    last, place = core.counters[_SIZE], core.position[node]
    displaced = core.order[last]
    core.order[place], core.position[displaced] = displaced, place
    core.order[last], core.position[node] = node, last


@hot
def _cascade(layout: Layout, core: _Core, size_before: int) -> None:
    """Cut the links of those just dismissed, and dismiss whoever then falls short."""
    place = size_before
    while place > core.counters[_SIZE]:
        place -= 1
        begin, end = _slots_of(layout, core, core.order[place])
        for slot in range(begin, end):
            appearance = layout.links[slot]
            core.degrees[appearance] -= 1
            if core.degrees[appearance] < core.demands[layout.snapshot_of[appearance]]:
                other = np.int64(layout.node_of[appearance])
                if core.position[other] < core.counters[_SIZE]:
                    _dismiss(core, other)


@hot
def _take_back(layout: Layout, core: _Core, size: int) -> None:
    for node in core.order[core.counters[_SIZE] : size]:
        begin, end = _slots_of(layout, core, node)
        for slot in range(begin, end):
            core.degrees[layout.links[slot]] += 1
    core.counters[_SIZE] = size


@inlined
def _slots_of(layout: Layout, core: _Core, node: int) -> tuple[int, int]:
    """Where a node's links are. Asking counts as the work of walking them."""
    begin = layout.first_link[layout.first_appearance[node]]
    end = layout.first_link[layout.first_appearance[node + 1]]
    core.counters[_WORK] += end - begin
    return begin, end
