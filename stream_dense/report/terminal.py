"""Records as tables for people. Users' names go in as plain text, never as markup."""

import math
import shutil
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from stream_dense.records import BffRecord, CommunitiesRecord, EpisodesRecord, Record, Span
from stream_dense.report.findings import findings_of, runs_of
from stream_dense.text import counted, printable
from stream_dense.times import SECOND_US, Time, format_duration

_MOST_MEMBERS = 50
_PIPE_WIDTH = 110
_WRAPPING = ("Members", "Snapshots")


def print_tables(records: Sequence[Record]) -> None:
    for record in records:
        parts = [Text(_heading(record), style="bold")]
        table = [_table(record)] if findings_of(record) else []
        remarks = [_summary(record), *record.notes]
        if record.truncated:
            remarks.append("The lists of members were cut short to fit the broker.")
        show(*parts, *table, *(Text(printable(remark)) for remark in remarks), Text())


def show(*parts: RenderableType) -> None:
    width = shutil.get_terminal_size((_PIPE_WIDTH, 24)).columns
    console = Console(width=width, highlight=False, force_terminal=sys.stdout.isatty() or None)
    # Rich would end the process itself on a closed pipe, with the status of a fault.
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    text = "".join(line.rstrip() + "\n" for line in captured.get().splitlines())
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))


def table_of(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """Figures align to the right, and only lists wrap."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    cells = list(rows)
    for index, name in enumerate(columns):
        figures = all(isinstance(row[index], int | float) for row in cells)
        table.add_column(
            name,
            justify="right" if figures else "left",
            overflow="fold",
            no_wrap=name not in _WRAPPING,
        )
    for row in cells:
        table.add_row(*(Text(_figure(c) if isinstance(c, int | float) else str(c)) for c in row))
    return table


def _span_lines(*spans: Span) -> str:
    """Start and end on a line each, so that the members have room on a narrow terminal."""
    ends = (dict.fromkeys((clock(span.start), clock(span.end))) for span in spans)
    return "\n".join(" to\n".join(distinct) for distinct in ends)


def _figure(number: float) -> str:
    if isinstance(number, int):
        return f"{number:,}"
    return f"{number:.3g}" if 0 < abs(number) < 0.1 else f"{number:,.3f}"


def clock(time: Time) -> str:
    return str(time).replace("T", " ").removesuffix("Z").removesuffix(".000000")


def _members(nodes: Sequence[str]) -> str:
    listed = ", ".join(map(printable, nodes[:_MOST_MEMBERS]))
    more = len(nodes) - _MOST_MEMBERS
    return f"{listed} and {more:,} more (--json lists all)" if more > 0 else listed or "(none)"


def _heading(record: Record) -> str:
    # A whole log's window ends a microsecond after its last row, which is of no interest here.
    whole_log = "window" not in record.settings and record.final
    end = Time.from_us(record.window.end.us - whole_log)
    state = "" if record.final else f", provisional as of {clock(record.as_of)}"
    return (
        f"{record.kind} of {printable(record.graph)}: "
        f"{counted(record.interactions, 'interaction')}, "
        f"{clock(record.window.start)} to {clock(end)} UTC{state}"
    )


def _table(record: Record) -> Table:
    if isinstance(record, BffRecord):
        return table_of(
            ("Objective", "Value", "Bound", "Nodes", "Snapshots", "Members"),
            (
                (
                    group.objective,
                    group.value,
                    group.upper_bound,
                    len(group.nodes),
                    ", ".join(f"{a}-{b}" if a < b else f"{a}" for a, b in runs_of(group.snapshots)),
                    _members(group.nodes),
                )
                for group in record.groups
            ),
        )
    figures = (
        ("Weight", "Nodes", "Links") if record.kind == "hotspots" else ("Density", "Nodes", "Edges")
    )
    return table_of(
        ("#", "When", *figures, "Members"),
        (
            (rank, _span_lines(*f.intervals), f.value, len(f.nodes), f.edges, _members(f.nodes))
            for rank, f in enumerate(findings_of(record), 1)
        ),
    )


def _summary(record: Record) -> str:
    if isinstance(record, EpisodesRecord):
        # Both round the safe way, so that the sentence stays true.
        bound = math.ceil(record.upper_bound * 1_000 - 1e-6) / 1_000
        share = math.floor(1_000 * record.profit / record.upper_bound) / 10 if bound else 100
        summary = (
            f"Profit {_figure(record.profit)}. No timeline beats {_figure(bound)}, "
            f"so this one has at least {share:g} % of the optimum."
        )
        if record.cover is None or record.score is None:
            return summary
        return f"{summary} Cover {_figure(record.cover)}, score {_figure(record.score)}."
    if isinstance(record, CommunitiesRecord):
        return f"Each community's intervals total at most {_length(record.budget_seconds)}."
    snapshots = f"{counted(record.snapshots, 'snapshot')} of {_length(record.snapshot_seconds)}."
    if isinstance(record, BffRecord):
        return f"{snapshots} Values are in degrees, and no group beats its bound."
    if not record.hotspots:
        return snapshots
    return (
        f"{snapshots} No hotspot weighs more than {_figure(record.upper_bound)}. "
        f"Evolving convergence {record.evolving_convergence:.2f}."
    )


def _length(seconds: float) -> str:
    spelled = format_duration(round(seconds * SECOND_US))
    return spelled if len(spelled) < 7 else f"{seconds:,.0f}s"
