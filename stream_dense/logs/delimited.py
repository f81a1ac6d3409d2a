"""Delimited text. Arrow splits the blocks that are regular, and Python the rest, line by line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from stream_dense.logs.decoding import Block
from stream_dense.logs.dialects import BLANKS, Dialect, detect_dialect
from stream_dense.logs.guessing import is_time, number_in
from stream_dense.logs.layouts import HEAD_ROWS, find_layout, sample_positions
from stream_dense.logs.options import MAX_LINE_BYTES
from stream_dense.logs.source import Cells, Layout, Source
from stream_dense.text import counted, quoted

MAX_ROW_LINES = 200

_MARKERS = ("#", "%", "//")
# Unlike "#tag", these cannot be the start of a name in a file with no header.
_PLAIN_COMMENT = re.compile(r"[ \t]*(?:[#%]+|//)(?:[ \t]|$)|%%MatrixMarket")


def read_delimited(blocks: Iterator[Block], source: Source) -> Iterator[Cells]:
    head: list[Block] = []
    comments: list[str] = []
    sample: list[tuple[int, str]] = []
    for block in blocks:
        head.append(block)
        _sample(block, sample, comments)
        if len(sample) > HEAD_ROWS:
            break
    if not sample:
        return
    dialect = detect_dialect([line for _, line in sample], source)
    source.uses_semicolons = dialect.separator == ";"
    split = ((number, dialect.split(line)) for number, line in sample)
    numbered = [(number, row) for number, row in split if row and any(map(str.strip, row))]
    if comments and comments[0].startswith("%%MatrixMarket"):
        size_line, numbered = numbered[0][0], numbered[1:]
    else:
        size_line = 0
    if not numbered:
        if any(dialect.split(line) is None for _, line in sample):
            raise source.error("a quote is never closed. Close it.", sample[0][0])
        return
    rows = [row for _, row in numbered]
    layout, start = find_layout(rows, comments, source)
    first_line = 1 + (numbered[start - 1][0] if start else size_line)
    after_header = start > 0 and layout.header is not None
    splitter = _Splitter(
        dialect, layout, source, rows[start:], rows[start - 1] if after_header else None
    )
    if not after_header and start < len(numbered):
        first_line = max(first_line, min(numbered[start][0], _first_after(sample, first_line)))
    yield from splitter.cells(_from_line(chain(head, blocks), first_line))


def _first_after(sample: Sequence[tuple[int, str]], line: int) -> int:
    return next(number for number, _ in sample if number >= line)


def _sample(block: Block, sample: list[tuple[int, str]], comments: list[str]) -> None:
    """Add to the sampled lines, and to the comments that stand above them all."""
    lines = block.data.decode().split("\n")
    start = 0
    while start < len(lines) and (not lines[start].strip() or _PLAIN_COMMENT.match(lines[start])):
        if lines[start].strip() and not sample:
            comments.append(lines[start])
        start += 1
    for at in sample_positions(len(lines) - start):
        line = lines[start + at]
        if line.strip() and not _PLAIN_COMMENT.match(line):
            sample.append((block.first_line + start + at, line))


def _from_line(blocks: Iterable[Block], first_line: int) -> Iterator[Block]:
    for block in blocks:
        surplus = first_line - block.first_line
        if surplus <= 0:
            yield block
        elif surplus < block.line_count:
            yield Block(
                first_line, block.data.split(b"\n", surplus)[-1], block.line_count - surplus
            )


class _Splitter:
    def __init__(
        self,
        dialect: Dialect,
        layout: Layout,
        source: Source,
        sample: Sequence[Sequence[str]],
        header: Sequence[str] | None,
    ) -> None:
        self._dialect, self._layout, self._source, self._header = dialect, layout, source, header
        positions = layout.positions
        self._least_width = 1 + max(at for role, at in positions.items() if role != "weight")
        self._starts_with_a_name = 0 not in (positions.get("time"), positions.get("date"))
        starts = [row[0] for row in sample if not row[0].lstrip().startswith(_MARKERS)]
        self._starts_with_a_number = 2 * len(starts) > len(sample) and all(
            number_in(cell) is not None for cell in starts[:200]
        )

    def cells(self, blocks: Iterator[Block]) -> Iterator[Cells]:
        for block in blocks:
            yield self._split_regular(block) or self._split_by_line(block, blocks)

    def _split_regular(self, block: Block) -> Cells | None:
        """None unless every line is one full row, so that both ways of splitting agree."""
        data, separator = block.data.rstrip(b"\n") + b"\n", self._dialect.separator
        line_count = block.line_count - (len(block.data) - len(data))
        if separator == " ":
            data = self._single_spaced(data)
        if self._may_hold_comments(data) or not self._has_plain_quotes(data):
            return None
        names = [str(at) for at in range(self._layout.width)]
        used = {role: names[at] for role, at in self._layout.positions.items()}
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(used.values(), pa.string()),
                    include_columns=list(used.values()),
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != line_count:
            return None
        columns = {role: table[name].combine_chunks() for role, name in used.items()}
        if self._dialect.is_padded:
            columns = {role: pc.ascii_trim(column, BLANKS) for role, column in columns.items()}
        # Rows of empty cells, and the headers of files joined end to end, are not data.
        if pc.min(pc.binary_length(columns["source"])).as_py() == 0 or self._may_hold_header(data):
            return None
        return Cells(self._layout, columns, range(block.first_line, block.first_line + line_count))

    def _single_spaced(self, data: bytes) -> bytes:
        if b'"' not in data:
            data = data.replace(b"\t", b" ")
            while b"  " in data:
                data = data.replace(b"  ", b" ")
            data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
        if self._dialect.has_spaced_times:
            data = self._dialect.with_times_quoted(data.decode()).encode()
        return data

    def _may_hold_comments(self, data: bytes) -> bool:
        if not any(marker[:1].encode() in data for marker in _MARKERS):
            return False
        marks = rb"\n[ \t]*(?:[#%]|//)"
        if self._header and self._starts_with_a_name:
            marks = rb"\n[ \t]*(?:[#%]+|//)[ \t]"
        return re.search(marks, b"\n" + data) is not None

    def _may_hold_header(self, data: bytes) -> bool:
        if self._header is None:
            return False
        words = [word.encode() for word in self._header]
        return all(word in data for word in sorted(words, key=len, reverse=True))

    def _has_plain_quotes(self, data: bytes) -> bool:
        """Every quote opens a field, closes one or is doubled, and no blank is in doubt."""
        if b'"' not in data:
            return True
        if self._dialect.is_padded:
            return False
        if self._dialect.separator == " " and (
            data.startswith(b" ") or any(odd in data for odd in (b"\t", b"  ", b" \n", b"\n "))
        ):
            return False
        text = np.frombuffer(data, np.uint8)
        quotes = np.flatnonzero(text == ord('"'))
        outside = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
        edges = list(f'{self._dialect.separator}\n"'.encode())
        return len(quotes) % 2 == 0 and bool(np.isin(outside, edges).all())

    def _split_by_line(self, block: Block, later: Iterator[Block]) -> Cells:
        lines = block.data.decode().split("\n")[:-1]
        rows, numbers, at = [], [], 0
        split, width = self._dialect.split, self._layout.width
        while at < len(lines):
            line, number = lines[at], block.first_line + at
            row = split(line)
            if line.lstrip(BLANKS).startswith(_MARKERS) and self._is_comment(line, row):
                at += 1
                continue
            if row is None:
                if len(lines) - at < MAX_ROW_LINES and (following := next(later, None)):
                    lines += [""] * (following.first_line - block.first_line - len(lines))
                    lines += following.data.decode().split("\n")[:-1]
                row, at = self._join_lines(lines, at)
            at += 1
            if row is None:
                self._source.bad_row(
                    number, f"a quote is never closed in {quoted(line)}. Close it."
                )
            elif not "".join(row).strip() or row == self._header:
                continue
            elif len(row) == width or self._fits(row):
                rows.append(row if len(row) >= width else row + [""] * (width - len(row)))
                numbers.append(number)
            else:
                self._source.bad_row(number, self._wrong_width(line, len(row)))
        columns = {role: [row[at] for row in rows] for role, at in self._layout.positions.items()}
        return Cells(self._layout, columns, numbers)

    def _join_lines(self, lines: Sequence[str], first: int) -> tuple[list[str] | None, int]:
        """A row whose quoted field holds line ends, and its last line."""
        size = 0
        for last in range(first + 1, min(len(lines), first + MAX_ROW_LINES)):
            size += len(lines[last])
            if size > MAX_LINE_BYTES:
                break
            if lines[last].count('"') % 2:
                row = self._dialect.split("\n".join(lines[first : last + 1]))
                if row is not None:
                    is_whole = len(row) == self._layout.width and not any(
                        "\n" in field and field.lstrip().startswith('"') for field in row
                    )
                    return (row, last) if is_whole else (None, first)
        return None, first

    def _fits(self, row: Sequence[str]) -> bool:
        """A row may lack columns that are not needed, or have empty ones to spare."""
        if len(row) > self._layout.width:
            return not "".join(row[self._layout.width :]).strip()
        return len(row) >= self._least_width

    def _wrong_width(self, line: str, width: int) -> str:
        remedy = "Complete it."
        if width > self._layout.width:
            remedy = "Put quotes round a value that holds the separator, or give --columns."
        return f"{quoted(line)} has {counted(width, 'field')}, not {self._layout.width}. {remedy}"

    def _is_comment(self, line: str, row: Sequence[str] | None) -> bool:
        """Whether a line that starts with a comment marker is one. Names can start so too."""
        if row is None or not self._starts_with_a_name:
            return True
        is_plain = _PLAIN_COMMENT.match(line) is not None
        if self._header is None and (is_plain or self._starts_with_a_number):
            return True
        if len(row) != self._layout.width and not self._fits(row):
            return True
        time = self._layout.positions.get("date", self._layout.positions.get("time"))
        return is_plain and time is not None and not is_time(row[time])
