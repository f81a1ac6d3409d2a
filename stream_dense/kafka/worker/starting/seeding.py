"""Writing a state to a new prefix's topics, as if its workers had got there by themselves.

Each step can be repeated, by one worker after a crash or by several at once. A partition's first
checkpoint comes last, and lists what was written for it.
"""

import asyncio
import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np
from aiokafka import TopicPartition

from stream_dense.engine.ordering import compacted
from stream_dense.errors import ServiceError
from stream_dense.kafka.client.chunks import split
from stream_dense.kafka.client.consumer import assigned_consumer, partitions_of
from stream_dense.kafka.client.metadata import inspecting
from stream_dense.kafka.client.producer import FRAMING_BYTES, Outgoing, Sender
from stream_dense.kafka.marks import store_mark
from stream_dense.kafka.since import agreed_span, stored_since
from stream_dense.kafka.worker.intake.source import SourceTopic
from stream_dense.kafka.worker.plan import PRODUCER_ID, TopicLayout, WorkerPlan
from stream_dense.kafka.worker.starting import origins
from stream_dense.kafka.worker.state import batches
from stream_dense.kafka.worker.state.admission import AdmissionControl
from stream_dense.kafka.worker.state.checkpoint import Checkpoint, RestorePoint
from stream_dense.kafka.worker.tasks.recovery import reading
from stream_dense.monitoring.health import Health
from stream_dense.notation.times import Time
from stream_dense.rows.columns import POSITION
from stream_dense.state.baselines import BaselineStore
from stream_dense.state.folder import SavedGraph, State
from stream_dense.state.keys import graph_key
from stream_dense.state.rows import StoredRows

_ROWS_PER_SECTION = 5_000
# A batch of several messages must fit whatever limit a topic has.
_PRODUCER_BATCH_BYTES = 512

_log = logging.getLogger(__name__)


async def seed(plan: WorkerPlan, layout: TopicLayout, source: SourceTopic, health: Health) -> None:
    """Does nothing once the prefix has begun, so a restart needs no other options."""
    async with inspecting(plan.connection) as inspector:
        await source.wait(inspector, health)
    origin = {"origin": str(plan.state or plan.from_prefix)}
    partitions = partitions_of([plan.source_topic], {plan.source_topic: source.partitions})
    if not (numbers := await _unseeded(plan, layout, partitions)):
        level = logging.WARNING if await stored_since(plan.connection) is None else logging.INFO
        return _log.log(level, "the prefix has begun, so its own state counts", extra=origin)

    health.waiting("intake", "writing the first state")
    if plan.state:
        state, marks = await asyncio.to_thread(origins.of_folder, plan)
    else:
        state, marks = await origins.of_prefix(plan)
    state = await _with_agreed_start(plan, state)
    await _warn_of_gap(plan, partitions, state.until_us)
    if marks.history:
        await store_mark(plan.connection, *chain.from_iterable(marks.history.values()))
    shares: dict[int, dict[str, SavedGraph]] = {n: {} for n in range(layout.task_count)}
    for name, graph in sorted(state.graphs.items()):
        shares[batches.task_of(name, layout.task_count)][name] = graph
    sender = Sender(plan.connection, PRODUCER_ID, _PRODUCER_BATCH_BYTES)
    try:
        for number in numbers:
            own = _Partition(plan, layout, source, number, shares[number])
            await sender.send(own.baselines())
            # Were a batch to fail and the next to land, the first would be taken for a repeat.
            for message in own.open_rows():
                await sender.send([message])
            await sender.send(own.checkpoint(state.until_us))
    finally:
        await sender.close()
    facts = {"graphs": len(state.graphs), "marked_cases": len(marks.history)}
    _log.info("started from an earlier state", extra=origin | facts)


async def _unseeded(
    plan: WorkerPlan, layout: TopicLayout, partitions: list[TopicPartition]
) -> list[int]:
    """The partitions of batches that lack a checkpoint. None do once an intake has run."""
    async with assigned_consumer(plan.connection, group_id=plan.intake_group) as consumer:
        if any([await consumer.committed(each) for each in partitions]):
            return []
    async with reading(plan, layout.task_count) as reader:
        saved = [await reader.last_checkpoint(number) for number in range(layout.task_count)]
    if any(each and each.head.offset for each in saved):
        return []
    return [number for number, each in enumerate(saved) if each is None]


