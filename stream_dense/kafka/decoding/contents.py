"""What a run's elements hold, once their envelopes are open: rows, and requests to close."""

from collections.abc import Callable, Collection
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from stream_dense.kafka.decoding.elements import Run
from stream_dense.kafka.decoding.envelopes import (
    DEBEZIUM_HEADER,
    DELETED,
    OP,
    has_payload,
    is_new,
    open_change,
    operation_of,
    payload_of,
)
from stream_dense.kafka.decoding.errors import RefusedError
from stream_dense.kafka.decoding.framing import Headers, framed
from stream_dense.kafka.decoding.json_values import Projection
from stream_dense.kafka.decoding.keys import graph_of
from stream_dense.kafka.decoding.logical import MOST_DAYS, Instant, MaybeDays
from stream_dense.kafka.decoding.options import InputFormat
from stream_dense.kafka.decoding.values import has_field, missing
from stream_dense.kernels.arrays import Bools
from stream_dense.rows.blocks import Block, taken, values_of
from stream_dense.rows.columns import INPUT_COLUMNS
from stream_dense.rows.lists import value_at
from stream_dense.rows.scalars import BadValueError

if TYPE_CHECKING:
    from stream_dense.kafka.decoding.registry import SchemaRegistry

#: The fields that can make an element something other than a row that counts.
MARKS = ("close", OP, DELETED)


