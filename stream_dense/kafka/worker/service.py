"""The worker's life: prepare, run both stages, and stop on a signal or a fault."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from stream_dense.alerts.rules import AlertRules
from stream_dense.analyses.registry import analyses_for
from stream_dense.engine import Engine, Jobs
from stream_dense.engine.warm_up import warm_up
from stream_dense.errors import InputError, ServiceError
from stream_dense.kafka.client.errors import UnreachableError, check_brokers, denial
from stream_dense.kafka.client.metadata import Inspector, inspecting
from stream_dense.kafka.client.patches import patch_aiokafka
from stream_dense.kafka.client.retries import retry
from stream_dense.kafka.marks import follow_marks, read_marks
from stream_dense.kafka.since import agreed_span
from stream_dense.kafka.worker.intake.forwarder import Intake
from stream_dense.kafka.worker.intake.source import SourceTopic
from stream_dense.kafka.worker.plan import (
    TopicLayout,
    WorkerPlan,
    create_own_source,
    prepare_topics,
)
from stream_dense.kafka.worker.starting.seeding import seed
from stream_dense.kafka.worker.state.lateness import warm_up_lateness
from stream_dense.kafka.worker.tasks.agent import Agent
from stream_dense.kafka.worker.tasks.alerting import Alerting
from stream_dense.kafka.worker.tasks.budget import MemoryBudget
from stream_dense.kafka.worker.tasks.manager import TaskManager
from stream_dense.kafka.worker.tasks.muting import MuteFile
from stream_dense.kafka.worker.tasks.recovery import reading
from stream_dense.kafka.worker.tasks.sink import Sink
from stream_dense.kafka.worker.tasks.task import TaskPlan
from stream_dense.kernels.jit import on_first_compile
from stream_dense.monitoring.logging import configure_logging
from stream_dense.monitoring.metrics import WorkerMetrics
from stream_dense.monitoring.options import ServiceOptions
from stream_dense.monitoring.server import serving
from stream_dense.notation.times import Time
from stream_dense.records.rejections import REASONS
from stream_dense.settings.machine import resident_bytes

# The last checkpoint only shortens the next replay, so it is not worth a long wait.
LAST_SAVE_TIMEOUT_S = 10
# Time for each client to leave its group, so that the partitions move at once.
_FAREWELL_TIMEOUT_S = 10
# After the clients have stopped, only a running kernel can hold up the exit.
_EXIT_TIMEOUT_S = 3
# The engine takes the GIL back after every kernel, and by default would wait 5 ms each time.
_SWITCH_INTERVAL_S = 0.0005

_log = logging.getLogger(__name__)


def run_worker(plan: WorkerPlan, service: ServiceOptions) -> None:
    """Runs until SIGTERM or SIGINT. It takes over the process's logging and signals."""
    Engine(plan.settings, analyses_for(plan.settings))  # Refuses senseless settings.
    mute_file = MuteFile(plan.mute, plan.settings.two_sided) if plan.mute else None
    with suppress(UnreachableError):
        asyncio.run(check_brokers(plan.connection))  # A wrong password gets one line, and no log.
    patch_aiokafka()
    configure_logging(service)
    if service.log_level != "debug":
        # In an outage it logs every retry, dozens a second. The worker says it once.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    metrics = WorkerMetrics(service, REASONS)
    for part in ("kernels", "intake", "engine"):
        metrics.health.waiting(part, "starting")
    with serving(metrics, service):
        asyncio.run(_serve(plan, metrics, mute_file))


def _log_thread_fault(loop: asyncio.AbstractEventLoop, fault: threading.ExceptHookArgs) -> None:
    # Faust's consumer thread ends in a cancellation if it is stopped while the broker is down.
    # A group join can keep it until the worker's loop has closed, which it then fails to notify.
    if not loop.is_closed() and not isinstance(fault.exc_value, asyncio.CancelledError):
        _log.error("a thread failed", exc_info=fault.exc_value)


async def _serve(plan: WorkerPlan, metrics: WorkerMetrics, mute_file: MuteFile | None) -> None:
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()
    threading.excepthook = partial(_log_thread_fault, loop)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    working = asyncio.create_task(_work(plan, metrics, mute_file))
    while not stopping.is_set() and not working.done():
        metrics.health.beat()
        metrics.health.log_readiness()
        await asyncio.wait([working], timeout=0.2)
    if not working.done():
        _log.info("stopping")
        _exit_within(LAST_SAVE_TIMEOUT_S + _FAREWELL_TIMEOUT_S, None)
        working.cancel()
        await asyncio.wait([working])
    fault = None if working.cancelled() else working.exception()
    if not fault and not stopping.is_set():
        # With status 0, a supervisor would not start it again.
        fault = ServiceError(
            "a stage of the worker ended unasked. Start it again, and report this."
        )
    _exit_within(_EXIT_TIMEOUT_S, fault)
    if fault:
        raise fault
    _log.info("stopped")


