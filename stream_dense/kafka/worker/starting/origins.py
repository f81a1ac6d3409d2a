"""The state that a new prefix starts from."""

import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

from msgspec import structs

from stream_dense.alerts.marks import Marks
from stream_dense.errors import InputError
from stream_dense.kafka.client.scan import partition_count
from stream_dense.kafka.marks import stored_marks
from stream_dense.kafka.since import stored_span
from stream_dense.kafka.worker.plan import WorkerPlan
from stream_dense.kafka.worker.state.checkpoint import Checkpoint
from stream_dense.kafka.worker.tasks.recovery import reading
from stream_dense.notation.times import MAX_TIME_US, MIN_TIME_US, SECOND_US, Time
from stream_dense.state import histories
from stream_dense.state.baselines import BaselineStore
from stream_dense.state.folder import (
    Options,
    SavedGraph,
    State,
    StateFolder,
    difference,
    options_of,
)
from stream_dense.state.keys import graph_key
from stream_dense.state.marks import read_marks

_BASELINE_OPTIONS = ("window", "hop", "bipartite", "together", "names", "fields")
_OR_SINCE = "or add --since to start from that time with what still fits"

_log = logging.getLogger(__name__)


def of_folder(plan: WorkerPlan) -> tuple[State, Marks]:
    assert plan.state
    if (saved := StateFolder(plan.state).load()) is None:
        raise InputError(f"{plan.state}: has no state. Name a folder that replay --state wrote.")
    state, settings = saved.state, plan.settings
    own = options_of(settings, [], plan.input_format.naming, plan.input_format.fields)
    theirs, ours = (_deciding(each, plan) for each in (state.options, own))
    if set(settings.find) <= set(str(theirs["find"]).split(",")):
        theirs["find"] = ours["find"]
    if differs := difference(theirs, ours):
        _allow_only_with_since(plan, f"the state in {plan.state} {differs}")
    if not settings.baseline_us or any(theirs.get(n) != ours.get(n) for n in _BASELINE_OPTIONS):
        for graph in state.graphs.values():
            graph.baseline, graph.cut_us = {}, None
    is_ahead = state.until_us > time.time() * SECOND_US + plan.rules.max_ahead_us
    if is_ahead and plan.asked_since_us is None:
        raise InputError(
            f"the state in {plan.state} has a row at {Time.from_us(state.until_us - 1)}, and the "
            "worker would skip all before that. Give --since."
        )
    return state, read_marks(plan.state)


async def of_prefix(plan: WorkerPlan) -> tuple[State, Marks]:
    """Its workers may be running, since each checkpoint stands on its own.

    It has no open rows. They are read from the source again, from `until_us` on.
    """
    assert plan.from_prefix
    connection = replace(plan.connection, prefix=plan.from_prefix)
    other = replace(plan, connection=connection, source=None, from_prefix=None)
    count = await partition_count(connection, other.topics.checkpoints)
    state, store = State({}), BaselineStore(plan.settings, {})
    open_from_us, idle_from_us = list[int](), [MIN_TIME_US]
    async with reading(other, count) as reader:
        checkpoints = [await reader.last_checkpoint(number) for number in range(count)]
        wanted = checkpoints[: checkpoints[0].task_count] if count and checkpoints[0] else [None]
        if not all(wanted):
            raise InputError(
                f"{other.topics.checkpoints} lacks a checkpoint. Check --from-prefix, and let its "
                "workers run until they have saved."
            )
        if differs := _difference(plan, store, list(filter(None, wanted))):
            _allow_only_with_since(plan, f"the service under {plan.from_prefix} {differs}")
        for number, checkpoint in enumerate(filter(None, wanted)):
            values = await reader.baselines(number, store.keys(checkpoint.baselines))
            for name, graph, from_us, is_open in _graphs_in(checkpoint, store, values):
                state.graphs[name] = graph
                (open_from_us if is_open else idle_from_us).append(from_us)
    state.until_us = min(open_from_us, default=max(idle_from_us))
    state.until_us = min(max(state.until_us, MIN_TIME_US), MAX_TIME_US)
    if span_us := await stored_span(connection):
        state.since_us, state.until_us = span_us[0], max(state.until_us, span_us[0])
    return state, await stored_marks(connection, Marks())


def _graphs_in(
    checkpoint: Checkpoint, store: BaselineStore, values: Mapping[bytes, bytes]
) -> Iterator[tuple[str, SavedGraph, int, bool]]:
    """Each graph, the time from which its rows are still needed, and whether it has any."""
    admission, index = checkpoint.head.admission(), checkpoint.baselines
    rules, listed, has_expired = admission.rules, store.listed(index), False
    keys = [*admission.resting, *admission.watermarks, *admission.closed_us]
    for key, name in {graph_key(n): n for n in (*keys, *checkpoint.memories, *listed)}.items():
        watermark_us = admission.watermark_us(key)
        closed_us = rules.next_end_us(watermark_us) - rules.hop_us
        graph = SavedGraph(
            closed_us=max(closed_us, admission.closed_us.get(key, closed_us)),
            history=checkpoint.memories.get(name, b""),
            cut_us=index.cuts_us.get(name) if index and name in listed else None,
        )
        for start_us in listed.get(name, ()):
            value = values.get(store.key(name, start_us))
            # A baseline has no gap, so it begins after a window that has expired.
            graph.baseline = graph.baseline | {start_us: value} if value else {}
            has_expired |= not value
        if (own := admission.watermarks.get(key)) and own.steps:
            yield name, graph, rules.open_from_us(max(watermark_us, own.retained.oldest_us)), True
        else:
            yield name, graph, rules.open_from_us(watermark_us), False
    if has_expired:
        _log.warning("stored windows have expired, so some baselines are shorter")


def as_of(state: State, since_us: int, window_us: int) -> State:
    """For `--since`: only what closed by then, but every case, so that none alerts twice."""
    graphs = {
        name: SavedGraph(
            baseline={
                us: each for us, each in graph.baseline.items() if us + window_us <= since_us
            },
            cut_us=graph.cut_us,
            history=graph.history and histories.rewound(graph.history, since_us),
        )
        for name, graph in state.graphs.items()
    }
    return structs.replace(state, since_us=since_us, until_us=since_us, graphs=graphs)


def _deciding(options: Options, plan: WorkerPlan) -> Options:
    """Those on which the baselines and thresholds of the worker's analyses rest."""
    wanted = {"find", *_BASELINE_OPTIONS, *plan.settings.find}
    return {name: value for name, value in options.items() if name.partition(".")[0] in wanted}


def _difference(plan: WorkerPlan, store: BaselineStore, saved: list[Checkpoint]) -> str | None:
    if saved[0].source_topic != plan.source_topic:
        return f"has --source {saved[0].source_topic}"
    misfits = plan.settings.baseline_us and any(
        each.baselines and not store.fits(each.baselines) for each in saved
    )
    if misfits or not saved[0].head.admission().rules.same_windows(plan.rules):
        return "has another --window, --hop, --bipartite or --together"
    return None


def _allow_only_with_since(plan: WorkerPlan, difference: str) -> None:
    if plan.asked_since_us is None:
        raise InputError(f"{difference}. Give the same, {_OR_SINCE}.")
    _log.warning("starting from a state with other options", extra={"cause": difference})
