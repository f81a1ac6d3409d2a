"""The first stage: reads the source topic, and writes batches, markers and rejections."""

import asyncio
import logging
import time
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, zip_longest

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition, errors

from stream_dense.kafka.client.consumer import AssignedConsumer, assigned_consumer
from stream_dense.kafka.client.errors import UnreachableError
from stream_dense.kafka.client.metadata import Inspector, inspecting
from stream_dense.kafka.client.producer import FRAMING_BYTES, Outgoing
from stream_dense.kafka.client.retries import retry, stop_client
from stream_dense.kafka.messages import Decoded, MessageDecoder
from stream_dense.kafka.worker.intake.end_offsets import EndOffsets
from stream_dense.kafka.worker.intake.source import SourceTopic
from stream_dense.kafka.worker.plan import (
    FETCH_WAIT_MS,
    HEARTBEAT_S,
    MAX_POLL_INTERVAL_S,
    SESSION_TIMEOUT_S,
    TopicLayout,
    WorkerPlan,
)
from stream_dense.kafka.worker.rejections import RejectionLog, rejection_messages
from stream_dense.kafka.worker.sender import WorkerSender
from stream_dense.kafka.worker.state import batches
from stream_dense.monitoring.metrics import WorkerMetrics
from stream_dense.monitoring.stalls import Stalls
from stream_dense.notation.times import MIN_TIME_US
from stream_dense.records.rejections import Rejection, reject_input

# While it keeps up, the intake lets rows gather for this long. Fewer batches replay faster.
POLL_S = 0.1
# Each batch has a fixed cost in every stage, so a busy intake rests this many times as long as it
# worked, up to so long.
_REST_PER_WORK, _LONGEST_REST_S = 4, 0.4
# Large, to make large batches of a backlog, yet markers and commits still come between polls.
_MESSAGES_PER_POLL = 20_000
# These two bound what is packed and held before it is written.
_BYTES_PER_STEP = 1024 * 1024
_REJECTIONS_PER_STEP = 10_000
# A crash forwards the input of about this long again.
_COMMIT_EVERY_S = 1
# Under the default limit of a topic, a megabyte, and large enough to compress well.
_PRODUCER_BATCH_BYTES = 256 * 1024
# Under the session timeout, so that an unanswered commit cannot cost the membership.
_REQUEST_TIMEOUT_S = 5
# While transactions hold its partitions, an empty marker this often shows that the intake lives.
_HELD_MARKER_EVERY_S = 5

_log = logging.getLogger(__name__)


def wall_us() -> int:
    return time.time_ns() // 1000


