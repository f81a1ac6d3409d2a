"""JSON documents of any length: arrays of rows, bare or somewhere inside an object."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.sources.formats.decoding import Text
from stream_dense.sources.formats.objects import key_paths
from stream_dense.sources.inference import headers
from stream_dense.sources.options import MAX_DEPTH, MAX_LINE_BYTES
from stream_dense.sources.origin import Origin

# An array whose keys say nothing is held up to this length, in case a likelier one follows.
_MOST_HELD = 20_000
_BETWEEN_ROWS = re.compile(r"[\s,\[\]]*")
_BETWEEN_MEMBERS = re.compile(r"[\s,:]*")
_ARRAY_OF_ROWS = re.compile(r"\[\s*[{\[]")
# Where rows are arrays, as in pandas' "split" form, a key before them has the header.
_HEADER_KEYS = ("columns", "fields", "header", "headers")

Numbered = tuple[Any, int]


def not_json(text: str, error: Exception) -> str:
    cause = getattr(error, "msg", "nested too deep, or a number too long")
    return f"{quoted(text)} is not valid JSON ({cause}). Correct it."


def is_row(value: Any, origin: Origin) -> bool:
    """Whether an object's keys name two nodes."""
    paths = tuple(key_paths(value)) if type(value) is dict else ()
    asked = {name for _, name in origin.options.fields}
    return bool(paths) and bool(not asked.isdisjoint(paths) or headers.pairs_named(paths))


def is_wrapper(value: Any, origin: Origin, is_alone: bool = False) -> bool:
    """Whether an object holds rows, rather than being one. `is_alone`: the file has no other."""
    if type(value) is not dict:
        return False
    if _header_in(value) and any(map(_holds_arrays, value.values())):
        return True
    if not (arrays := list(_arrays_in(value))):
        return False
    own = {key: inner for key, inner in value.items() if not isinstance(inner, list)}
    is_timed = bool(headers.columns_named("time", tuple(key_paths(own))))
    holds_rows = any(is_row(array[0], origin) for array in arrays)
    # A search's result may repeat its own `from` and `to`.
    if is_row(own, origin):
        return holds_rows and (is_alone or not is_timed)
    return holds_rows or not is_timed


def _is_by_column(document: dict[str, Any]) -> bool:
    columns = list(document.values())
    if not headers.pairs_named(tuple(document)) or {*map(type, columns)} not in ({list}, {dict}):
        return False
    are_numbered = all(type(each) is list or all(map(str.isdigit, each)) for each in columns)
    return are_numbered and len(set(map(len, columns))) == 1 and not any(_arrays_in(document))


def _is_header(value: Any) -> bool:
    return type(value) is list and len(value) > 1 and all(type(name) is str for name in value)


def _header_in(document: dict[str, Any]) -> list[str]:
    return next((document[key] for key in _HEADER_KEYS if _is_header(document.get(key))), [])


def _holds_arrays(value: Any) -> bool:
    return type(value) is list and bool(value) and type(value[0]) is list


def _arrays_in(value: dict[str, Any], depth: int = 1) -> Iterator[list[Any]]:
    for inner in value.values():
        if type(inner) is list and inner and type(inner[0]) is dict:
            yield inner
        elif type(inner) is dict and depth < MAX_DEPTH:
            yield from _arrays_in(inner, depth + 1)


