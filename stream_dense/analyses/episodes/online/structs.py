"""The arrays of the online algorithm, and how they grow.

A *lane* is a candidate start. It splits each of its edges, worth `units`, between the two ends, so
that no node holds more than the lane's cap. A *level* ℓ is the best timeline of ℓ intervals, and
the lanes that its last interval may start at.

Most nodes are *light*: they hold a few whole edges, and have only a chain of those rows. A *heavy*
node has a slot, with a list of edges and a load in every lane. The lane index comes last in `loads`
and `shares`, so that one vector loop serves every lane.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_dense.kernels.arrays import Bools, Int32s, with_room
from stream_dense.kernels.jit import inlined

Structs = NDArray[np.void]
Units = NDArray[Any]  # 16 or 32 bits wide, as the densities need

LANE_BLOCK = 32  # Lanes come in whole vectors.
MOST_LIGHT_EDGES = 32
CLOSED = -1  # the first row of a free lane, to which no row is new
NO_LANE = 2**31 - 1  # in place of the oldest lane's first row, when there is none
NO_SHARE = -1
NO_SLOT = 0  # So that a zeroed node is a light one. The first slot goes unused.
NO_PATH = 0
# An edge's share then fits a byte, and narrow loads put more lanes in a vector.
_NARROW_MOST_UNITS = 255
# The highest cap, which leaves room for one more edge on top.
_MOST_LOAD = {np.int16: 32_000, np.int32: 2**30}
_FIRST_SLOTS, _FIRST_SHARES, _FIRST_LISTINGS = 64, 64, 512
# Up to so many rows, the arrays are sized by the log, so that the kernel seldom stops for them.
_MOST_ROWS_FORESEEN = 1_000


def _fields(**types: str) -> np.dtype[np.void]:
    return np.dtype(list(types.items()), align=True)


# A light node holds `edges` rows: `newest_row`, and those that `earlier_rows` leads to from there.
NODE = _fields(degree="i4", slot="i4", newest_row="i4", edges="i2", was_member="i2")
# `first_listing` and `listings` place the node's list. Its loads hold rubbish in any lane that
# began at or after row `clean_before`, which spares a closing lane the work of clearing them.
SLOT = _fields(node="i4", first_listing="i4", listings="i4", clean_before="i4", seen="u4")
# One row of the log, as seen from an end that may hold units of it. The *home* end is given all the
# units at first; `share` is the row of `shares` that says how many have moved to the other end.
# `other` is that end's slot, or the complement of its number until the slot is looked up.
LISTING = _fields(other="i4", row="i4", previous="i4", listed_at="i4", share="i4")
# A slot that a search has reached, and the listing of its parent that led there. It is cut off once
# an edge on the way has no units left to move.
VISIT = _fields(slot="i4", parent="i4", position="i4", share="i4", from_home="i2", is_cut_off="i2")
# A node's edges into a level's group. It counts only while `leader` is that group's number.
TALLY = _fields(leader="u2", edges="i2")
# `searched` counts steps since the lane was last peeled, and `peeled_edges` the size of that work.
LANE = _fields(witness="f8", searched="i8", peeled_edges="i8")
# `unsettled` is the slot that the current row has taken above some peak. Where a kernel stops for
# room bears on its answer, so each `_room` follows the counts alone. The arrays may be longer.
COUNTS = _fields(
    units="i8",
    most_load="i8",
    rows="i8",
    unsettled="i8",
    lanes="i8",
    newest_start="i8",
    peaks_rose="i8",
    slots="i8",
    listings="i8",
    longest_list="i8",
    shares="i8",
    searches="i8",
    steps="i8",
    slot_room="i8",
    share_room="i8",
    listing_room="i8",
)

# Bounds are whole numbers of units, so the proof involves no rounding. `newest` is a lane.
LEVEL = _fields(profit="f8", bound="i8", path="i8", newest="i8")
# An entry stands for every start from its own up to the next entry's. It has no path while unused.
ENTRY = _fields(prefix="f8", last_bound="i8", path="i8")
LEADER = _fields(
    number="i8", prefix="f8", path="i8", first_row="i8", edges="i8", size="i8", announced="f8"
)
PATH = _fields(start="i4", before="i4", prefix="f8")
PLAN = _fields(
    epsilon_dp="f8",
    epsilon_ds="f8",
    loosest="f8",
    tightness="f8",
    paths="i8",
    live="i8",
    bounds_rose="i8",
    caps_due="i8",
)


class Lanes(NamedTuple):
    first_rows: Int32s
    caps: Units
    peaks: Units  # no node has held more
    amounts: Units  # scratch: the units that a path can carry
    flags: NDArray[np.uint8]  # the lanes that the last insert left above their peak
    details: Structs
    nodes: Structs
    is_heavy: Bools  # by node. Unlike `nodes`, it stays in the cache.
    tallies: Structs  # by node and level
    earlier_rows: Int32s
    first_below: Int32s  # by a number of edges: the first row of the oldest lane with a lower peak
    slots: Structs
    loads: Units  # by slot and lane
    shares: Units  # by share and lane. Most rows of the log never need one.
    listings: Structs
    visits: Structs
    counts: Structs  # one item


class Levels(NamedTuple):
    levels: Structs  # from 0 to k
    leaders: Structs  # by level: the group that it follows
    order: Int32s  # the live lanes, oldest first
    entries: Structs  # by lane and level
    paths: Structs  # a tree of interval starts
    plan: Structs  # one item


@cache
def _first_counts(units: int, most_load: int) -> Structs:
    counts = np.zeros(1, COUNTS)
    counts["units"], counts["most_load"], counts["slots"] = units, most_load, NO_SLOT + 1
    counts["slot_room"], counts["share_room"] = _FIRST_SLOTS, _FIRST_SHARES
    counts["listing_room"] = _FIRST_LISTINGS
    return counts


def new_lanes(k: int, units: int, row_count: int, node_count: int) -> Lanes:
    narrow = units <= _NARROW_MOST_UNITS
    load_type, share_type = (np.int16, np.uint8) if narrow else (np.int32, np.uint16)
    foreseen = min(row_count, _MOST_ROWS_FORESEEN)
    slots = _FIRST_SLOTS + 2 * min(foreseen, node_count)
    return Lanes(
        np.full(LANE_BLOCK, CLOSED, np.int32),
        np.zeros(LANE_BLOCK, load_type),
        np.zeros(LANE_BLOCK, load_type),
        np.zeros(LANE_BLOCK, load_type),
        np.zeros(LANE_BLOCK, np.uint8),
        np.zeros(LANE_BLOCK, LANE),
        np.zeros(node_count, NODE),
        np.zeros(node_count, np.bool_),
        np.zeros((node_count, k), TALLY),
        np.zeros(row_count, np.int32),
        np.zeros(MOST_LIGHT_EDGES + 1, np.int32),
        np.empty(slots, SLOT),
        np.empty((slots, LANE_BLOCK), load_type),
        np.empty((_FIRST_SHARES + 2 * foreseen, LANE_BLOCK), share_type),
        np.empty(_FIRST_LISTINGS + 8 * foreseen, LISTING),
        np.empty(slots, VISIT),
        _first_counts(units, _MOST_LOAD[load_type]).copy(),
    )


def new_levels(k: int, epsilon_dp: float, epsilon_ds: float, loosest: float) -> Levels:
    levels = np.zeros(k + 1, LEVEL)
    levels["newest"] = CLOSED
    return Levels(
        levels,
        np.zeros(k + 1, LEADER),
        np.zeros(LANE_BLOCK, np.int32),
        np.zeros((LANE_BLOCK, k + 1), ENTRY),
        np.zeros(64 * k, PATH),
        np.array([(epsilon_dp, epsilon_ds, loosest, 0.0, NO_PATH + 1, 0, 1, 0)], PLAN),
    )


@inlined
def is_full(lanes: Lanes) -> bool:
    """Otherwise there is room to make one node heavy, to open a share and to list one edge."""
    counts = lanes.counts[0]
    most_listings = counts["listings"] + 2 * (counts["longest_list"] + 2 * MOST_LIGHT_EDGES)
    return bool(
        (counts["slots"] == counts["slot_room"])
        | (counts["shares"] == counts["share_room"])
        | (most_listings > counts["listing_room"])
    )


@inlined
def make_room(lanes: Lanes) -> bool:
    """Raise each room that is nearly used up. Says whether the arrays are long enough for that."""
    counts = lanes.counts[0]
    listings = counts["listings"] + 2 * counts["longest_list"]
    counts["slot_room"] = _with_spare(counts["slot_room"], counts["slots"])
    counts["share_room"] = _with_spare(counts["share_room"], counts["shares"])
    counts["listing_room"] = _with_spare(counts["listing_room"], listings)
    return bool(
        (counts["slot_room"] <= len(lanes.slots))
        & (counts["share_room"] <= len(lanes.shares))
        & (counts["listing_room"] <= len(lanes.listings))
    )


@inlined
def _with_spare(room: int, needed: int) -> int:
    return room if 4 * needed <= 3 * room else 2 * needed


def with_more_room(lanes: Lanes) -> Lanes:
    """Lengthen the arrays that `make_room` found too short."""
    counts = lanes.counts[0]

    def fitted(array: Any, used: int, room: str) -> Any:
        fits = counts[room] <= len(array)
        return array if fits else _moved(array, used, (counts[room], *array.shape[1:]))

    return lanes._replace(
        slots=fitted(lanes.slots, counts["slots"], "slot_room"),
        loads=fitted(lanes.loads, counts["slots"], "slot_room"),
        visits=fitted(lanes.visits, 0, "slot_room"),
        shares=fitted(lanes.shares, counts["shares"], "share_room"),
        listings=fitted(lanes.listings, counts["listings"], "listing_room"),
    )


def _moved(array: Any, used: int, shape: tuple[int, ...]) -> Any:
    """A larger array. The rest is left untouched, so that only the rows in use are resident."""
    larger = np.empty(shape, array.dtype)
    old_part = (slice(used), *map(slice, array.shape[1:]))
    larger[old_part] = array[:used]
    return larger


def bytes_in_use(lanes: Lanes, levels: Levels) -> int:
    counts = lanes.counts[0]
    by_slot = SLOT.itemsize + VISIT.itemsize + lanes.loads.strides[0]
    partly_used = (
        counts["slots"] * by_slot
        + counts["shares"] * lanes.shares.strides[0]
        + counts["listings"] * LISTING.itemsize
    )
    whole = lanes.nodes, lanes.tallies, lanes.earlier_rows, levels.entries, levels.paths
    return int(partly_used) + sum(array.nbytes for array in whole)


def with_log_room(lanes: Lanes, row_count: int, node_count: int) -> Lanes:
    if row_count <= len(lanes.earlier_rows) and node_count <= len(lanes.nodes):
        return lanes
    return lanes._replace(
        nodes=with_room(lanes.nodes, node_count),
        is_heavy=with_room(lanes.is_heavy, node_count),
        tallies=with_room(lanes.tallies, node_count),
        earlier_rows=with_room(lanes.earlier_rows, row_count),
    )


def with_more_lanes(lanes: Lanes, levels: Levels) -> tuple[Lanes, Levels]:
    before, counts = len(lanes.first_rows), lanes.counts[0]
    width = before + LANE_BLOCK * (1 + before // (6 * LANE_BLOCK))

    def padded(array: Any) -> Any:
        grown = np.zeros((width, *array.shape[1:]), array.dtype)
        grown[:before] = array
        return grown

    first_rows = padded(lanes.first_rows)
    first_rows[before:] = CLOSED
    lanes = lanes._replace(
        first_rows=first_rows,
        caps=padded(lanes.caps),
        peaks=padded(lanes.peaks),
        amounts=padded(lanes.amounts),
        flags=padded(lanes.flags),
        details=padded(lanes.details),
        loads=_moved(lanes.loads, counts["slots"], (len(lanes.loads), width)),
        shares=_moved(lanes.shares, counts["shares"], (len(lanes.shares), width)),
    )
    return lanes, levels._replace(order=padded(levels.order), entries=padded(levels.entries))


def with_wide_loads(lanes: Lanes) -> Lanes:
    """Sixteen bits are twice as fast, and hold all but the densest logs."""
    loads, used = np.empty(lanes.loads.shape, np.int32), lanes.counts[0]["slots"]
    loads[:used] = lanes.loads[:used]
    lanes.counts[0]["most_load"] = _MOST_LOAD[np.int32]
    caps, peaks = lanes.caps.astype(np.int32), lanes.peaks.astype(np.int32)
    return lanes._replace(caps=caps, peaks=peaks, amounts=np.zeros_like(caps), loads=loads)