class Intake(ConsumerRebalanceListener):  # type: ignore[misc]
    """Forwards each source partition in order and with no gaps, so one mark tells its repeats."""

    def __init__(
        self, plan: WorkerPlan, layout: TopicLayout, source: SourceTopic, metrics: WorkerMetrics
    ) -> None:
        self._plan, self._task_count, self._metrics = plan, layout.task_count, metrics
        self._source, self._stalls = source, Stalls("source", metrics.health)
        room = layout.max_bytes["batches"] - FRAMING_BYTES
        self._max_batch_bytes = max(min(batches.MAX_BATCH_BYTES, room), 1)
        self._topic, self._decoder = plan.source_topic, MessageDecoder(plan.input_format)
        self._sender = WorkerSender(plan, layout, metrics.health, "intake", _PRODUCER_BATCH_BYTES)
        # One thread, since a step that was given up may still be using the decoder.
        self._packer = ThreadPoolExecutor(1, "intake")
        self._rejection_log = RejectionLog()
        self._end_offsets = EndOffsets(plan.rules.quiet_us)
        self._consumer: AIOKafkaConsumer
        self._inspector: Inspector
        # It reads nothing. The other's end offsets would stop short at an open transaction.
        self._uncommitted: AssignedConsumer
        self._marked_at = 0.0
        # The next offset to forward, in each partition that is ours.
        self._forwarded: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._is_member = self._is_placed = False
        self.in_contact = False

    async def run(self) -> None:
        try:
            await self._decoder.start(self._metrics.health)
            await retry(self._plan.connection, "intake", self._session)
        finally:
            self._rejection_log.flush()
            await self._sender.close()

    async def on_partitions_revoked(self, _revoked: Collection[TopicPartition]) -> None:
        self._is_member = self._is_placed = False
        self._metrics.health.waiting("intake", "joining its group")
        await self._commit()

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._is_member, self._is_placed, self._forwarded = True, False, {}
        _log.info("intake assigned", extra={"partitions": sorted(tp.partition for tp in assigned)})

    async def _session(self) -> None:
        connection = self._plan.connection
        async with inspecting(connection) as self._inspector:
            await self._source.wait(self._inspector, self._metrics.health)
            async with assigned_consumer(connection) as self._uncommitted:
                await self._consume()

    async def _consume(self) -> None:
        self._is_member, self._is_placed, self._forwarded = False, False, {}
        self._consumer = AIOKafkaConsumer(
            **self._plan.connection.client_arguments(),
            client_id="stream-dense-intake",
            group_id=self._plan.intake_group,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=FETCH_WAIT_MS,
            metadata_max_age_ms=5_000,
            session_timeout_ms=SESSION_TIMEOUT_S * 1000,
            heartbeat_interval_ms=HEARTBEAT_S * 1000,
            max_poll_interval_ms=MAX_POLL_INTERVAL_S * 1000,
        )
        tracking = asyncio.create_task(self._track_end_offsets())
        try:
            await self._consumer.start()
            self._consumer.subscribe([self._topic], listener=self)
            committed_at = time.monotonic()
            while True:
                await self._poll_once()
                if time.monotonic() - committed_at >= _COMMIT_EVERY_S:
                    committed_at = time.monotonic()
                    await self._commit()
                if tracking.done():
                    tracking.result()
        finally:
            tracking.cancel()
            self._lose_contact("connecting")
            await self._commit()
            await stop_client(self._consumer)

    async def _confirm_source(self) -> None:
        """Requests go by name. Call it after one, to know that the answer was of the same topic."""
        if not await self._source.exists(self._inspector):
            raise UnreachableError("the source topic is gone")

    async def _poll_once(self) -> None:
        if self._is_member and not self._is_placed:
            await self._find_places()
        began = time.monotonic()
        try:
            fetched = await self._consumer.getmany(
                timeout_ms=POLL_S * 1000, max_records=_MESSAGES_PER_POLL
            )
        except (errors.NoOffsetForPartitionError, errors.OffsetOutOfRangeError):
            await self._commit()
            self._is_placed, fetched = False, {}
        if not self._is_placed:
            return  # What was fetched is fetched again.
        forwarded, fetched_at = self._forwarded, time.monotonic()
        # Past the last message, if the markers of a transaction follow it.
        positions = {tp: await self._consumer.position(tp) for tp in forwarded}
        messages = list(chain.from_iterable(fetched.values()))
        if messages:
            await self._confirm_source()
        await self._decoder.prepare(messages)
        if messages:
            await self._forward_all(self._decoder.decode(messages))
        forwarded |= positions
        news = self._end_offsets.caught_up_us({tp.partition: at for tp, at in positions.items()})
        if news or (time.monotonic() - self._marked_at > _HELD_MARKER_EVERY_S and self._held()):
            outage_us, self._marked_at = self._end_offsets.outage_us, time.monotonic()
            await self._tell_all(batches.Marker(wall_us(), self._partitions(), news, outage_us))
        if fetched and sum(map(len, fetched.values())) < _MESSAGES_PER_POLL and self._keeps_up():
            rest_s = min(_REST_PER_WORK * (time.monotonic() - fetched_at), _LONGEST_REST_S)
            await asyncio.sleep(max(POLL_S - (time.monotonic() - began), rest_s))

    def _keeps_up(self) -> bool:
        return self._behind().keys() <= self._held()

    def _behind(self) -> dict[TopicPartition, int]:
        """The next offset to forward, in each partition that has more."""
        ends, places = self._end_offsets.ends, self._forwarded.items()
        return {tp: at for tp, at in places if at < ends.get(tp.partition, 0)}

    def _held(self) -> set[TopicPartition]:
        """The partitions that are forwarded up to an open transaction, as of their last fetch."""
        consumer, assigned = self._consumer, self._consumer.assignment()
        return {
            tp
            for tp, offset in self._forwarded.items()
            if tp in assigned and consumer.last_stable_offset(tp) == offset < consumer.highwater(tp)
        }

    def _partitions(self) -> int:
        known = self._consumer.partitions_for_topic(self._topic) or ()
        return max(
            len(known),
            self._source.partitions,
            len(self._end_offsets.ends),
            *(tp.partition + 1 for tp in self._forwarded),
            1,
        )

    async def _forward_all(self, decoded: Iterator[Decoded]) -> None:
        """Each step is packed while the one before it is being written."""
        loop = asyncio.get_running_loop()
        packing = loop.run_in_executor(self._packer, self._pack_some, decoded)
        while any(step := await packing):
            packing = loop.run_in_executor(self._packer, self._pack_some, decoded)
            await self._forward(*step)

    def _pack_some(
        self, decoded: Iterator[Decoded]
    ) -> tuple[list[list[Outgoing]], list[Rejection]]:
        """Go on decoding. Gives runs of batches, each of which must be written in order."""
        runs: dict[tuple[int, int], list[Outgoing]] = {}
        rejections, size = list[Rejection](), 0
        for each in decoded:
            rejections += each.rejections
            stamp = batches.Batch(wall_us(), self._partitions(), each.partition, 0, [])
            limits = self._task_count, self._max_batch_bytes
            for task_id, values in batches.pack(each.rows, each.closes, stamp, *limits).items():
                run = runs.setdefault((each.partition, task_id), [])
                run += (self._outgoing(value, task_id) for value in values)
                size += sum(map(len, values))
            if size >= _BYTES_PER_STEP or len(rejections) >= _REJECTIONS_PER_STEP:
                break
        self._decoder.unseen.warn(time.monotonic())
        self._metrics.filtered(self._decoder.take_filtered())
        return list(runs.values()), rejections

    async def _forward(self, runs: list[list[Outgoing]], rejections: list[Rejection]) -> None:
        await self._sender.insist(rejection_messages(self._plan.topics.rejected, rejections))
        self._rejection_log.note(rejections)
        for rejection in rejections:
            self._metrics.rejected(rejection.reason)
        # Were a batch to fail and the next to land, the mark would pass over rows never seen.
        for wave in zip_longest(*runs):
            await self._sender.insist([message for message in wave if message])

    async def _tell_all(self, message: batches.BatchesMessage) -> None:
        value = batches.encode(message)
        await self._sender.insist([self._outgoing(value, n) for n in range(self._task_count)])

    def _outgoing(self, value: bytes, task_id: int) -> Outgoing:
        return Outgoing(self._plan.topics.batches, value, self._source.id.encode(), task_id)

    async def _find_places(self) -> None:
        """Go to the committed offsets. Where there is none in range, say so and start over."""
        consumer, forwarded, self._is_placed = self._consumer, self._forwarded, True
        partitions, places, asked_us = list(consumer.assignment()), {}, wall_us()
        committed = {tp: await consumer.committed(tp) for tp in partitions}
        firsts = await consumer.beginning_offsets(partitions)
        ends = await self._uncommitted.end_offsets(partitions)
        await self._confirm_source()
        for tp in partitions:
            places[tp] = offset = committed[tp]
            if offset is None or not firsts[tp] <= offset <= ends[tp]:
                await self._start_over(tp, offset, firsts[tp], ends[tp], asked_us)
                places[tp] = (
                    firsts[tp]
                    if offset is not None
                    else await self._first_wanted(tp, firsts[tp], ends[tp])
                )
        if self._is_placed:
            for tp, offset in places.items():
                consumer.seek(tp, offset)
            forwarded |= places
            self._committed = {}
            await self._commit()

    async def _first_wanted(self, tp: TopicPartition, first: int, end: int) -> int:
        """A row from before there would be further ahead of its message than `--max-ahead`."""
        since_us = self._plan.input_format.since_us
        if since_us == MIN_TIME_US:
            return first
        offset = await self._uncommitted.offset_at(tp, since_us - self._plan.rules.max_ahead_us)
        return end if offset is None else min(offset, end)

    async def _start_over(
        self, tp: TopicPartition, lost_at: int | None, first: int, end: int, asked_us: int
    ) -> None:
        if lost_at is not None:
            detail = (
                f"the messages from this offset on are gone, and reading goes on at {first}. "
                "Windows that may have held them get no final. Lengthen the topic's retention."
            )
            place = {"topic": tp.topic, "partition": tp.partition, "offset": lost_at}
            _log.error("input expired before it was read", extra=place)
            notice = reject_input("data_expired", detail, (tp.topic, tp.partition, lost_at, None))
            await self._forward([], [notice])
        partitions = max(self._partitions(), tp.partition + 1)
        lost = lost_at is not None
        await self._tell_all(batches.Restart(asked_us, partitions, tp.partition, first, end, lost))

    async def _commit(self) -> None:
        """A commit that fails costs some repeats, and no more."""
        offsets = dict(self._forwarded)
        if offsets and offsets != self._committed:
            with suppress(errors.KafkaError, TimeoutError):
                async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                    await self._consumer.commit(offsets)
                self._committed = offsets

    async def _track_end_offsets(self) -> None:
        while True:
            await asyncio.sleep(self._end_offsets.pause_s)
            if not self._is_member:
                continue
            asked_us = wall_us()
            try:
                ends = await self._find_ends()
            except (errors.KafkaError, OSError):
                if self.in_contact:
                    _log.warning(
                        "waiting for Kafka", extra={"task": "intake", "cause": "no answer"}
                    )
                self._lose_contact("Kafka does not answer")
                with suppress(errors.KafkaError, OSError):
                    await self._confirm_source()
                continue
            self.in_contact = True
            self._end_offsets.note(asked_us, wall_us(), ends)
            behind = self._behind()
            self._metrics.lag("intake", sum(ends[tp.partition] - at for tp, at in behind.items()))
            self._stalls.note(time.monotonic(), behind, self._held())
            if (
                self._is_member
                and self._is_placed
                and self._forwarded.keys() >= self._consumer.assignment()
            ):
                self._metrics.health.ready("intake")

    async def _find_ends(self) -> dict[int, int]:
        partitions = [TopicPartition(self._topic, n) for n in range(self._partitions())]
        async with asyncio.timeout(_REQUEST_TIMEOUT_S):
            ends = await self._uncommitted.end_offsets(partitions)
            await self._confirm_source()
        return {tp.partition: end for tp, end in ends.items()}

    def _lose_contact(self, reason: str) -> None:
        self.in_contact = False
        self._metrics.health.waiting("intake", reason)
        self._stalls.note(time.monotonic(), {})
