"""The one path from a block of raw values to the rows that count, for files, tables and messages.

It applies `--where`, `--since` and `--until`, checks what is left, and spreads lists into pairs. A
row that is left out is not checked, since other kinds of event have other fields.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.kernels.arrays import Bools, Int64s
from stream_dense.notation.times import MAX_TIME_US, MIN_TIME_US
from stream_dense.rows import lists
from stream_dense.rows.arrow import Column, Columns, joined, numbers_in, text_array
from stream_dense.rows.blocks import Block, taken, values_of
from stream_dense.rows.columns import INPUT_COLUMNS
from stream_dense.rows.filters import Condition, exact_number, where_role
from stream_dense.rows.interactions import DEFAULT_GRAPH, NO_NAME, number_names
from stream_dense.rows.naming import Naming
from stream_dense.rows.scalars import BadValueError, text_of
from stream_dense.rows.values import ValueReader

# Lists multiply a block's rows, so they are spread this many interactions at a time.
_SPREAD_ROWS = 200_000
# How many of the values that a condition leaves out are shown, if no row is left.
_EXAMPLES = 3


@dataclass(frozen=True, slots=True)
class Selection:
    """Which rows count, and which of their columns are read.

    Each row must have the `required` columns, and keeps the `optional` ones that its block has.
    With `reads_members`, a block's target holds each row's members. With `keeps_times`, a row that
    is left out stays as a time with `NO_NAME`, so that it still moves a watermark. `left_out`
    counts the rows that were left out on purpose, by the cause.
    """

    where: tuple[Condition, ...] = ()
    since_us: int = MIN_TIME_US
    until_us: int = MAX_TIME_US + 1
    reads_members: bool = False
    keeps_times: bool = False
    required: Collection[str] = ()
    optional: Collection[str] = ()
    unnamed_graph: str = DEFAULT_GRAPH
    left_out: Counter[str] = field(default_factory=Counter)
    naming: Naming = field(default_factory=Naming)

    @property
    def has_span(self) -> bool:
        return self.since_us > MIN_TIME_US or self.until_us <= MAX_TIME_US


@dataclass(frozen=True, slots=True)
class CheckedRows:
    """The rows of a block that count or show a time, before their lists are spread.

    `rows` has their numbers in the block, and `sizes` how many interactions each gives. A reader
    may set a size to 0 to drop a row. `lists` has each row's names, if the block has any lists.
    """

    columns: Columns
    rows: Int64s
    sizes: Int64s
    is_time_only: Bools
    lists: list[list[str]] | None
    are_members: bool

    def spread(self) -> Iterator[tuple[Columns, Int64s]]:
        """Yield the interactions in order, piece by piece, with the block's row of each."""
        if self.lists is None and 0 < len(self.rows) == np.count_nonzero(self.sizes):
            yield self.columns, self.rows
            return
        own = np.flatnonzero(self.sizes)
        pieces = self.sizes[own].cumsum() // _SPREAD_ROWS
        for piece in np.split(own, np.flatnonzero(np.diff(pieces)) + 1) if len(own) else ():
            repeated = piece.repeat(self.sizes[piece])
            columns = {role: taken(column, repeated) for role, column in self.columns.items()}
            if self.lists is not None:
                columns |= self._ends(taken(self.lists, piece))
            yield columns, self.rows[repeated]

    def _ends(self, names: list[list[str]]) -> Columns:
        if not self.are_members:
            return {"target": text_array([name for each in names for name in each])}
        sources, targets = zip(*(p for each in names for p in combinations(each, 2)), strict=True)
        return {"source": text_array(sources), "target": text_array(targets)}


def checked_rows(
    block: Block, reader: ValueReader, selection: Selection, counts: Bools | None = None
) -> CheckedRows:
    """Select and check a block's rows. `counts` is false for those that its reader leaves out."""
    rows, are_members = np.arange(len(block.places)), selection.reads_members
    timed = rows[:0]
    if len(rows) and (selection.where or selection.has_span or counts is not None):
        rows, timed = _selected(block, reader, selection, counts)
    names, naming = None, selection.naming
    if are_members or naming.split or lists.is_among(block.columns["target"]):
        reader.start(block.taken(rows), reports=False)
        names = dict(zip(rows.tolist(), reader.lists(are_members, naming), strict=True))
        is_empty = np.array([n is not None and len(n) <= are_members for n in names.values()], bool)
        selection.left_out["empty lists"] += int(np.count_nonzero(is_empty))
        rows, timed = rows[~is_empty], np.union1d(timed, rows[is_empty])

    roles = ("source", "target") if names is None else ("source",) * (not are_members)
    columns, rows = _checked(block, rows, roles, bool(names and reader.bad_rows), reader, selection)
    is_time_only = np.zeros(len(rows), np.bool_)
    if len(timed) and selection.keeps_times:
        others, timed = _times_only(block, timed, roles, reader, selection)
        order = np.append(rows, timed).argsort(kind="stable")
        columns = {role: taken(each, order) for role, each in joined([columns, others]).items()}
        rows, is_time_only = np.append(rows, timed)[order], order >= len(rows)
    if names is None:
        return CheckedRows(columns, rows, np.ones(len(rows), np.int64), is_time_only, None, False)
    nobody = [NO_NAME] * (1 + are_members)
    listed = [
        nobody if only else names[r] or []
        for r, only in zip(rows.tolist(), is_time_only, strict=True)
    ]
    sizes = np.fromiter(map(len, listed), np.int64, len(listed))
    sizes = sizes * (sizes - 1) // 2 if are_members else sizes
    return CheckedRows(columns, rows, sizes, is_time_only, listed, are_members)


