"""Delimited text. Its first records tell the dialect and the layout, and then it is split."""

import re
from collections.abc import Iterator
from itertools import chain, dropwhile, islice, takewhile

from stream_dense.sources.cells import Cells
from stream_dense.sources.formats import dialects
from stream_dense.sources.formats.decoding import Block
from stream_dense.sources.formats.dialects import FIELDS_DIRECTIVE, MARKERS, PLAIN_COMMENT, Dialect
from stream_dense.sources.formats.splitting import Splitter
from stream_dense.sources.inference.layouts import HEAD_ROWS, commonest_width, find_layout
from stream_dense.sources.inference.profiles import sample_positions
from stream_dense.sources.origin import Origin

# Of two that fit as well, the earlier and rarer one is taken.
_SEPARATORS = "\t;|, "
_STARTS_WITH_A_NUMBER = re.compile(r'[ \t"]*-?\d[\d.:/T-]*(?![^\W_])')
# A spreadsheet that took each line for one cell saves it so, maybe with empty cells after it.
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")++)"[,; \t]*$', re.MULTILINE)


class _Sample:
    """A file's opening comments and some of its records, by one separator, each by its line."""

    def __init__(self, head: Block, separator: str, is_last: bool, origin: Origin) -> None:
        self.dialect = Dialect(separator, origin.options.quoting)
        text = head.data.decode()
        found = dialects.by_line(self.dialect.records(text, is_last)[0], head.first_line)
        lines = list(dropwhile(lambda line: _is_no_row(found[line]), found))
        comments = dict(takewhile(lambda each: _is_no_row(each[1]), found.items()))
        sampled = map(lines.__getitem__, sample_positions(len(lines)))
        records = {line: found[line] for line in sampled if not _is_no_row(found[line])}
        opening = takewhile(lambda line: records[line].startswith("#"), records)
        directive = next((line for line in opening if FIELDS_DIRECTIVE.match(records[line])), 0)
        self.marks_comments = directive > 0 or _starts_with_numbers(list(records.values()))
        if self.marks_comments:
            marked = [line for line, each in records.items() if each.lstrip().startswith(MARKERS)]
            comments |= {line: records.pop(line) for line in marked}
        if directive:
            records = {directive: FIELDS_DIRECTIVE.sub("", comments.pop(directive), 1)} | records
        if is_matrix := records and comments.get(1, "").startswith("%%MatrixMarket"):
            del records[min(records)]  # The line after its comments gives the size of the matrix.
        # Leaving out the opening comments keeps the first block on the quick path.
        self.first_line = min(records if is_matrix else lines[:1], default=0)
        self.records, self.comments = records, comments


def read_delimited(blocks: Iterator[Block], origin: Origin) -> Iterator[Cells]:
    blocks = _with_lines_unquoted(dropwhile(lambda block: block.data.isspace(), blocks))
    head, samples = _head(blocks, origin)
    sample = max(samples, key=lambda each: each.dialect.fit(list(each.records.values()), origin))
    dialect, records = sample.dialect, sample.records
    origin.uses_semicolons = dialect.separator == ";"
    split = {line: dialect.split(record) for line, record in records.items()}
    if not (lines := [line for line, row in split.items() if "".join(row).strip()]):
        if not all(split.values()):
            raise origin.error("a quote is never closed. Close it.", min(records))
        return
    rows = [split[line] for line in lines]
    above = [comment for line, comment in sorted(sample.comments.items()) if line < lines[0]]
    layout, start = find_layout(rows, above, origin)
    first_line = sample.first_line
    if start:
        first_line = lines[start - 1] + records[lines[start - 1]].count("\n") + 1
    data = head.data.split(b"\n", first_line - head.first_line)[-1]
    usual_width = commonest_width(rows[start:] or rows)
    splitter = Splitter(dialect, layout, origin, usual_width, sample.marks_comments)
    yield from splitter.cells(chain([Block(first_line, data, data.count(b"\n"))], blocks))


def _head(blocks: Iterator[Block], origin: Origin) -> tuple[Block, list[_Sample]]:
    """The first blocks as one, which has enough records by any separator, and its samples."""
    head: list[Block] = []
    while True:
        head += (more := list(islice(blocks, len(head) or 1)))
        data = b"".join(block.data for block in head)
        joined = Block(head[0].first_line if head else 1, data, data.count(b"\n"))
        present = [m for m in _SEPARATORS if ord(m) in data or (m == " " and b"\t" in data)]
        marks = origin.options.separator or present or " "
        samples = [_Sample(joined, mark, not more, origin) for mark in marks]
        enough = HEAD_ROWS if len(data) <= dialects.MAX_RECORD_SIZE else 0
        if not more or all(len(sample.records) > enough for sample in samples):
            return joined, samples


def _is_no_row(record: str) -> bool:
    return not record.strip() or "\0" in record or PLAIN_COMMENT.match(record) is not None


def _with_lines_unquoted(blocks: Iterator[Block]) -> Iterator[Block]:
    """If whole lines are in quotes, it is all of them or those that have quotes of their own."""
    for first in blocks:
        start = first.data[:20_000].decode(errors="ignore")
        lines = re.findall(r'(?:[^"\n]++|"[^"]*+"?)++', start)  # None starts inside quotes.
        rows = [line for line in lines if line.strip() and not line.startswith(MARKERS)]
        inner = [match[1] for match in map(_QUOTED_LINE.fullmatch, lines) if match]
        is_habit = 2 * len(inner) > len(rows) or sum('""' in line for line in inner) > 1
        yield from map(_unquoted, chain([first], blocks)) if is_habit else chain([first], blocks)


def _unquoted(block: Block) -> Block:
    text = _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), block.data.decode())
    return block._replace(data=text.encode())


def _starts_with_numbers(records: list[str]) -> bool:
    """If so, no name starts with a marker, unless most records below the first row do."""
    unmarked = [each for each in records if not each.lstrip().startswith(MARKERS)]
    if not unmarked or not all(map(_STARTS_WITH_A_NUMBER.match, unmarked)):
        return False
    below = len(records) - records.index(unmarked[0])
    return 2 * len(unmarked) > below and len(records) - len(unmarked) < HEAD_ROWS
