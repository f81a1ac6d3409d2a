"""The one way in for Python data, with the rules and the checks that files get."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from stream_dense.notation.text import quoted
from stream_dense.rows.arrow import by_graph, joined
from stream_dense.rows.interactions import DEFAULT_GRAPH, Interactions
from stream_dense.rows.name_sample import NameSample
from stream_dense.rows.originals import RowSearch
from stream_dense.rows.scalars import FEW_ROWS
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.checking import rows_in
from stream_dense.sources.formats.frames import (
    Frame,
    column_of,
    is_sequence,
    pieces_of,
    profiles_of,
)
from stream_dense.sources.formats.objects import cells_of_objects, layout_of_objects
from stream_dense.sources.inference.conventions import Conventions, until_read_right
from stream_dense.sources.inference.roles import layout_of
from stream_dense.sources.inference.tuples import TUPLE, layout_of_tuples
from stream_dense.sources.options import ReadOptions
from stream_dense.sources.origin import Origin
from stream_dense.sources.values.arrow_types import originals_in
from stream_dense.sources.values.parser import Parser

_DETECT = ReadOptions()


def interactions_from(
    data: Any,
    options: ReadOptions = _DETECT,
    *,
    required: Collection[str] = (),
    bipartite: bool = False,
    graph: str = DEFAULT_GRAPH,
    warn: Callable[[str], None] | None = None,
    keeps_times: bool = False,
) -> dict[str, Interactions]:
    """Each graph's rows, in the order given. Rows that name no graph belong to `graph`.

    `data` is a whole log, in any shape that `formats/frames.py` knows. Of the optional columns,
    only the `required` are read. `warn` gets the warnings. Messages count rows from 0.
    """
    reader = DataReader(options, required, bipartite, warn, False, keeps_times)
    return reader.read(data, graph)


@dataclass(slots=True)
class DataReader:
    """Reads a stream's batches. What one batch showed settles a doubt about the next."""

    options: ReadOptions
    required: Collection[str] = ()
    bipartite: bool = False
    warn: Callable[[str], None] | None = None
    is_partial: bool = True
    keeps_times: bool = True
    optional: Collection[str] = ()
    search: RowSearch | None = None
    #: How many rows the last batch lost to `where`, `since`, `until` and empty lists.
    left_out: int = 0
    _layout: Layout | None = None
    _sample: NameSample = field(default_factory=NameSample)
    _warned: set[str] = field(default_factory=set)

    def read(self, data: Any, graph: str = DEFAULT_GRAPH) -> dict[str, Interactions]:
        origin = Origin("the data", self.options, self.required, row_word="row", is_typed=True)
        origin.bipartite, origin.is_partial = self.bipartite, self.is_partial
        origin.earlier, origin.keeps_times = self._layout, self.keeps_times
        origin.optional, origin.search, origin.sample = self.optional, self.search, self._sample
        blocks, first_row = [], 0
        for piece in pieces_of(data, origin):
            lines = range(first_row, first_row + len(piece))
            first_row = lines.stop
            if cells := _cells(piece, lines, origin):
                if not cells.layout.has_time:
                    raise origin.error("has no time. Add one, or name it, as in --fields time=ts.")
                if not cells.layout.is_stand_in:
                    origin.review(cells)
                    origin.earlier = cells.layout
                blocks.append(cells)
        conventions = Conventions(self.options)
        batches = until_read_right(lambda: _checked(blocks, Parser(origin, conventions), graph))
        origin.judge_bad_rows()
        conventions.check_settled()
        self._layout, remarks = origin.earlier, origin.remarks
        self.left_out = remarks.omitted.total()
        if not self.is_partial and (self.left_out or self.options.where):
            has_rows = not all(batch.nameless().all() for batch in batches.values())
            remarks.review_whole_log(self.options, origin.name, has_rows)
        if self.warn:
            origin.review_names(self._layout)
            # A stream is warned of each topic once, though its samples and rows differ.
            remarks.warnings = {t: w for t, w in remarks.warnings.items() if t not in self._warned}
            self._warned.update(remarks.warnings)
            for warning in remarks:
                self.warn(warning)
        return batches


def _checked(blocks: Sequence[Cells], parser: Parser, graph: str) -> dict[str, Interactions]:
    parser.origin.remarks.omitted.clear()  # This may be a second reading.
    if search := parser.origin.search:
        search.restart()
    pieces = [rows for cells in blocks for rows in rows_in(cells, parser, unnamed=graph)]
    return by_graph(joined(pieces), graph) if pieces else {}


def _cells(piece: Frame | list[Any], lines: Sequence[int], origin: Origin) -> Cells | None:
    """None if there are no rows."""
    if not lines:
        return None
    if isinstance(piece, list):
        are_objects = isinstance(piece[0], Mapping)
        rows, lines = _fitting(piece, lines, are_objects, origin)
        if not rows:
            return None
        if are_objects:
            return cells_of_objects(rows, lines, layout_of_objects(rows, origin))
        if len(rows) <= FEW_ROWS or len(set(map(len, rows))) > 1:
            piece = Frame(None, [list(column) for column in zip_longest(*rows)])
        else:
            piece = Frame(None, [[row[at] for row in rows] for at in range(len(rows[0]))])
    frame = piece
    if frame.names is None:
        layout = layout_of_tuples(len(frame.columns), lambda: profiles_of(frame), origin)
    else:
        layout = layout_of(frame.names, profiles_of(frame), origin, may_be_tuples=frame.are_rows)
    columns = {role: column_of(frame.columns[at]) for role, at in layout.positions.items()}

    def originals(rows: list[int]) -> list[dict[str, Any]]:
        [names] = layout.named([frame.columns])
        return originals_in(list(names), map(column_of, frame.columns), rows)

    return Cells(layout, columns, lines, originals)


def _fitting(
    rows: list[Any], lines: Sequence[int], are_objects: bool, origin: Origin
) -> tuple[list[Any], Sequence[int]]:
    """The rows that have the first one's shape. The others are bad rows."""
    order = origin.options.columns or TUPLE
    widths = range(len(order), 2**20) if origin.options.columns else (3, 4)
    kinds = set(map(type, rows))
    if kinds == {dict} or (kinds <= {tuple, list} and all(w in widths for w in {*map(len, rows)})):
        return rows, lines
    shape = "a dict" if are_objects else f"({', '.join(order)})".replace(", weight)", "[, weight])")
    fitting = {}
    for line, row in zip(lines, rows, strict=True):
        if isinstance(row, Mapping) if are_objects else is_sequence(row) and len(row) in widths:
            fitting[line] = row if are_objects else tuple(row)
        else:
            origin.bad_row(line, f"{quoted(repr(row))} is not {shape}. Give a list of such rows.")
    return list(fitting.values()), list(fitting)
