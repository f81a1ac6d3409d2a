"""The messages of the interactions topic, as `publish` writes them and the schema states them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from stream_dense.kafka.decoding.options import InputFormat
from stream_dense.records.base import record_id
from stream_dense.rows.filters import Condition
from stream_dense.settings import MAX_NAME_LENGTH

APPLIED_HEADER = "stream-dense-applied"

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]


class InputRow(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """One interaction, from its source to its target. Fields not listed here are ignored."""

    time: Annotated[
        str | float | None,
        Meta(description="RFC 3339 or an epoch number. Without it, the message's timestamp."),
    ] = None
    source: Name | int
    target: Name | int
    weight: Annotated[float | None, Meta(description="Hotspots and flows read it.")] = None
    graph: Annotated[
        Name | int | None,
        Meta(description="Without it, `default`, or the message's key under --graph-from-key."),
    ] = None


class CloseRequest(msgspec.Struct, kw_only=True):
    """Ends a graph's open windows, once it has been sent to every partition."""

    graph: Name | int | None = None
    close: Literal[True]


class Applied(msgspec.Struct, frozen=True):
    """The value of `APPLIED_HEADER`: hashes of the reading options that `publish` has applied.

    Its rows have lost the fields that those name, so a reader with the same options skips them.
    """

    version: Literal[1]
    fields: str
    where: tuple[str, ...]

    @classmethod
    def of(cls, fields: Iterable[tuple[str, str]], where: Iterable[Condition]) -> "Applied":
        conditions = (record_id(each.field, each.comparison, sorted(each.values)) for each in where)
        return cls(1, record_id(sorted(fields)), tuple(conditions))

    @classmethod
    def decode(cls, header: bytes | None) -> "Applied | None":
        """None if there is no such header, or it is not ours."""
        try:
            return msgspec.json.decode(header, type=cls) if header else None
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            return None

    def remaining(self, given: InputFormat) -> InputFormat:
        """The options that are still to be applied to messages with this header."""
        own = Applied.of(given.fields.items(), given.where)
        pending = zip(given.where, own.where, strict=True)
        return replace(
            given,
            fields={} if own.fields == self.fields else given.fields,
            where=tuple(condition for condition, key in pending if key not in self.where),
            envelope=None,
        )
