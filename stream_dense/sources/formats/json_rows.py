"""JSON Lines of the topic's messages, and JSON documents of any length."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec

from stream_dense.notation.text import quoted
from stream_dense.rows.json_columns import JsonColumns
from stream_dense.settings.machine import available_cores
from stream_dense.sources.cells import Cells
from stream_dense.sources.formats.decoding import Block, Text
from stream_dense.sources.formats.json_documents import JsonDocument, is_wrapper, not_json
from stream_dense.sources.formats.objects import cells_of_objects, layout_of_objects
from stream_dense.sources.origin import Origin

_DOCUMENT_BATCH, _MOST_THREADS = 20_000, 4
_OPENING = re.compile(r'\s*(?:\[\s*)*(?:\{\s*["}]|(?<=\[)\s*\])|\s*\[\s*(?:\[|$)')
_PREAMBLE = re.compile(r"\A(?:(?://|#|```)[^\r\n]*[\r\n]+)+(?=[\[{][ \t]*[\r\n])")
_ONE_A_LINE = re.compile(
    r"\s*(?:\{[^\r\n]*\}|\[[^\r\n]*\])[ \t]*[\r\n]\s*[{\[]|\s*\{[^\r\n]+[\r\n]+\{"
)

NumberedRows = tuple[list[Any], Sequence[int]]


def looks_like_json(head: str) -> bool:
    """A document after a comment counts too, so that it is refused as JSON."""
    return _OPENING.match(_PREAMBLE.sub("", head, 1)) is not None or _has_an_object_a_line(head)


def _has_an_object_a_line(head: str) -> bool:
    """This holds even where the first line is a comment, or is broken."""
    lines = [line.strip() for line in head.splitlines()[:50] if line.strip()]
    objects = sum(line.startswith('{"') and line.endswith("}") for line in lines)
    return 2 * objects >= len(lines) > 1


def read_json(text: Text, origin: Origin) -> Iterator[Cells]:
    has_lines = _ONE_A_LINE.match(text.head) or _has_an_object_a_line(text.head)
    by_line, layout, like = has_lines and not _starts_with_a_wrapper(text.head, origin), None, None
    threads = min(origin.options.jobs or available_cores(), _MOST_THREADS)
    for piece in text.blocks() if by_line else _by_object(text, origin):
        if isinstance(piece, Block):
            lines: Sequence[int] = range(piece.first_line, piece.first_line + piece.line_count)
            if layout and like and (columns := like.read(piece.data, len(lines), threads)):
                yield Cells(layout, columns, lines, lambda rows: [])
                continue
            piece = _by_line(piece.data.split(b"\n")[:-1], lines, origin)
        rows, lines = _interactions_among(*piece, origin)
        if rows:
            if layout is None or layout.is_stand_in:
                layout = layout_of_objects(rows, origin)
            yield (cells := cells_of_objects(rows, lines, layout))
            if by_line and not origin.search and not layout.is_stand_in:
                keys = {role: (layout.header or ())[at] for role, at in layout.positions.items()}
                like = JsonColumns(keys, cells.columns)


def _by_line(lines: list[bytes], numbered: Sequence[int], origin: Origin) -> NumberedRows:
    with suppress(ValueError, RecursionError, msgspec.DecodeError):
        return list(map(msgspec.json.decode, lines)), numbered
    values, numbers = [], []
    for number, line in zip(numbered, lines, strict=False):
        if line.strip() and not line.lstrip().startswith((b"#", b"//")):
            try:
                # Unlike msgspec, json takes the NaN that Python writes for a missing number.
                values.append(json.loads(line))
                numbers.append(number)
            except (ValueError, RecursionError) as error:
                origin.bad_row(number, not_json(line.decode(), error))
    return values, numbers


def _by_object(text: Text, origin: Origin) -> Iterator[NumberedRows]:
    rows = JsonDocument(text, origin).rows()
    while batch := list(islice(rows, _DOCUMENT_BATCH)):
        yield [value for value, _ in batch], [line for _, line in batch]


def _starts_with_a_wrapper(head: str, origin: Origin) -> bool:
    """An export in pages has a wrapper on each line."""
    try:
        return is_wrapper(json.JSONDecoder().raw_decode(head.lstrip())[0], origin)
    except (ValueError, RecursionError):
        return False


def _interactions_among(values: list[Any], lines: Sequence[int], origin: Origin) -> NumberedRows:
    """Arrays are flattened, and the messages that close a graph are passed over."""
    if all(type(value) is dict and "close" not in value for value in values):
        return values, lines
    rows, numbers = [], []
    for value, line in zip(values, lines, strict=True):
        for row in value if isinstance(value, list) else [value]:
            if not isinstance(row, dict):
                shape = '{"time": …, "source": …, "target": …}'
                origin.bad_row(line, f"{quoted(row)} is not an object. Write {shape}.")
            elif row.get("close") is not True or not row.keys() <= {"close", "graph"}:
                rows.append(row)
                numbers.append(line)
    return rows, numbers