class JsonDocument:
    """Decodes one row at a time, so that an array of any length takes little memory."""

    def __init__(self, text: Text, origin: Origin) -> None:
        self._origin, self._decode = origin, json.JSONDecoder().raw_decode
        self._pieces, self._encoding = codecs.iterdecode(text.pieces(), "utf-8-sig"), text.encoding
        self._buffer, self._at, self._line, self._has_ended = "", 0, 1, False
        self._taken: str | None = None
        self._header: list[str] = []
        self._held: dict[str, list[Numbered]] = {}

    def rows(self) -> Iterator[Numbered]:
        """Each row, with its line."""
        depth, is_wrapped = 0, None
        while True:
            gap = self._skip(_BETWEEN_ROWS)
            depth += gap.count("[") - gap.count("]")
            if self._at == len(self._buffer):
                break
            if is_wrapped is None:
                is_wrapped = self._is_at_a_wrapper(depth)
            if is_wrapped and self._buffer[self._at] == "{":
                yield from self._members("", 1)
            else:
                yield self._value()
        if depth:
            raise self._cut_off("array", "]")
        if is_wrapped and self._taken is None and (wanted := self._origin.options.sheet):
            raise self._origin.error(
                f"no array of objects is called {quoted(wanted)}. Check --sheet."
            )
        if self._taken is None and self._held:
            likely = {key: rows for key, rows in self._held.items() if len(rows[0][0]) > 2}
            if len(likely or self._held) > 1:
                raise self._several(*(likely or self._held))
            yield from next(iter((likely or self._held).values()))

    def _is_at_a_wrapper(self, depth: int) -> bool:
        try:
            value, end = self._decode(self._buffer, self._at)
        except (ValueError, RecursionError):
            # It is longer than a row may be, or else broken, which is found out on the way.
            return _ARRAY_OF_ROWS.search(self._buffer, self._at + 1) is not None and (
                depth == 0 or not self._has_ended
            )
        is_alone = depth == 0 and self._has_ended and not self._buffer[end:].strip()
        if is_alone and type(value) is dict:
            self._header = _header_in(value)  # It may come after the rows.
            if _is_by_column(value):
                raise self._origin.error(
                    "the JSON holds columns, not rows. Export it as an array of objects, as "
                    'pandas does with orient="records".'
                )
        return is_wrapper(value, self._origin, is_alone)

    def _members(self, prefix: str, depth: int) -> Iterator[Numbered]:
        self._at += 1
        while not self._ends_at("}"):
            key = f"{prefix}{self._value()[0]}"
            self._skip(_BETWEEN_MEMBERS)
            if self._buffer.startswith("{", self._at) and depth < MAX_DEPTH:
                yield from self._members(f"{key}.", depth + 1)
            elif self._buffer.startswith("[", self._at):
                yield from self._array(key)
            else:
                self._value()

    def _array(self, key: str) -> Iterator[Numbered]:
        elements = self._elements()
        if key in _HEADER_KEYS:
            listed = list(islice(elements, _MOST_HELD))
            names = [name for name, _ in listed]
            self._header = names if _is_header(names) else self._header
            elements = chain(listed, elements)
        head, wanted = list(islice(elements, 1)), self._origin.options.sheet
        if not head or type(head[0][0]) is not dict:
            holds_rows = False
        elif wanted is not None or key == self._taken:
            holds_rows = key == (wanted or key)
        else:
            holds_rows = is_row(head[0][0], self._origin)
            if not holds_rows and self._taken is None:
                held = self._held.setdefault(key, [])
                held += chain(head, islice(elements, _MOST_HELD))
                head, holds_rows = held, len(held) > _MOST_HELD and len(held[0][0]) > 2
        if not holds_rows:
            for _ in elements:
                pass
            return
        if self._taken not in (None, key):
            raise self._several(self._taken, key)
        self._taken = key
        yield from chain(head, elements)

    def _elements(self) -> Iterator[Numbered]:
        self._at += 1
        while not self._ends_at("]"):
            value, line = self._value()
            is_full = type(value) is list and len(value) == len(self._header) > 0
            yield dict(zip(self._header, value, strict=True)) if is_full else value, line

    def _ends_at(self, bracket: str) -> bool:
        self._skip(_BETWEEN_MEMBERS)
        if self._at == len(self._buffer):
            raise self._cut_off("array" if bracket == "]" else "object", bracket)
        has_ended = self._buffer[self._at] == bracket
        self._at += has_ended
        return has_ended

    def _skip(self, pattern: re.Pattern[str]) -> str:
        """Pass over what fits the pattern. After it, the buffer holds at least one whole row."""
        skipped = ""
        while True:
            while len(self._buffer) - self._at <= MAX_LINE_BYTES and not self._has_ended:
                try:
                    piece = next(self._pieces, None)
                except UnicodeDecodeError as error:
                    line = self._line + self._buffer.count("\n", self._at)
                    line += error.object.count(b"\n", 0, error.start)
                    message = f"the text is not {self._encoding}. Correct it, or give --encoding."
                    raise self._origin.error(message, line) from None
                self._buffer, self._at = self._buffer[self._at :] + (piece or ""), 0
                self._has_ended = piece is None
            gap = pattern.match(self._buffer, self._at)
            assert gap
            self._at, self._line = gap.end(), self._line + gap[0].count("\n")
            skipped += gap[0].strip()
            if len(gap[0]) < 1000:
                return skipped

    def _value(self) -> Numbered:
        at, line = self._at, self._line
        try:
            value, self._at = self._decode(self._buffer, at)
        except (ValueError, RecursionError) as error:
            line += self._buffer.count("\n", at, getattr(error, "pos", at))
            raise self._origin.error(not_json(self._buffer[at : at + 99], error), line) from None
        self._line += self._buffer.count("\n", at, self._at)
        return value, line

    def _cut_off(self, kind: str, bracket: str) -> InputError:
        message = f"the JSON {kind} is cut off before its '{bracket}'. Export it again."
        return self._origin.error(message, self._line)

    def _several(self, *keys: str | None) -> InputError:
        listed = quoted(", ".join(map(str, keys)), 200)
        return self._origin.error(
            f"several arrays could hold the log. Give --sheet one of {listed}."
        )
