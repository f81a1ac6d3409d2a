"""A DataFrame's rows, read and checked on the executors by the code that reads any table.

The driver sees only counts, and what the partitions have to say: errors, warnings and conventions.
"""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import from_arrow_schema

from stream_dense.api.inputs import warn
from stream_dense.api.replaying import no_interactions
from stream_dense.errors import InputError
from stream_dense.notation.times import AFTER_ALL_US
from stream_dense.rows.arrow import concatenated, table_of, texts_of, times_of
from stream_dense.rows.blocks import Block
from stream_dense.rows.columns import INPUT_COLUMNS
from stream_dense.rows.interactions import DEFAULT_GRAPH
from stream_dense.rows.name_sample import NameSample
from stream_dense.settings import Settings
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.checking import rows_in
from stream_dense.sources.formats.frames import column_of, pieces_of
from stream_dense.sources.inference.conventions import Conventions, until_read_right
from stream_dense.sources.inference.profiles import TYPED_ROWS, Profile, sample_positions
from stream_dense.sources.inference.roles import layout_of
from stream_dense.sources.options import ReadOptions
from stream_dense.sources.origin import Origin, Remarks
from stream_dense.sources.values.parser import Parser

# `monotonically_increasing_id` has a row's partition from this bit on, and below it its place.
_PARTITION_BIT = 33
_SURVEY = pa.schema(
    {"graph": pa.string(), "time": pa.int64(), "rows": pa.int64(), "outcome": pa.binary()}
)


@dataclass(slots=True)
class Reader:
    """Reads batches whose first column is Spark's id for each row, and the rest are `columns`.

    `leaves` has, for each role, which of those it is in, and which of that one's nested fields.
    `first_rows` has the number of each partition's first row.
    """

    layout: Layout
    columns: list[int]
    leaves: dict[str, tuple[int, int]]
    first_rows: dict[int, int]
    parser: Parser
    conventions: Conventions

    @property
    def possible(self) -> list[list[str]]:
        conventions = self.conventions
        return [each.possible for each in (conventions.dates, *conventions.decimals.values())]

    def checked(self, batch: pa.RecordBatch) -> pa.Table:
        """The batch's interactions, with the columns of `_checked_schema`."""
        origin = self.parser.origin
        partition, place = divmod(batch[0][0].as_py(), 1 << _PARTITION_BIT)
        first = self.first_rows.get(partition, 0) + place
        columns = {
            role: _leaves_of(batch.select([1 + at]), origin)[leaf][1]
            for role, (at, leaf) in self.leaves.items()
        }
        cells = Cells(self.layout, columns, range(first, first + len(batch)), lambda rows: [])
        origin.review(cells)
        pieces = until_read_right(lambda: list(rows_in(cells, self.parser)))
        self.parser.start(Block({}, []))  # It is sent on, and the rows must not be.
        origin.judge_bad_rows()
        schema = _checked_schema(origin.required)
        tables = (table_of({"graph": [DEFAULT_GRAPH] * len(p["time"])} | p) for p in pieces)
        return concatenated([schema.empty_table(), *(t.select(schema.names) for t in tables)])


def _checked_schema(required: Iterable[str]) -> pa.Schema:
    names = dict.fromkeys(("graph", "source", "target"), pa.string())
    numbers = {name: pa.float64() for name in required if name in INPUT_COLUMNS}
    return pa.schema({"time": pa.int64()} | names | numbers)


def read(frame: DataFrame, settings: Settings, reading: ReadOptions) -> tuple[DataFrame, DataFrame]:
    """The interactions, and their counts. Those are cached, until the caller unpersists them.

    A count is of some `rows` of a `graph` that share all their windows, with the first's `time`.
    """
    origin = Origin("the data", reading, settings.columns, row_word="row", is_typed=True)
    origin.bipartite = settings.two_sided
    names = frame.columns
    # Names that repeat, or have dots, are hard to select by.
    frame = frame.toDF(*(f"c{at}" for at in range(len(names))))
    frame = frame.select(sql.monotonically_increasing_id().alias("id"), "*")
    reader = _reader_for(frame, names, origin)
    remarks, reader.parser.origin.remarks = reader.parser.origin.remarks, Remarks()
    frame = frame.select("id", *(f"c{at}" for at in reader.columns))
    reader, counts = _surveyed(frame, reader, settings, remarks)
    return mapped(frame, partial(_rows, reader), _checked_schema(settings.columns)), counts


def mapped(frame: DataFrame, task: Callable[..., Any], schema: pa.Schema) -> DataFrame:
    """`task` takes a partition's Arrow batches, and gives some of this schema."""
    return frame.mapInArrow(task, from_arrow_schema(schema))


def _leaves_of(table: pa.Table, origin: Origin) -> list[tuple[str, pa.Array]]:
    [frame] = pieces_of(table, origin)
    assert not isinstance(frame, list)
    return list(zip(frame.names or (), map(column_of, frame.columns), strict=True))