class Contents:
    """A run's elements, sorted by kind. An element's place is its index in the run.

    `places` has those of the rows, and `counts`, unless it is None, is false for each that only
    shows a time. `faults` has the elements that hold nothing readable, and `deletions` counts those
    that hold no row on purpose. Only the fields in `names` get their logical types.
    `has_unmarked` if Debezium wrote a row that does not say whether it is an insert.
    """

    def __init__(
        self, run: Run, own: InputFormat, names: Collection[str], registry: "SchemaRegistry | None"
    ) -> None:
        self._run, self._format, self._names, self._registry = run, own, names, registry
        self._opened = opened = run.elements.copy()
        self._closing: list[int] = []
        self._graphs: dict[tuple[Any, ...], str | BadValueError] = {}
        self.places, self.faults = np.arange(len(opened)), dict[int, RefusedError]()
        self.counts: Bools | None = None
        self.deletions, self.has_unmarked = 0, False
        # The places of rows from Connect whose converter does not say which numbers are dates.
        self._untyped: set[int] = set()
        self._chooses_changes = any(each.field == OP for each in own.where)
        if run.columns:
            return
        are_alike = len(set(map(type, opened))) == 1 and isinstance(opened[0], dict | Projection)
        are_plain = are_alike and not own.envelope and not run.has_changes
        if not are_plain or any(any(_values_at(opened, name)) for name in MARKS):
            self._sort_out()

    def element_at(self, place: int) -> Any:
        """A row with all its fields."""
        return self._opened[place] if self._format.envelope else self._run.whole(place)

    def originals(self, rows: list[int]) -> list[dict[str, Any]]:
        """These of the `rows`, with all their fields."""
        return list(map(self.element_at, self.places[rows].tolist()))

    def rows(self) -> tuple[Block, Bools]:
        """The rows' values by role, and which have their message's timestamp as their time."""
        own, places, rows, messages = self._format, self.places, self._opened, self._run.messages
        if columns := self._run.columns:
            if own.graph_from_key:
                graphs = values_of(columns.get("graph", [None] * len(rows)))
                columns["graph"] = self._or_keys(graphs, messages)
            return Block(columns, range(len(rows))), np.zeros(len(rows), np.bool_)
        if len(places) < len(rows):
            rows, messages = taken(rows, places), taken(messages, places)
        columns = {role: _values_at(rows, path) for role, path in own.column_paths.items()}
        if members := own.fields.get("members"):
            # A list that is null is empty, but one that is not there at all may be misspelt.
            for at in (at for at, each in enumerate(columns["target"]) if each is None):
                if not has_field(element := self.element_at(places[at]), members):
                    columns["target"][at] = [missing("members", members, element)]
        times, is_stamped = columns["time"], np.zeros(len(rows), np.bool_)
        for at, time in enumerate(times) if None in times else ():
            if time is None and (stamp := messages[at].timestamp) is not None and stamp >= 0:
                times[at], is_stamped[at] = Instant(stamp * 1000), True
        for at, place in enumerate(places.tolist()) if self._untyped else ():
            if type(time := times[at]) is int and abs(time) < MOST_DAYS and place in self._untyped:
                times[at] = MaybeDays(time)
        columns["graph"] = self._or_keys(columns["graph"], messages)
        for role in ("graph", *(role for role in INPUT_COLUMNS if role not in own.required)):
            if columns[role].count(None) == len(rows):
                del columns[role]
        return Block(columns, places.tolist()), is_stamped

    def closes(self) -> Block:
        """The graph that each request to close names. `publish` knows nothing of `--fields`."""
        requests = [self._opened[place] for place in self._closing]
        named = zip(_values_at(requests, self._format.paths["graph"]), requests, strict=True)
        graphs = [request.get("graph") if graph is None else graph for graph, request in named]
        messages = [self._run.messages[place] for place in self._closing]
        return Block({"graph": self._or_keys(graphs, messages)}, self._closing)

    def _sort_out(self) -> None:
        counting = {}
        for place, element in enumerate(self._run.elements):
            try:
                self._opened[place], counts = self._open(element, place)
            except RefusedError as error:
                self.faults[place] = error
                continue
            if (row := self._opened[place]) is None:
                self.deletions += 1
            elif counts and self._is_close(row):
                self._closing.append(place)
            else:
                counting[place] = counts
        flags = np.fromiter(counting.values(), np.bool_)
        self.places, self.counts = np.fromiter(counting, np.int64), None if flags.all() else flags

    def _open(self, element: Any, place: int) -> tuple[dict[str, Any] | None, bool]:
        """The row that an element holds, if any, and whether it counts as an interaction."""
        own, message = self._format, self._run.messages[place]
        headers = dict(message.headers)
        is_debeziums = DEBEZIUM_HEADER in headers or OP in headers
        if isinstance(element, RefusedError):
            if element.reason == "null_value" and (own.envelope or is_debeziums):
                return None, False
            raise element
        element = element.as_dict() if isinstance(element, Projection) else element
        if type(element) is not dict:
            detail = "an interaction is a JSON object. Send one, or an array of them."
            raise RefusedError("wrong_type", detail)
        if self._is_close(element):
            return element, True
        is_wrapped = own.envelope and has_payload(element)
        row = payload_of(element, self._names) if is_wrapped else element
        counts, changed_ms = row is not None, None
        if counts and own.envelope == "debezium":
            row, counts, changed_ms = open_change(row, headers)
        elif type(row) is dict:
            counts = self._chooses_changes or is_new(row, headers)
            self.has_unmarked |= is_debeziums and not operation_of(row, headers) and "op" not in row
        if type(row) is not dict:
            if counts:
                raise RefusedError("wrong_type", "the envelope holds no object. Send a row.")
            return None, False
        if changed_ms and "time" not in own.fields and "time" not in row:
            row["time"] = Instant(changed_ms * 1000)
        has_schema = is_wrapped and element.get("schema")
        is_connects = own.envelope or is_debeziums or row.get(OP)
        if is_connects and not has_schema and not self._has_typed_schema(message.value, headers):
            self._untyped.add(place)
        return row, counts

    def _has_typed_schema(self, value: bytes, headers: Headers) -> bool:
        registry, whole = self._registry, framed(value, headers)
        return bool(registry and whole and registry.keeps_types(whole))

    def _is_close(self, element: dict[str, Any]) -> bool:
        """A row may have its own field called `close`, so a request must name no nodes."""
        fields = self._format.fields
        ends = fields.get("source", "source"), fields.get("members")
        return element.get("close") is True and all(
            value_at(element, path) is None for path in ends if path
        )

    def _or_keys(self, graphs: list[Any], messages: list[Any]) -> list[Any]:
        """Under `--graph-from-key`, an element that names no graph takes its message's key."""
        if not self._format.graph_from_key:
            return graphs
        return [
            self._graph_of(message) if graph in (None, "") else graph
            for graph, message in zip(graphs, messages, strict=True)
        ]

    def _graph_of(self, message: Any) -> str | BadValueError:
        """A bad key gives its error as a value, since it matters only to rows that count."""
        identity = message.key, *message.headers
        if identity not in self._graphs:
            try:
                self._graphs[identity] = graph_of(
                    message.key, dict(message.headers), self._registry, bool(self._format.envelope)
                )
            except BadValueError as error:
                self._graphs[identity] = error
        return self._graphs[identity]


def _values_at(rows: list[Any], path: str) -> list[Any]:
    if rows and isinstance(rows[0], Projection):
        return list(map(rows[0].getter(path), rows))
    get: Callable[[dict[str, Any], str], Any] = value_at if "." in path else dict.get
    return list(map(get, rows, repeat(path)))
