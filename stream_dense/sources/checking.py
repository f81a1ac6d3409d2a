"""Hands a file's or a table's cells to the path in `rows/`, which selects and checks them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from stream_dense.rows import lists
from stream_dense.rows.arrow import Column, Columns, number_array
from stream_dense.rows.blocks import Block, values_of
from stream_dense.rows.columns import WEIGHT
from stream_dense.rows.filters import where_role
from stream_dense.rows.interactions import DEFAULT_GRAPH
from stream_dense.rows.selection import Selection, checked_rows
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.origin import Origin
from stream_dense.sources.values import damage, parts
from stream_dense.sources.values.parser import Parser

_UTC_TIMES = pa.timestamp("us", "UTC")


def rows_in(
    cells: Cells, parser: Parser, fixed_time_us: int = 0, unnamed: str = DEFAULT_GRAPH
) -> Iterator[Columns]:
    """The checked interactions, in the cells' order. Rows with no time get `fixed_time_us`."""
    origin, options = parser.origin, parser.origin.options
    selection = Selection(
        options.where,
        options.since_us,
        options.until_us,
        options.reads_members,
        origin.keeps_times,
        origin.required,
        origin.optional,
        unnamed,
        origin.remarks.omitted,
        options.naming,
    )
    parser.adopt(cells.layout)
    checked = checked_rows(block := _block_of(cells, origin, fixed_time_us), parser, selection)
    if origin.reads_payments and (unpaid := np.asarray(checked.columns.get(WEIGHT, [])) <= 0).any():
        origin.warn(
            "unfollowed",
            "the amount is zero or less. Flows counts such rows, and does not follow them. If a "
            "negative amount went the other way, swap its source and target and drop its sign.",
            block.places[checked.rows[unpaid.argmax()]],
        )
    for columns, rows in checked.spread():
        origin.sample.add(columns)
        if origin.search:
            origin.search.take(columns, rows, partial(_originals, cells, origin))
        yield columns


def _originals(cells: Cells, origin: Origin, rows: list[int]) -> list[dict[str, Any]]:
    """A folder such as `date=2024-01-31` is a column of the table that its file is a part of."""
    return [row | {**origin.folders, **row} for row in cells.originals(rows)]


def _block_of(cells: Cells, origin: Origin, fixed_time_us: int) -> Block:
    """One column for each role: folders' values repeated, paths followed, a time's parts joined."""
    layout, options, count = cells.layout, origin.options, len(cells.lines)
    repeated = {role: [each] * count for role, (_, each) in layout.folders.items()}
    columns = {**cells.columns, **repeated}
    for role in filter(columns.__contains__, ("time", "source", "target")):
        damage.review_floats(columns[role], role, origin)
    paths = {where_role(number): each.field for number, each in enumerate(options.where)}
    paths["target"] = dict(options.fields).get("members" if options.reads_members else "target", "")
    for role, path in paths.items():
        if "." in path and role in cells.columns:
            columns[role] = _inner_column(columns[role], layout, role, path)
    if parts.are_parted(columns):
        columns["time"] = parts.joined_column(columns, layout)
    elif not layout.has_time:
        columns["time"] = number_array(np.full(count, fixed_time_us)).view(_UTC_TIMES)
    elif isinstance(times := columns["time"], pa.DurationArray):
        columns["time"] = times.view(pa.timestamp(times.type.unit, "UTC"))
    # Cells that `--where` leaves no row of have no other columns.
    return Block({"target": [None] * count} | columns, cells.lines)


def _inner_column(column: Column, layout: Layout, role: str, path: str) -> Column:
    """What the rest of `path` finds inside the column that it starts with."""
    outer = layout.header[layout.positions[role]].strip() if layout.header else ""
    if not path.startswith(f"{outer}."):
        return column
    inner = "cell" + path.removeprefix(outer)
    return [lists.value_at({"cell": lists.plain(cell)}, inner) for cell in values_of(column)]
