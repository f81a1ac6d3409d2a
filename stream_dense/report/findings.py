"""One flat view of every kind of record, for tables, spreadsheets, pages and graphs."""

from dataclasses import dataclass
from itertools import groupby

from stream_dense.records import (
    BffRecord,
    CommunitiesRecord,
    EpisodesRecord,
    Group,
    Record,
    Span,
)
from stream_dense.times import SECOND_US, Time


@dataclass(frozen=True, slots=True)
class Finding:
    """An episode, lasting group, community or hotspot. Its intervals include both their ends.

    `value` is a density, a value in degrees or a weight. `links` is given for hotspots only.
    """

    nodes: tuple[str, ...]
    intervals: tuple[Span, ...]
    value: float
    edges: int | None = None
    objective: str | None = None
    upper_bound: float | None = None
    links: tuple[tuple[str, str], ...] | None = None


def findings_of(record: Record) -> list[Finding]:
    if isinstance(record, EpisodesRecord):
        return [
            Finding(each.nodes, (Span(each.start, each.end),), each.density, each.edges)
            for each in record.episodes
        ]
    if isinstance(record, BffRecord):
        return [
            Finding(
                group.nodes,
                _snapshot_runs(record, group),
                group.value,
                objective=group.objective,
                upper_bound=group.upper_bound,
            )
            for group in record.groups
        ]
    if isinstance(record, CommunitiesRecord):
        return [
            Finding(each.nodes, each.intervals, each.density, each.edges)
            for each in record.communities
        ]
    return [
        Finding(
            each.nodes,
            (Span(each.start, each.end),),
            each.weight,
            len(each.links),
            upper_bound=record.upper_bound,
            links=each.links,
        )
        for each in record.hotspots
    ]


def runs_of(indices: tuple[int, ...]) -> list[tuple[int, int]]:
    """The first and last of each stretch of consecutive numbers."""
    groups = groupby(enumerate(indices), lambda item: item[1] - item[0])
    runs = [[index for _, index in run] for _, run in groups]
    return [(run[0], run[-1]) for run in runs]


def _snapshot_runs(record: BffRecord, group: Group) -> tuple[Span, ...]:
    start_us, length_us = record.snapshot_start.us, round(record.snapshot_seconds * SECOND_US)
    return tuple(
        Span(
            Time.from_us(start_us + first * length_us),
            Time.from_us(min(start_us + (last + 1) * length_us, record.window.end.us) - 1),
        )
        for first, last in runs_of(group.snapshots)
    )
