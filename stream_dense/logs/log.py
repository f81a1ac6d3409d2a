"""`open_log`: the one way in for files. Everything is checked before the first row comes out."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace

from stream_dense.errors import InputError
from stream_dense.interactions import Interactions
from stream_dense.logs.arrow import by_graph, times_of
from stream_dense.logs.checking import checked_rows
from stream_dense.logs.decoding import Text
from stream_dense.logs.delimited import read_delimited
from stream_dense.logs.files import Allowance, Content, InputFile, contents
from stream_dense.logs.json_rows import looks_like_json, read_json
from stream_dense.logs.options import ReadOptions
from stream_dense.logs.parsing import Conventions, Parser, ReadAgain
from stream_dense.logs.source import Cells, Layout, Source
from stream_dense.logs.spool import Spool
from stream_dense.text import counted
from stream_dense.times import MAX_TIME_US, MIN_TIME_US, SECOND_US, Time

_UNIT_WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


@dataclass(slots=True)
class Log:
    """A checked log. `rows` includes self-loops. If `timeless`, file i is stamped i seconds."""

    _spool: Spool
    rows: int = 0
    skipped: int = 0
    first_us: int = MAX_TIME_US
    last_us: int = MIN_TIME_US
    has_weights: bool = False
    timeless: bool = False

    def chunks(self) -> Iterator[dict[str, Interactions]]:
        """Batches by graph. When sorted, no row is earlier than a row of the chunk before."""
        return map(by_graph, self._spool.chunks())


@contextmanager
def open_log(
    paths: Sequence[str | os.PathLike[str]],
    options: ReadOptions,
    *,
    wants_weights: bool,
    bipartite: bool,
    notify: Callable[[str], None],
    progress: Callable[[int, int], None] | None = None,
    sort: bool = True,
    keeps_weights: bool = False,
) -> Iterator[Log]:
    """Read the files as one log; "-" is standard input.

    With `wants_weights`, every row must have a finite weight. With `keeps_weights`, rows carry the
    weight they have, or NaN. With neither, weights are not read. `bipartite` only spares a warning.
    `notify` gets a line on what was read, then any warnings. `progress` gets (bytes read, total).
    """
    with ExitStack() as cleanup:
        if not paths:
            raise InputError("no log was given. Name a file, or - for standard input.")
        files = [InputFile.find(path, cleanup) for path in paths]
        conventions = Conventions(options)
        while True:
            spool = cleanup.enter_context(closing(Spool(sort)))
            reading = _Reading(
                Log(spool), spool, options, conventions, wants_weights, keeps_weights, bipartite
            )
            try:
                reading.read(files, progress or (lambda done, total: None))
                break
            except ReadAgain:
                spool.close()
        for line in reading.remarks():
            notify(line)
        yield reading.log


@dataclass(slots=True)
class _Reading:
    """One pass over the files."""

    log: Log
    spool: Spool
    options: ReadOptions
    conventions: Conventions
    wants_weights: bool
    keeps_weights: bool
    bipartite: bool
    names: list[str] = field(default_factory=list)
    layout: Layout | None = None
    descriptions: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    first_skipped: str = ""

    def read(self, files: Sequence[InputFile], progress: Callable[[int, int], None]) -> None:
        done, total = 0, sum(file.size for file in files)
        for file in files:
            allowance = Allowance(file, self.options.max_expansion)
            with file.open() as stream:
                for content in contents(file.name, stream, allowance):
                    for _ in self._read_content(content, allowance):
                        progress(min(done + stream.tell(), total), total)
            done += file.size
        progress(total, total)
        self.conventions.check_settled()
        if self.log.skipped and not self.log.rows:
            raise InputError(f"every row is bad. The first: {self.first_skipped}")
        if not self.log.rows:
            raise InputError(
                f"{self._subject}: the log is empty. Give one with interactions in it."
            )
        self.spool.finish()

    def _read_content(self, content: Content, allowance: Allowance) -> Iterator[None]:
        """Yields after each block."""
        log, fixed_time_us = self.log, len(self.names) * SECOND_US
        self.names.append(content.name)
        source = Source(
            content.name, self.options, self.wants_weights, self.layout, warnings=self.warnings
        )
        parser, layout, roles = Parser(source, self.conventions), None, set[str]()
        for cells in _cells_of(content, source, allowance):
            if layout is None:
                layout = self._accept(cells, source)
            if cells.lines:
                roles.update(cells.columns)
                rows = checked_rows(
                    cells, parser, self.wants_weights or self.keeps_weights, fixed_time_us
                )
                if len(rows):
                    times_us = times_of(rows)
                    log.first_us = min(log.first_us, int(times_us.min()))
                    log.last_us = max(log.last_us, int(times_us.max()))
                    log.rows += len(rows)
                    self.spool.add(rows)
            source.judge_bad_rows()
            yield
        source.judge_bad_rows()
        log.skipped += source.skipped
        self.first_skipped = self.first_skipped or source.first_skipped
        if layout is None or not roles:
            source.warn("empty", "has no rows.")
            return
        used = replace(
            layout, positions={r: at for r, at in layout.positions.items() if r in roles}
        )
        self.descriptions[f"{used}; {self._describe_times(parser)}"] = None
        log.has_weights |= "weight" in roles
        if "weight" in roles and not (self.wants_weights or self.keeps_weights):
            message = f"the weights in {layout.label('weight')} go unused. Only --find hotspots reads them."
            source.warn("weights", message)

    def _accept(self, cells: Cells, source: Source) -> Layout:
        layout, timeless = cells.layout, "time" not in cells.layout.positions
        if self.layout is not None and timeless != self.log.timeless:
            raise source.error(
                f"has {'no' if timeless else 'a'} time column, unlike the file before it. "
                "Read them apart, or give --columns."
            )
        if self.wants_weights and "weight" not in cells.columns:
            raise source.error(
                "has no weight column, which hotspots needs. "
                "Name one, as in --fields weight=speed or --columns time,source,target,weight."
            )
        if layout.two_kinds and not self.bipartite:
            source.warn(
                "two kinds",
                f"{layout.two_kinds} suggests two kinds of node. "
                "If source 7 and target 7 are different nodes, add --bipartite.",
            )
        self.layout, self.log.timeless = layout, timeless
        return layout

    def _describe_times(self, parser: Parser) -> str:
        if self.log.timeless:
            return "no time column, so one snapshot a file"
        kinds = [f"times in {_UNIT_WORDS[unit]}" for unit in parser.units]
        if parser.has_dates:
            kinds.append(
                f"dates in {self.options.timezone}"
                if parser.has_local_dates
                else "dates with offsets"
            )
        return " and ".join(kinds) or "times in seconds"

    @property
    def _subject(self) -> str:
        return self.names[0] if len(self.names) == 1 else counted(len(self.names), "file")

    def remarks(self) -> Iterator[str]:
        log = self.log
        span = " to ".join(
            str(Time.from_us(time_us)).replace(".000000", "")
            for time_us in (log.first_us, log.last_us)
        )
        taken = " | ".join(list(self.descriptions)[:3]) + " | …" * (len(self.descriptions) > 3)
        yield f"Read {counted(log.rows, 'row')} from {self._subject}: {taken}{'' if log.timeless else f'; {span}'}."
        if log.skipped:
            yield f"warning: skipped {counted(log.skipped, 'bad row')}. The first: {self.first_skipped}"
        for warning in self.warnings.values():
            yield f"warning: {warning}"


def _cells_of(content: Content, source: Source, allowance: Allowance) -> Iterator[Cells]:
    if content.kind == "parquet":
        from stream_dense.logs.columnar import read_parquet

        return read_parquet(content.stream, source, allowance)
    if content.kind == "workbook":
        from stream_dense.logs.sheets import read_workbook

        return read_workbook(content.stream, source)
    text = Text(content.stream, source)
    return (
        read_json(text, source)
        if looks_like_json(text.head)
        else read_delimited(text.blocks(), source)
    )
