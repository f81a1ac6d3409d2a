"""From messages' bytes to their elements: a message holds one element, or an array of them."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from aiokafka import ConsumerRecord

from stream_dense.kafka.client.patches import UnreadableValue
from stream_dense.kafka.decoding.envelopes import DEBEZIUM_HEADER, OP
from stream_dense.kafka.decoding.errors import RefusedError
from stream_dense.kafka.decoding.framing import Headers, framed, unread_framing
from stream_dense.kafka.decoding.json_values import Projection, parse_json
from stream_dense.kafka.entries import INDEX_BITS, offset_and_index
from stream_dense.kafka.inputs import APPLIED_HEADER
from stream_dense.records.rejections import Rejection, reject_input
from stream_dense.rows.arrow import Columns

if TYPE_CHECKING:
    from stream_dense.kafka.decoding.registry import SchemaRegistry

# About Kafka's own default limit, which compression would otherwise let a message pass.
MAX_MESSAGE_BYTES = 1024 * 1024
# More than the largest message can hold of the shortest valid interaction.
MAX_ARRAY_LENGTH = 50_000

# A run ends at either of these, which bounds what is decoded and held at once.
_RUN_BYTES, _RUN_ELEMENTS = 2 * 1024 * 1024, 20_000
# A framing begins with a byte up to this one, as JSON never does.
_LAST_MARK = 3
# Enough to recognise a bad message by, while its rejection stays small.
_EXCERPT_LENGTH = 200
_NO_HEADERS: Headers = {}
_parse_again = lru_cache(1)(parse_json)


@dataclass(slots=True)
class Run:
    """The elements of successive messages of one partition, each with its message and position.

    A message that cannot be read is one element, the error. `applied` is their `APPLIED_HEADER`.
    `has_changes` if the headers of any show that Debezium wrote it. With `columns`, the values
    are there by role, and an element is parsed only when it is asked for.
    """

    partition: int
    applied: bytes | None
    has_changes: bool = False
    elements: list[Any] = field(default_factory=list)
    messages: list[ConsumerRecord] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    columns: Columns | None = None

    def whole(self, element: int) -> Any:
        """An element with all its fields, for which a `Projection` is parsed again."""
        found = self.elements[element]
        if not isinstance(found, Projection):
            return found
        try:
            content = _parse_again(self.messages[element].value)
        except RefusedError:
            return found.as_dict()  # Only a field that nobody reads is damaged.
        index = offset_and_index(self.positions[element])[1]
        return content if index is None else content[index]

    def rejection(
        self, error: RefusedError, element: int, position: int, has_excerpt: bool
    ) -> Rejection:
        message, content = self.messages[element], self.whole(element)
        excerpt = (message.value or b"")[:_EXCERPT_LENGTH].decode(errors="replace")
        is_in_array = offset_and_index(self.positions[element])[1] is not None
        is_framed = framed(message.value, dict(message.headers)) and content is not error
        if has_excerpt and (is_in_array or is_framed):
            excerpt = _excerpt(content)
        place = message.topic, message.partition, *offset_and_index(position)
        return reject_input(
            error.reason, error.detail, place, excerpt=(has_excerpt and excerpt) or None
        )


def stretches_of(messages: Iterable[ConsumerRecord]) -> Iterator[list[ConsumerRecord]]:
    """Successive messages of one partition, with about as many bytes as a run may have."""
    for _, own in groupby(messages, attrgetter("partition")):
        stretch, size = list[ConsumerRecord](), 0
        for message in own:
            if size >= _RUN_BYTES:
                yield stretch
                stretch, size = [], 0
            stretch.append(message)
            size += len(message.value or b"")
        yield stretch


def runs_of(
    stretch: list[ConsumerRecord],
    parse: Callable[[bytes], Any],
    registry: "SchemaRegistry | None",
) -> Iterator[Run]:
    run = Run(stretch[0].partition, None)
    for message in stretch:
        headers = dict(message.headers) if message.headers else _NO_HEADERS
        applied = headers.get(APPLIED_HEADER)
        if len(run.elements) >= _RUN_ELEMENTS or applied != run.applied:
            yield from [run] if run.elements else ()
            run = Run(message.partition, applied)
        value, position = message.value, message.offset << INDEX_BITS
        if headers and (DEBEZIUM_HEADER in headers or OP in headers):
            run.has_changes = True
        try:
            if value and not headers and value[0] > _LAST_MARK and len(value) <= MAX_MESSAGE_BYTES:
                content = parse(value)
            else:
                content = _content(value, headers, parse, registry)
            if type(content) is list and len(content) > MAX_ARRAY_LENGTH:
                detail = f"the array has over {MAX_ARRAY_LENGTH:,} elements. Send shorter arrays."
                raise RefusedError("too_large", detail)
        except RefusedError as error:
            content = error.with_traceback(None)
        if type(content) is list:
            run.elements += content
            run.messages += [message] * len(content)
            run.positions += range(position + 1, position + 1 + len(content))
        else:
            run.elements.append(content)
            run.messages.append(message)
            run.positions.append(position)
    yield from [run] if run.elements else ()


def _content(
    value: bytes | None,
    headers: Headers,
    parse: Callable[[bytes], Any],
    registry: "SchemaRegistry | None",
) -> Any:
    if type(value) is UnreadableValue:
        detail = "the record batch that holds the message is damaged. Send its interactions again."
        raise RefusedError("unreadable", detail)
    if value is None:
        raise RefusedError("null_value", "the message has no value. Send JSON, not a tombstone.")
    if len(value) > MAX_MESSAGE_BYTES:
        raise RefusedError(
            "too_large",
            f"the message has {len(value):,} bytes, over the limit of {MAX_MESSAGE_BYTES:,}. "
            "Send shorter arrays.",
        )
    if registry and (whole := framed(value, headers)):
        return registry.read(whole)
    try:
        return parse(value)
    except RefusedError:
        if framing := unread_framing(value, headers):
            raise RefusedError("bad_json", f"not JSON: {framing}") from None
        raise


def _excerpt(element: Any) -> str:
    try:
        return json.dumps(element, separators=(",", ":"), default=str)[:_EXCERPT_LENGTH]
    except RecursionError:
        return ""