def _reader_for(frame: DataFrame, names: list[str], origin: Origin) -> Reader:
    """An executor finds the columns' roles, from the same sample as a local replay takes."""
    partition = sql.shiftright("id", _PARTITION_BIT)
    sizes = dict(sorted(map(tuple, frame.groupBy(partition).count().collect())))
    if not sizes:
        raise no_interactions(0)
    *firsts, total = accumulate(sizes.values(), initial=0)
    rows = np.array(sample_positions(total, TYPED_ROWS))
    places = np.searchsorted(firsts, rows, "right") - 1
    ids = (np.take(list(sizes), places) << _PARTITION_BIT) + rows - np.take(firsts, places)
    sample = frame.filter(frame.id.isin(ids.tolist())).repartition(1).sortWithinPartitions("id")

    def infer(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        table = pa.Table.from_batches(batches).rename_columns(["id", *names]).combine_chunks()
        try:
            found: object = _inferred(table, dict(zip(sizes, firsts, strict=True)), origin)
        except InputError as error:
            found = error
        yield pa.record_batch({"found": [pickle.dumps(found)]})

    [(pickled,)] = sample.mapInArrow(infer, "found binary").collect()
    if isinstance(reader := pickle.loads(pickled), Reader):
        return reader
    raise reader


def _inferred(sample: pa.Table, first_rows: dict[int, int], origin: Origin) -> Reader:
    leaves = {
        (at, number): leaf
        for at in range(sample.num_columns - 1)
        for number, leaf in enumerate(_leaves_of(sample.select([1 + at]), origin))
    }
    names, values = zip(*leaves.values(), strict=True)
    layout = layout_of(names, [Profile(texts_of(each)) for each in values], origin)
    if not layout.has_time:
        raise origin.error("has no time. Add one, or name it, as in --fields time=ts.")
    used = {role: list(leaves)[at] for role, at in layout.positions.items()}
    columns, conventions = sorted({at for at, _ in used.values()}), Conventions(origin.options)
    own = {role: (columns.index(at), leaf) for role, (at, leaf) in used.items()}
    reader = Reader(layout, columns, own, first_rows, Parser(origin, conventions), conventions)
    # The first rows set the unit of time for all partitions, and often the conventions.
    remarks, origin.remarks = origin.remarks, Remarks()
    [first] = sample.select([0, *(1 + at for at in columns)])[: TYPED_ROWS // 4].to_batches()
    reader.checked(first)
    origin.remarks, origin.sample = remarks, NameSample()
    return reader


def _surveyed(
    frame: DataFrame, reader: Reader, settings: Settings, remarks: Remarks
) -> tuple[Reader, DataFrame]:
    """Check every row. If one rules out a convention, all are checked again without it."""
    while True:
        survey = mapped(frame, partial(_survey, reader, settings), _SURVEY).persist()
        try:
            ended = survey.filter(survey.outcome.isNotNull()).select("time", "outcome").collect()
            outcomes = [pickle.loads(outcome) for _, outcome in sorted(ended)]
            if narrower := _review(outcomes, reader, remarks):
                reader = narrower
                survey.unpersist()
            else:
                return reader, survey
        except BaseException:
            survey.unpersist()
            raise


@dataclass(slots=True)
class _Outcome:
    """How a partition's survey ended. `rows` includes the self-loops."""

    reader: Reader
    error: InputError | None = None
    rows: int = 0
    self_loops: int = 0


def _survey(
    given: Reader, settings: Settings, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """The counts, and last the outcome, with an id of the partition's rows as its `time`."""
    outcome, row_id = _Outcome(deepcopy(given)), None
    pane_us = math.gcd(settings.window_us or 0, settings.hop_us or 0) or AFTER_ALL_US
    for batch in filter(len, batches):
        row_id = batch[0][0].as_py()
        try:
            rows = outcome.reader.checked(batch)
        except InputError as error:
            outcome.error = error
        if outcome.error or outcome.reader.possible != given.possible:
            break
        is_no_loop = pc.not_equal(rows["source"], rows["target"])
        kept = rows if settings.two_sided else rows.filter(is_no_loop)
        outcome.rows += len(rows)
        outcome.self_loops += len(rows) - len(kept)
        panes = kept.append_column("pane", [times_of(kept) // pane_us])
        groups = panes.group_by(["graph", "pane"], use_threads=False)
        graphs, _, *counts = groups.aggregate([("time", "min"), ("time", "count")]).columns
        yield from pa.table([graphs, *counts, pa.nulls(len(graphs))], schema=_SURVEY).to_batches()
    if row_id is not None:
        origin = outcome.reader.parser.origin
        origin.review_names(given.layout)
        origin.sample = NameSample()  # The driver gets the warnings, and no rows.
        yield pa.record_batch([[""], [row_id], [0], [pickle.dumps(outcome)]], _SURVEY)


def _review(outcomes: list[_Outcome], given: Reader, remarks: Remarks) -> Reader | None:
    """Raise and warn as a local replay does, unless a partition has a reader that knows more."""
    for outcome in outcomes:
        if outcome.reader.possible != given.possible:
            outcome.reader.parser.origin = given.parser.origin
            return outcome.reader
        if outcome.error:
            raise outcome.error
    for outcome in outcomes:
        outcome.reader.conventions.check_settled()
        own = outcome.reader.parser.origin.remarks
        remarks.warnings |= own.warnings | remarks.warnings
        remarks.skipped += own.skipped
        remarks.first_skipped = remarks.first_skipped or own.first_skipped
        remarks.omitted += own.omitted
        remarks.fields_seen |= own.fields_seen
        remarks.excluded |= own.excluded
        remarks.unmet = own.unmet | remarks.unmet
    rows, origin = sum(each.rows for each in outcomes), given.parser.origin
    remarks.review_whole_log(origin.options, origin.name, has_rows=rows > 0)
    for warning in remarks:
        warn(warning)
    if rows == sum(each.self_loops for each in outcomes):
        raise no_interactions(rows)
    return None


def _rows(reader: Reader, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in filter(len, batches):
        yield from reader.checked(batch).to_batches()
