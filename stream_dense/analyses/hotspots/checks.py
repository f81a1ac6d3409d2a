"""Checks of weighted hotspots."""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.checking import TOLERANCE, Case, exceeds
from stream_dense.analyses.hotspots.options import HotspotOptions
from stream_dense.analyses.hotspots.record import Hotspot, HotspotsRecord
from stream_dense.graph.components import find_root
from stream_dense.kernels.arrays import Bools, Floats, Int32s, Int64s
from stream_dense.kernels.jit import kernel
from stream_dense.notation.text import counted, quoted
from stream_dense.notation.times import MAX_DURATION_US, SECOND_US
from stream_dense.rows.columns import WEIGHT


class _Readings(NamedTuple):
    """The rows that have a weight, after the threshold. `links` has their distinct pairs."""

    times_us: Int64s
    snapshots: Int64s
    pairs: Int64s
    values: Floats
    links: Int64s


def check(record: HotspotsRecord, case: Case[HotspotOptions]) -> None:
    window, options, hotspots = case.window, case.options, record.hotspots
    detected_us = round(min(max(record.snapshot_seconds * SECOND_US, 1), MAX_DURATION_US))
    length_us = case.settings.snapshot_us or detected_us
    if not case.snapshot_grid(record, length_us):
        return
    rows = np.flatnonzero(~np.isnan(window.rows.column(WEIGHT)))
    values = window.rows.column(WEIGHT)[rows] - (options.above or options.below or 0)
    readings = _Readings(
        window.times_us[rows],
        (window.times_us[rows] - record.snapshot_start.us) // length_us,
        window.pairs[rows],
        values if options.below is None else -values,
        np.unique(window.pairs[rows]),
    )

    fault = f"there are {counted(len(hotspots), 'hotspot')}, and top is {options.top}."
    case.require("top", len(hotspots) <= options.top, fault)
    hotspots = hotspots[: options.top]
    weights = [record.upper_bound, *(hotspot.weight for hotspot in hotspots)]
    case.require(
        "bound",
        not any(exceeds(later, earlier) for earlier, later in pairwise(weights)),
        f"a hotspot weighs more than the one before it, or than the bound, {weights[0]:.12g}.",
    )
    longest = max((max(len(each.nodes), len(each.links)) for each in hotspots), default=0)
    runs = []
    for number, hotspot in enumerate(hotspots, 1):
        times_us = hotspot.start.us, hotspot.end.us
        first, last = ((each - record.snapshot_start.us) // length_us for each in times_us)
        runs.append((number, range(first, last + 1), set(hotspot.nodes)))
        if not record.truncated or max(len(hotspot.nodes), len(hotspot.links)) < longest:
            _recount(hotspot, f"hotspot {number}", range(first, last + 1), record, readings, case)
    for (one, run, nodes), (other, other_run, other_nodes) in combinations(runs, 2):
        apart = run.stop <= other_run.start or other_run.stop <= run.start
        fault = f"hotspots {one} and {other} share a snapshot and a node."
        case.require("overlap", apart or nodes.isdisjoint(other_nodes), fault)
    _check_all_cells(record, readings, case)


def _recount(
    hotspot: Hotspot,
    owner: str,
    run: range,
    record: HotspotsRecord,
    readings: _Readings,
    case: Case[HotspotOptions],
) -> None:
    window = case.window
    pairs = readings.links[window.among(window.flags(hotspot.nodes), readings.links)]
    names, lows, highs = window.names, window.lows, window.highs
    known = {frozenset((names[lows[pair]], names[highs[pair]])): pair for pair in pairs.tolist()}
    ends = {name for link in hotspot.links for name in link}
    case.members(owner, hotspot.nodes, ends, "is on none of its links")
    stray = next((link for link in hotspot.links if frozenset(link) not in known), ("", ""))
    listed = {known[link] for link in map(frozenset, hotspot.links) if link in known}
    if not case.require(
        "links",
        0 < len(listed) == len(hotspot.links),
        f"{owner} lists the link {quoted(stray[0])} to {quoted(stray[1])}, which has no reading "
        "or leaves its nodes."
        if any(stray)
        else f"{owner} lists no link, or one twice.",
    ):
        return
    links = np.array(sorted(listed))
    parts = _parts(len(window.names), window.lows[links], window.highs[links])
    case.require("links", (parts == parts[0]).all(), f"the links of {owner} are not connected.")

    rows = slice(*readings.snapshots.searchsorted((run.start, run.stop)))
    own = rows.start + np.flatnonzero(np.isin(readings.pairs[rows], links))
    times_us, snapshots = readings.times_us[own], readings.snapshots[own]
    # In a snapshot where its links have no reading, any instant stands for the snapshot.
    begins_well = run.start not in snapshots[:1] or times_us[0] == hotspot.start.us
    ends_well = run.stop - 1 not in snapshots[-1:] or times_us[-1] == hotspot.end.us
    case.require(
        "intervals",
        record.window.start <= hotspot.start <= hotspot.end < record.window.end
        and begins_well
        and ends_well,
        f"the interval of {owner}, {hotspot.start} to {hotspot.end}, does not run from its first "
        "reading to its last.",
    )
    empty = len(links) * len(run) - len(np.unique(snapshots << 32 | readings.pairs[own]))
    terms = np.append(readings.values[own], empty * case.options.missing)
    weight = math.fsum(terms.tolist())
    case.require(
        "weight",
        hotspot.weight > 0 and abs(hotspot.weight - weight) <= TOLERANCE * np.abs(terms).sum(),
        f"the weight of {owner} is {hotspot.weight:.12g} in the record, and {weight:.12g} on "
        "recounting. It must be positive.",
    )


def _cells(
    record: HotspotsRecord, readings: _Readings, missing: float
) -> Iterator[tuple[Floats, Bools]]:
    """For each snapshot, the cell of every link, and whether that sums several readings."""
    places, count = readings.links.searchsorted(readings.pairs), len(readings.links)
    for begin, end in pairwise(readings.snapshots.searchsorted(np.arange(record.snapshots + 1))):
        sums = np.bincount(places[begin:end], readings.values[begin:end], count)
        terms = np.bincount(places[begin:end], minlength=count)
        yield np.where(terms, sums, missing), terms > 1


def _check_all_cells(
    record: HotspotsRecord, readings: _Readings, case: Case[HotspotOptions]
) -> None:
    """Two kinds of hotspot are easy to find: a link's best run, and a snapshot's positive parts."""
    window, links = case.window, readings.links
    # A sum taken in another order may differ by this much.
    slack = TOLERANCE * float(np.abs(readings.values).max(initial=0))
    heaviest = 0.0
    best_runs = np.zeros(len(links))
    before = None
    summed_before = np.zeros(len(links), np.bool_)
    steps = []
    for cells, summed in _cells(record, readings, case.options.missing) if len(links) else ():
        best_runs = np.maximum(best_runs, 0) + cells
        positive = links[cells > 0]
        parts = _parts(len(window.names), window.lows[positive], window.highs[positive])
        heaviest = max(heaviest, best_runs.max(), np.bincount(parts, cells[cells > 0], 1).max())
        if before is not None:
            inexact = slack * (summed | summed_before)
            steps.append([_steady_share(cells - before, margin * inexact) for margin in (-1, 1)])
        before, summed_before = cells, summed
    case.require(
        "bound",
        not exceeds(heaviest - slack, record.upper_bound),
        f"the upper bound, {record.upper_bound:.12g}, is below the optimum: there is a hotspot "
        f"of weight {heaviest:.12g}.",
    )
    case.require(
        "top",
        record.hotspots or record.truncated or heaviest <= slack,
        f"no hotspot is listed, though there is one of weight {heaviest:.12g}.",
    )
    least, most = np.mean(steps or [[1.0, 1.0]], axis=0)
    case.require(
        "convergence",
        least - TOLERANCE <= record.evolving_convergence <= most + TOLERANCE,
        f"the evolving convergence is {record.evolving_convergence:.12g} in the record, and "
        f"{most:.12g} on recounting.",
    )


def _steady_share(changes: Floats, margin: Floats) -> float:
    """The larger of the shares of links that do not fall and that do not rise."""
    return float(max((changes >= -margin).mean(), (changes <= margin).mean()))


@kernel
def _parts(node_count: int, sources: Int32s, targets: Int32s) -> Int32s:
    """For each link, a number that it shares with just the links that it is connected to.

    It takes no time for nodes without a link, as most are in a snapshot.
    """
    parents, parts = np.empty(node_count, np.int32), np.empty(len(sources), np.int32)
    for link in range(len(sources)):
        parents[sources[link]], parents[targets[link]] = sources[link], targets[link]
    for link in range(len(sources)):
        parents[find_root(parents, sources[link])] = find_root(parents, targets[link])
    for link in range(len(sources)):
        parts[link] = find_root(parents, sources[link])
    return parts