def _exit_within(seconds: float, fault: BaseException | None) -> None:
    """Nothing interrupts a kernel, nor Faust while it says goodbye to a broker that is down."""

    def exit_now() -> None:
        if fault:
            _log.error("stopped by a fault", extra={"cause": str(fault)})
        os._exit(0 if fault is None else 2 if isinstance(fault, InputError) else 1)

    last_resort = threading.Timer(seconds, exit_now)
    last_resort.daemon = True
    last_resort.start()


async def _prepare(plan: WorkerPlan) -> tuple[TopicLayout, SourceTopic]:
    """Refuse whatever can be seen to be wrong, before the intake writes anything."""
    await check_brokers(plan.connection)
    async with inspecting(plan.connection) as inspector:
        await _check_rights(plan, inspector)
        layout = await prepare_topics(plan)
        async with reading(plan, layout.task_count) as reader:
            source = SourceTopic(plan, *await reader.known_source())
        if not await source.exists(inspector):
            if source.partitions:
                raise source.deleted()
            if plan.source is None:
                await create_own_source(plan)
        await _check_rights(plan, inspector)  # Now of the topics that were absent, too.
    return layout, source


async def _check_rights(plan: WorkerPlan, inspector: Inspector) -> None:
    """Name all the rights that are missing. For an absent topic, a broker denies all or none."""
    topics = plan.topics
    needs = {
        plan.source_topic: ["Read"],
        topics.batches: ["Read", "Write"],
        topics.checkpoints: ["Read", "Write"],
        topics.rejected: ["Write"],
        **{topics.results(kind): ["Write"] for kind in plan.settings.find},
    }
    if plan.settings.baseline_us:
        needs[topics.baselines] = ["Read", "Write"]
    if plan.stores_since:
        needs[topics.since] = ["Read", "Write"]
    states = await inspector.topics(needs)
    missing = [
        f"{right} on the topic {topic}"
        for topic, rights in needs.items()
        for right in rights
        if right in states[topic].denied
    ]
    for group in (plan.intake_group, plan.engine_group):
        if not await inspector.may_join(group):
            missing.append(f"Read on the group {group}")
    if missing:
        raise denial(plan.connection, ", ".join(missing))


async def _work(plan: WorkerPlan, metrics: WorkerMetrics, mute_file: MuteFile | None) -> None:
    metrics.health.waiting("intake", "waiting for Kafka")
    layout, source = await retry(plan.connection, "start", lambda: _prepare(plan))
    if plan.has_origin:
        await retry(plan.connection, "start", lambda: seed(plan, layout, source, metrics.health))
    asked = plan.connection, plan.asked_since_us, plan.since_is_now, plan.replicas
    if span_us := await retry(plan.connection, "start", lambda: agreed_span(*asked)):
        _log.info("leaving out earlier rows", extra={"since": str(Time.from_us(span_us[1]))})
        plan = plan.with_since(*span_us)

    engine_thread = ThreadPoolExecutor(1, "engine")
    on_first_compile(lambda: _log.info("compiling kernels; this happens once"))
    await asyncio.get_running_loop().run_in_executor(engine_thread, warm_up, plan.settings)
    await asyncio.get_running_loop().run_in_executor(engine_thread, warm_up_lateness)
    metrics.health.ready("kernels")
    # Rows make many short-lived objects, and each full collection would walk all of Numba's.
    gc.freeze()

    analyses = analyses_for(plan.settings)
    jobs = Jobs(plan.settings.jobs)
    budget = MemoryBudget(plan.max_memory_bytes, resident_bytes(), jobs.count)
    task_plan = TaskPlan(
        plan.settings,
        analyses,
        plan.rules,
        plan.source_topic,
        layout.task_count,
        jobs,
        budget.claim,
    )
    sink, intake = Sink(plan, layout, metrics), Intake(plan, layout, source, metrics)
    await sink.alerts.prepare()
    rules = AlertRules(plan.alerts, plan.reading)
    metrics.marked_cases.set_function(lambda: len(rules.marks.history))
    await read_marks(plan.connection, rules.marks)
    alerting = Alerting(rules, metrics, mute_file=mute_file)
    manager = TaskManager(plan, task_plan, source, sink, metrics, engine_thread, budget, alerting)
    agent = Agent(plan, manager, metrics, lambda: intake.in_contact)
    _log.info("started", extra={"source": plan.source_topic, "find": ",".join(analyses)})
    stages = [asyncio.create_task(intake.run()), asyncio.create_task(agent.run())]
    stages.append(asyncio.create_task(follow_marks(plan.connection, rules.marks)))
    try:
        done, _ = await asyncio.wait(stages, return_when=asyncio.FIRST_COMPLETED)
        fault = done.pop().exception()
        _exit_within(_FAREWELL_TIMEOUT_S, fault)
        if fault:
            raise fault
    except asyncio.CancelledError:
        stages[0].cancel()
        try:
            async with asyncio.timeout(LAST_SAVE_TIMEOUT_S):
                await agent.commit(await manager.leave())
        except TimeoutError:
            _log.warning(
                "no time for a last checkpoint; the next start replays from the one before"
            )
        raise
    finally:
        jobs.stop()
        for stage in stages:
            if not stage.cancelling():
                stage.cancel()
        await asyncio.gather(*stages, sink.close(), return_exceptions=True)
