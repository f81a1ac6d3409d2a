"""`open_log`: the one way in for files. Everything is checked before the first row comes out."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.errors import InputError
from stream_dense.notation.text import counted
from stream_dense.notation.times import MAX_TIME_US, MIN_TIME_US, SECOND_US, format_time
from stream_dense.rows.arrow import by_graph, columns_of, numbers_in, table_of, times_of
from stream_dense.rows.interactions import Interactions
from stream_dense.rows.originals import RowSearch
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.checking import rows_in
from stream_dense.sources.formats.decoding import Text
from stream_dense.sources.formats.delimited import read_delimited
from stream_dense.sources.formats.files import Allowance, Content, InputFile, contents, folders_in
from stream_dense.sources.formats.json_rows import looks_like_json, read_json
from stream_dense.sources.inference.conventions import Conventions, until_read_right
from stream_dense.sources.options import ReadOptions
from stream_dense.sources.origin import Origin, Remarks
from stream_dense.sources.spool import Spool
from stream_dense.sources.values.parser import Parser

_UNIT_WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


@dataclass(slots=True)
class Log:
    """A checked log. `rows` includes self-loops. If `timeless`, file i is stamped i seconds."""

    _spool: Spool
    rows: int = 0
    skipped: int = 0
    first_us: int = MAX_TIME_US
    last_us: int = MIN_TIME_US
    timeless: bool = False

    def chunks(self) -> Iterator[dict[str, Interactions]]:
        """Batches by graph. When sorted, no row is earlier than a row of the chunk before."""
        for rows in self._spool.chunks():
            batches = by_graph(columns_of(rows))
            # Arrow would keep its scratch memory, just when the analyses need theirs.
            pa.default_memory_pool().release_unused()
            yield batches

    __iter__ = chunks


@contextmanager
def open_log(
    paths: Sequence[str | os.PathLike[str]],
    options: ReadOptions,
    *,
    required: Collection[str] = (),
    optional: Collection[str] = (),
    bipartite: bool,
    notify: Callable[[str], None] = lambda summary: None,
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] | None = None,
    sort: bool = True,
    search: RowSearch | None = None,
) -> Iterator[Log]:
    """Read the files and folders as one log; "-" is standard input.

    Every row must have the `required` columns. Rows keep the `optional` ones where they have them,
    and no others are read. `bipartite` only spares a warning.
    `notify` gets a line on what was read, and `warn` any warnings.
    `progress` gets (bytes read, total). With a `search`, the log itself keeps no rows.
    """
    with ExitStack() as cleanup:
        if not paths and not options.may_be_empty:
            raise InputError("no log was given. Name a file, or - for standard input.")
        files = [file for path in paths for file in InputFile.find_all(path, cleanup)]
        conventions = Conventions(options)
        template = Origin("", options, required, optional, bipartite=bipartite)
        template.keeps_times, template.search = not sort, search

        def read() -> _Reading:
            if search:
                search.restart()
            with ExitStack() as attempt:
                spool = attempt.enter_context(closing(Spool(sort)))
                reading = _Reading(spool, template, conventions)
                reading.read(files, progress or (lambda done, total: None))
                cleanup.push(attempt.pop_all())
            return reading

        reading = until_read_right(read)
        if paths:
            notify(reading.summary())
        for warning in reading.remarks:
            warn(warning)
        yield reading.log


class _Reading:
    """One pass over the files."""

    def __init__(self, spool: Spool, template: Origin, conventions: Conventions) -> None:
        self.log, self.remarks = Log(spool), Remarks()
        self._spool, self._template = spool, template
        self._conventions = conventions
        self._names: list[str] = []
        self._layout: Layout | None = None
        self._descriptions: dict[str, None] = {}

    def read(self, files: Sequence[InputFile], progress: Callable[[int, int], None]) -> None:
        done, total = 0, sum(file.size for file in files)
        for file in files:
            allowance = Allowance(file, self._template.options.max_expansion)
            with file.open() as stream, closing(contents(file.name, stream, allowance)) as found:
                for content in found:
                    for _ in self._read_blocks(content, allowance):
                        progress(min(done + stream.tell(), total), total)
            done += file.size
        progress(total, total)
        self._conventions.check_settled()
        self.log.skipped = self.remarks.skipped
        if self.log.skipped and not self.log.rows:
            raise InputError(f"every row is bad. The first: {self.remarks.first_skipped}")
        self.remarks.review_whole_log(self._template.options, self._subject, self.log.rows > 0)
        if not self.log.rows and not self._template.options.may_be_empty:
            raise InputError(f"{self._subject}: the log is empty. Give one with interactions.")
        replace(self._template, name=self._subject, remarks=self.remarks).review_names(self._layout)
        self._spool.finish()

    def _read_blocks(self, content: Content, allowance: Allowance) -> Iterator[None]:
        fixed_time_us = len(self._names) * SECOND_US
        self._names.append(content.name)
        origin = replace(self._template, name=content.name, remarks=self.remarks)
        origin.earlier, origin.folders = self._layout, folders_in(content.name)
        parser, positions = Parser(origin, self._conventions), dict[str, int]()
        for cells in _cells_of(content, origin, allowance):
            if cells.lines and not cells.layout.is_stand_in:
                self._accept(cells.layout, origin)
                origin.review(cells)
                positions |= {role: cells.layout.positions[role] for role in cells.columns}
            for rows in rows_in(cells, parser, fixed_time_us) if cells.lines else ():
                self._keep(table_of(rows))
            origin.judge_bad_rows()
            yield
        origin.judge_bad_rows()
        if self._layout is None or not positions:
            if not origin.options.where:
                origin.warn("empty", "has no rows.")
            return
        taken = replace(self._layout, positions=positions)
        self._descriptions[f"{taken}; {_describe_times(taken, parser)}"] = None

    def _accept(self, layout: Layout, origin: Origin) -> None:
        timeless = not layout.has_time
        if self._layout is not None and timeless != self.log.timeless:
            raise origin.error(
                f"has {'no' if timeless else 'a'} time column, unlike the file before it. "
                "Read them apart, or give --columns."
            )
        self._layout, self.log.timeless = layout, timeless

    def _keep(self, rows: Any) -> None:
        log, times_us = self.log, times_of(rows)
        if self._template.keeps_times:
            sizes = numbers_in(pc.binary_length(rows["source"]).combine_chunks(), np.int32)
            times_us = times_us[sizes > 0]
        log.first_us = int(times_us.min(initial=log.first_us))
        log.last_us = int(times_us.max(initial=log.last_us))
        log.rows += len(times_us)
        if not self._template.search:
            self._spool.add(rows)

    @property
    def _subject(self) -> str:
        return self._names[0] if len(self._names) == 1 else counted(len(self._names), "file")

    def summary(self) -> str:
        log, descriptions = self.log, list(self._descriptions)
        taken = " | ".join(descriptions[:3] + ["…"] * (len(descriptions) > 3))
        span = ""
        if log.rows and not log.timeless:
            span = f"; {format_time(log.first_us)} to {format_time(log.last_us)}"
        left_out = self.remarks.left_out(self._template.options)
        left_out = left_out and f" Left out {left_out}."
        taken = taken and f": {taken}"
        return f"Read {counted(log.rows, 'row')} from {self._subject}{taken}{span}.{left_out}"


def _describe_times(layout: Layout, parser: Parser) -> str:
    if not layout.has_time:
        return "no time column, so one snapshot a file"
    kinds = [f"times in {_UNIT_WORDS.get(unit, unit)}" for unit in parser.units]
    if parser.has_local_dates:
        zone = "each row's zone" if "zone" in layout.positions else parser.zone
        kinds.append(f"dates in {zone}")
    elif parser.has_dates:
        kinds.append("dates with offsets")
    return " and ".join(kinds) or "times in seconds"


def _cells_of(content: Content, origin: Origin, allowance: Allowance) -> Iterator[Cells]:
    if content.kind == "parquet":
        from stream_dense.sources.formats.parquet import read_parquet

        return read_parquet(content.stream, origin, allowance)
    if content.kind == "workbook":
        from stream_dense.sources.formats.sheets import read_workbook

        return read_workbook(content.stream, origin)
    text = Text(content.stream, origin)
    is_json = looks_like_json(text.head)
    return read_json(text, origin) if is_json else read_delimited(text.blocks(), origin)