async def _with_agreed_start(plan: WorkerPlan, state: State) -> State:
    """The first worker to store the time from which the source is read sets it for all."""
    connection, replicas = plan.connection, plan.replicas
    if plan.asked_since_us is not None:
        span_us = await agreed_span(connection, plan.asked_since_us, plan.since_is_now, replicas)
        assert span_us
        return origins.as_of(state, span_us[1], plan.rules.window_us)
    span_us = await agreed_span(connection, state.until_us, True, replicas, state.since_us)
    assert span_us
    since_us = span_us[1]
    # A running prefix moves on between two readings, and to read from further back does no harm.
    if since_us != state.until_us and (plan.state or since_us > state.until_us):
        raise ServiceError(
            f"this --prefix was begun from {Time.from_us(since_us)}, and the state goes on from "
            f"{Time.from_us(state.until_us)}. If it is the same --from-prefix, start again. "
            "If not, use a new --prefix."
        )
    state.until_us = since_us
    return state


async def _warn_of_gap(plan: WorkerPlan, partitions: list[TopicPartition], since_us: int) -> None:
    async with assigned_consumer(plan.connection) as consumer:
        for partition, first in (await consumer.beginning_offsets(partitions)).items():
            if first and await consumer.offset_at(partition, since_us) == first:
                _log.warning(
                    "rows from after the state's end may have expired from the source",
                    extra={"partition": partition.partition, "since": Time.from_us(since_us)},
                )


class _Partition:
    """The messages that give one partition of batches its graphs."""

    def __init__(
        self,
        plan: WorkerPlan,
        layout: TopicLayout,
        source: SourceTopic,
        number: int,
        graphs: Mapping[str, SavedGraph],
    ) -> None:
        self._plan, self._layout, self._source = plan, layout, source
        self._number, self._graphs = number, graphs
        self._store = BaselineStore(plan.settings, {})

    def baselines(self) -> list[Outgoing]:
        return [
            chunk
            for name, graph in self._graphs.items()
            for start_us, value in graph.baseline.items()
            for chunk in self._chunks("baselines", self._store.key(name, start_us), value)
        ]

    def open_rows(self) -> Iterator[Outgoing]:
        source, position = self._source, 0
        stamp = batches.Batch(time.time_ns() // 1000, source.partitions, batches.SAVED_ROWS, 0, [])
        room = min(self._layout.max_bytes["batches"] - FRAMING_BYTES, batches.MAX_BATCH_BYTES)
        for name, graph in self._graphs.items():
            if not graph.rows:
                continue
            rows = graph.rows.decoded()
            positions = np.arange(position, position := position + len(rows))
            rows = replace(rows, columns={**rows.columns, POSITION: positions})
            for begin in range(0, len(rows), _ROWS_PER_SECTION):
                some = StoredRows.of(compacted(rows[begin : begin + _ROWS_PER_SECTION]))
                for value in batches.messages_of([batches.Section(name, some)], stamp, room):
                    yield Outgoing(
                        self._plan.topics.batches, value, source.id.encode(), self._number
                    )

    def checkpoint(self, since_us: int) -> list[Outgoing]:
        plan, graphs = self._plan, self._graphs.items()
        # These have closed a window that some of the rows still to come are in.
        closed_us = {
            graph_key(name): graph.closed_us
            for name, graph in graphs
            if graph.rows or graph.closed_us > since_us
        }
        start = RestorePoint.of(0, AdmissionControl(plan.rules, closed_us=closed_us))
        checkpoint = Checkpoint(
            plan.source_topic,
            self._layout.task_count,
            start,
            [],
            start,
            memories={name: graph.history for name, graph in graphs if graph.history},
            baselines=self._store.index_of({n: (list(g.baseline), g.cut_us) for n, g in graphs}),
            source_id=self._source.id,
        )
        return self._chunks("checkpoints", b"latest", checkpoint.encode())

    def _chunks(self, name: str, key: bytes, value: bytes) -> list[Outgoing]:
        message = Outgoing(f"{self._plan.topics.prefix}.{name}", value, key, self._number)
        return split(message, self._layout.max_bytes[name])
