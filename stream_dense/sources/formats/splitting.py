"""From blocks of lines to cells. Arrow splits the regular blocks, and Python all others."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from stream_dense.notation.text import counted, quoted
from stream_dense.rows.arrow import text_array
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.formats import dialects
from stream_dense.sources.formats.decoding import Block
from stream_dense.sources.formats.dialects import BLANKS, MARKERS, PLAIN_COMMENT, Dialect
from stream_dense.sources.inference.profiles import is_time
from stream_dense.sources.origin import Origin

_IF_PLAIN = "If quotes are plain text, give --quoting none."
_ANY_MARKER = re.compile(rb"\n[ \t]*(?:[#%]|//)")
_PLAIN_MARKER = re.compile(rb"\n[ \t]*(?:[#%]+|//)[ \t]")


def cells_of_rows(layout: Layout, by_line: dict[int, list[str]]) -> Cells:
    rows = list(by_line.values())
    columns = {role: [row[at] for row in rows] for role, at in layout.positions.items()}
    return Cells(layout, columns, list(by_line), lambda own: layout.named(rows[at] for at in own))


class Splitter:
    """`usual_width` is that of the sample. With `marks_comments`, no name starts with a marker."""

    def __init__(
        self,
        dialect: Dialect,
        layout: Layout,
        origin: Origin,
        usual_width: int,
        marks_comments: bool,
    ) -> None:
        self._dialect, self._layout, self._origin = dialect, layout, origin
        self._usual_width, self._header = usual_width, layout.written_header
        positions = layout.positions
        self._time = next((positions[r] for r in ("date", "year", "time") if r in positions), None)
        self._names_may_be_marked = self._time != 0 and not marks_comments
        self._most_fields = max(layout.width, len(origin.options.columns or ()))
        # Where blanks separate, a missing field moves the others, so a short row is in doubt.
        may_be_short = origin.options.columns or (self._header and dialect.separator != " ")
        needed = max(at for role, at in positions.items() if role != "weight") + 1
        self._least_fields = needed if may_be_short else layout.width
        self._open_record = ""

    def cells(self, blocks: Iterator[Block]) -> Iterator[Cells]:
        for block in blocks:
            lines, data = range(block.first_line, block.first_line + block.line_count), block.data
            are_records = not (self._open_record or b"\0" in data or self._may_hold_comments(data))
            regular = self._split_regular(data, lines) if are_records else None
            yield regular or self._split_records(data.decode(), lines.start)
        if self._open_record:
            yield self._split_records("", lines.stop)

    def _split_regular(self, data: bytes, lines: Sequence[int]) -> Cells | None:
        """None unless one full row starts on each line, so that both ways of splitting agree."""
        if self._dialect.quoting == "backslash" and b"\\" in data:
            return None
        if self._dialect.separator == " ":
            data = self._single_spaced(data)
        if not self._has_plain_quotes(data):
            return None
        names = [str(at) for at in range(self._layout.width)]
        used = {role: names[at] for role, at in self._layout.positions.items()}
        try:
            table = csv.read_csv(
                pa.py_buffer(data),
                csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                csv.ParseOptions(delimiter=self._dialect.separator),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(used.values(), pa.string()),
                    include_columns=list(dict.fromkeys(used.values())),
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != len(lines):
            return None
        columns = {role: table[name].combine_chunks() for role, name in used.items()}
        if self._dialect.is_padded:
            columns = {role: pc.ascii_trim(column, BLANKS) for role, column in columns.items()}
        # A row of empty cells is no bad row, nor is the header again, as in files that were joined.
        role = "source" if "source" in used else next(iter(used))
        word = self._header[self._layout.positions[role] :][:1] if self._header else []
        if any(pc.index(columns[role], cell).as_py() >= 0 for cell in text_array(["", *word])):
            return None
        return Cells(self._layout, columns, lines, partial(self._originals, data))

    def _originals(self, data: bytes, rows: list[int]) -> list[dict[str, Any]]:
        records, _ = self._dialect.records(data.decode(), is_last=True)
        return self._layout.named(self._dialect.split(records[row]) for row in rows)

    def _may_hold_comments(self, data: bytes) -> bool:
        marker = _PLAIN_MARKER if self._names_may_be_marked else _ANY_MARKER
        return any(mark in data for mark in b"#%/") and bool(marker.search(b"\n" + data))

    def _single_spaced(self, data: bytes) -> bytes:
        if b'"' not in data:
            data = data.replace(b"\t", b" ")
            # A search for two bytes is slow, and most logs have nothing to find.
            is_blank = np.frombuffer(data, np.uint8) <= ord(" ")
            if (is_blank[1:] & is_blank[:-1]).any():
                while b"  " in data:
                    data = data.replace(b"  ", b" ")
                data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n")
            data = data.removeprefix(b" ")
        if self._dialect.has_spaced_times:
            data = self._dialect.with_times_quoted(data.decode()).encode()
        return data

    def _has_plain_quotes(self, data: bytes) -> bool:
        """Every quote opens a field, closes one or is doubled, and no blank is in doubt."""
        if b'"' not in data:
            return True
        if self._dialect.is_padded or self._dialect.quoting == "none":
            return False
        if self._dialect.separator == " " and (
            data.startswith(b" ") or any(odd in data for odd in (b"\t", b"  ", b" \n", b"\n "))
        ):
            return False
        text = np.frombuffer(data, np.uint8)
        quotes = np.flatnonzero(text == ord('"'))
        outside = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
        edges = f'{self._dialect.separator}\n"'.encode()
        return len(quotes) % 2 == 0 and not outside.tobytes().translate(None, edges)

    def _split_records(self, text: str, first_line: int) -> Cells:
        """No text means that the file has ended."""
        first_line -= self._open_record.count("\n")
        records, self._open_record = self._dialect.records(self._open_record + text, not text)
        kept = dict(self._without_comments(records, first_line))
        regular = self._split_regular("\n".join([*kept.values(), ""]).encode(), list(kept))
        return regular or cells_of_rows(self._layout, dict(self._good_rows(kept)))

    def _without_comments(self, records: list[str], first_line: int) -> Iterator[tuple[int, str]]:
        """Damaged records are left out too. They are reported already."""
        for line, record in dialects.by_line(records, first_line).items():
            is_marked = record.lstrip(BLANKS).startswith(MARKERS)
            is_comment = is_marked and self._is_comment(record, line)
            if "\n" in record and (is_comment or self._has_stray_quotes(record, line)):
                yield from self._without_comments(record.split("\n"), line)
            elif not is_comment and "\0" not in record:
                yield line, record

    def _good_rows(self, records: dict[int, str]) -> Iterator[tuple[int, list[str]]]:
        width = self._layout.width
        for line, record in records.items():
            row = self._dialect.split(record)
            if row == self._header or not "".join(row or record).strip():
                continue
            if len(row) == width or self._fits(row):
                yield line, row if len(row) >= width else row + [""] * (width - len(row))
            else:
                self._origin.bad_row(line, self._fault(record, row))

    def _has_stray_quotes(self, record: str, line: int) -> bool:
        """Whether a record is no row, and most of its lines are. If both are, the quotes stand."""
        rows = [each.split(self._dialect.separator) for each in record.split("\n") if each]
        full = [row for row in rows if len(row) == self._layout.width]
        if 3 * len(full) <= 2 * len(rows) or not all(map(self._has_time, full)):
            return False
        if is_row := "\0" not in record and self._fits(self._dialect.split(record)):
            message = f"lines that look like rows were read as one quoted cell. {_IF_PLAIN}"
            self._origin.warn("quotes", message, line)
        return not is_row

    def _has_time(self, row: Sequence[str]) -> bool:
        return self._time is None or is_time(row[self._time])

    def _fits(self, row: Sequence[str]) -> bool:
        if len(row) <= self._most_fields:
            return len(row) >= self._least_fields
        # A stray separator also leaves an empty field over, if the last column may be empty.
        ends = ("time", "source", "target")
        ends_filled = self._layout.width - 1 in map(self._layout.positions.get, ends)
        is_harmless = ends_filled or len(row) == self._usual_width
        return is_harmless and not "".join(row[self._layout.width :]).strip()

    def _fault(self, record: str, row: Sequence[str]) -> str:
        if not row:
            remedy = f"Close it within {dialects.MAX_RECORD_SIZE:,} characters. {_IF_PLAIN}"
            return f"a quote is not closed in {quoted(record)}. {remedy}"
        remedy, width = "Complete it.", self._layout.width
        if len(row) > width:
            remedy = "Put quotes round a value that holds the separator, or give --columns."
        return f"{quoted(record)} has {counted(len(row), 'field')}, not {width}. {remedy}"

    def _is_comment(self, record: str, line: int) -> bool:
        """Whether a record that starts with a comment marker is one. Names can start so too."""
        directive = None if self._names_may_be_marked else dialects.FIELDS_DIRECTIVE.match(record)
        if directive and self._header not in (None, self._dialect.split(record[directive.end() :])):
            message = "the columns change here. Split the file, and name both parts."
            raise self._origin.error(message, line)
        if not self._fits(row := self._dialect.split(record)):
            return True
        if PLAIN_COMMENT.match(record):
            return self._header is None or not self._has_time(row)
        if not self._names_may_be_marked and self._time is not None and self._has_time(row):
            message = f"{quoted(record)} was taken for a comment. If it is a row, add a header."
            self._origin.warn("comment", message, line)
        return not self._names_may_be_marked