def _selected(
    block: Block, reader: ValueReader, selection: Selection, counts: Bools | None
) -> tuple[Int64s, Int64s]:
    """The rows that count, and the others that are not known to be outside the span."""
    kept = np.ones(len(block.places), np.bool_) if counts is None else counts.copy()
    for number, condition in enumerate(selection.where):
        kept &= _meets(condition, block.columns[where_role(number)], kept, block, reader)
    outside = np.zeros_like(kept)
    if selection.has_span:
        reader.start(block, reports=False)
        times_us = reader.times()
        outside = (times_us < selection.since_us) | (times_us >= selection.until_us)
        outside[list(reader.bad_rows)] = False
    filtered = np.flatnonzero(~kept & ~outside)
    selection.left_out.update(outside=int(np.count_nonzero(outside)), filtered=len(filtered))
    return np.flatnonzero(kept & ~outside), filtered


def _meets(
    condition: Condition, column: Column, kept: Bools, block: Block, reader: ValueReader
) -> Bools:
    """Whether each row meets the condition. Only rows that are still `kept` are remarked on."""
    values, codes = _distinct(column)
    used, firsts = np.unique(codes[kept], return_index=True)
    rows = np.flatnonzero(kept)[firsts].tolist()
    has_values = any(value is not None for value in values)
    reader.note_field(condition, has_values, block.places[min(rows)] if rows else None)
    doubts_points = reader.doubts_points("weight")
    written = list(values)
    for code, row in zip(used.tolist(), rows, strict=True) if condition.numbers else ():
        value = values[code]
        if condition.orders:
            is_text = type(value) is str and value.strip()
            is_spelled = is_text and (doubts_points or exact_number(value) is None)
            is_read = is_spelled or type(value) in (dict, bytes)
        else:
            is_read = condition.may_be_met_as_amount(value)
        if is_read:
            # Text is read as a weight would be, with its currency and its decimal mark.
            reader.place, values[code] = block.places[row], None
            with suppress(BadValueError):
                values[code] = reader.number(value, "weight")
            if values[code] is None:
                reader.note_not_a_number(condition, value)
    holds = np.fromiter(map(condition.holds, values), np.bool_, len(values))
    if len(unmet := used[~holds[used]][:_EXAMPLES]):
        reader.note_unmet(condition, [text_of(written[code]) for code in unmet])
    if condition.comparison == "!=":
        reader.note_excluded(condition, compress(values, ~holds))
    meets: Bools = holds[codes]
    return meets


def _distinct(column: Column) -> tuple[list[Any], Any]:
    """A column's values, and each row's index among them. Text, at least, is not repeated."""
    if isinstance(column, list) or pa.types.is_nested(column.type):
        values = values_of(column)
        if set(map(type, values)) <= {str, type(None)}:
            numbers: dict[Any, int] = {}
            codes = number_names(numbers, values)
            return list(numbers), codes
        return list(map(lists.plain, values)), np.arange(len(values))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_float32(column.type):
        column = column.cast(pa.string())  # Widened, 0.1 would be 0.100000001.
    try:
        encoded = pc.dictionary_encode(column, null_encoding="encode")
    except pa.ArrowNotImplementedError:
        return _distinct(values_of(column))
    return values_of(encoded.dictionary), numbers_in(encoded.indices, np.int32)


def _checked(
    block: Block,
    rows: Int64s,
    roles: Collection[str],
    has_bad_lists: bool,
    reader: ValueReader,
    selection: Selection,
) -> tuple[Columns, Int64s]:
    """The checked columns of those of these rows that are good, and which they are."""
    reader.start(block.taken(rows))
    if not len(rows):
        return {"time": rows} | {role: [] for role in roles}, rows
    columns: Columns = {"time": reader.times()}
    columns |= {role: reader.parties(role, selection.naming) for role in roles}
    if has_bad_lists:
        # They are reported only now, so that a row's first fault is the same in any block.
        reader.lists(selection.reads_members, selection.naming)
    for role in INPUT_COLUMNS:
        if role in selection.required or (role in selection.optional and role in block.columns):
            columns[role] = reader.numbers(role, role in selection.required)
    return _with_graphs(columns, rows, reader, selection)


def _times_only(
    block: Block, rows: Int64s, roles: Collection[str], reader: ValueReader, selection: Selection
) -> tuple[Columns, Int64s]:
    """Rows with no names, for those of these that have a readable time and graph."""
    reader.start(block.taken(rows), reports=False)
    columns = {"time": reader.times()} | {role: [NO_NAME] * len(rows) for role in roles}
    return _with_graphs(columns, rows, reader, selection)


def _with_graphs(
    columns: Columns, rows: Int64s, reader: ValueReader, selection: Selection
) -> tuple[Columns, Int64s]:
    """Add each row's graph, and drop the rows in which any value was refused."""
    if "graph" in reader.block.columns:
        columns["graph"] = reader.names("graph", selection.unnamed_graph)
    if not reader.bad_rows:
        return columns, rows
    good = np.delete(np.arange(len(rows)), list(reader.bad_rows))
    return {role: taken(column, good) for role, column in columns.items()}, rows[good]
