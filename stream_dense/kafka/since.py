"""The `--since` of a prefix. It is stored once, so that `now` is one time for every worker.

Otherwise a restart would skip what came while the worker was down, and a worker started without
the option would give the first window's final as if it were whole.
"""

import asyncio
from uuid import uuid4

import msgspec
from aiokafka import TopicPartition

from stream_dense.errors import InputError, ServiceError
from stream_dense.kafka.client.connection import Connection
from stream_dense.kafka.client.consumer import assigned_consumer
from stream_dense.kafka.client.errors import CONTACT_TIMEOUT_S
from stream_dense.kafka.client.metadata import inspecting
from stream_dense.kafka.client.producer import Outgoing, Sender
from stream_dense.kafka.client.topics import TopicPlan, Topics, ensure_topics
from stream_dense.notation.times import Time
from stream_dense.records.codec import decode_time, to_json

# Version 2 adds `counted_from`. A value without it is still written as 1, which any release reads.
SINCE_VERSION = 2

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# Where retention has a limit. Each message has a key of its own, so compaction keeps the first.
_COMPACTED = {"cleanup.policy": "compact"}


class _Stored(msgspec.Struct, frozen=True, omit_defaults=True):
    """The source is read from `since`. An earlier state counted from `counted_from` to then."""

    version: int
    since: Time
    counted_from: Time | None = None


def since_topic(prefix: str) -> TopicPlan:
    return TopicPlan(Topics(prefix).since, 1, _FOR_EVER, [_COMPACTED])


def decode_span(value: bytes | None, topic: str) -> tuple[int, int]:
    """The time from which rows count, and that from which they are read."""
    try:
        stored = msgspec.json.decode(value or b"", type=_Stored, dec_hook=decode_time)
        if 1 <= stored.version <= SINCE_VERSION:
            return (stored.counted_from or stored.since).us, stored.since.us
    except (msgspec.DecodeError, UnicodeError):
        pass
    raise ServiceError(
        f"{topic} begins with a message that is not in format 1 or {SINCE_VERSION}. "
        "Upgrade stream-dense, or if another program wrote there, use a new --prefix."
    )


async def stored_since(connection: Connection) -> int | None:
    span_us = await stored_span(connection)
    return span_us and span_us[1]


async def stored_span(connection: Connection) -> tuple[int, int] | None:
    """The topic's first message counts, so workers that start at once agree."""
    topic = Topics(connection.prefix).since
    async with inspecting(connection) as inspector:
        if not (await inspector.topics([topic]))[topic].partitions:
            return None
    async with assigned_consumer(connection) as consumer, asyncio.timeout(3 * CONTACT_TIMEOUT_S):
        await consumer.find_ends([TopicPartition(topic, 0)])
        while consumer.lag:
            for message in await consumer.catch_up(1, 100):
                return decode_span(message.value, topic)
    return None


async def agreed_span(
    connection: Connection,
    asked_us: int | None,
    is_now: bool,
    replicas: int | None,
    counted_from_us: int | None = None,
) -> tuple[int, int] | None:
    """The stored span. If there is none yet, the time asked for is stored."""
    topic, span_us = Topics(connection.prefix).since, await stored_span(connection)
    if span_us is None and asked_us is not None:
        await ensure_topics(connection, [since_topic(connection.prefix)], replicas)
        sender = Sender(connection, "stream-dense-since", 1024)
        try:
            earlier = None if counted_from_us is None else Time.from_us(counted_from_us)
            value = to_json(
                _Stored(SINCE_VERSION if earlier else 1, Time.from_us(asked_us), earlier)
            )
            await sender.send([Outgoing(topic, value, uuid4().hex.encode(), 0)])
        finally:
            await sender.close()
        if (span_us := await stored_span(connection)) is None:
            raise TimeoutError(f"{topic} does not show its message yet")
    if span_us and asked_us not in (None, span_us[1]) and not is_now:
        raise InputError(
            f"the workers of this --prefix began with --since {Time.from_us(span_us[1])}, which "
            "cannot change. Give that, or leave --since out, or use a new --prefix."
        )
    return span_us
