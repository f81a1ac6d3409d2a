"""`stream-dense worker`: the streaming service."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from stream_dense.analyses.registry import WORKER_KINDS, WORKER_WINDOW
from stream_dense.cli.help import Topic, TopicCommand
from stream_dense.cli.kafka_options import connection_from, kafka_options
from stream_dense.cli.message_options import encoding_options, input_format_from
from stream_dense.cli.options import (
    Decorator,
    OnlyOnce,
    analysis_options,
    config_option,
    names_option,
    option,
    settings_from,
    state_option,
    where_option,
)
from stream_dense.cli.service_options import (
    alert_options_from,
    service_options_from,
    worker_service_options,
)
from stream_dense.errors import InputError
from stream_dense.notation.sizes import parse_size
from stream_dense.notation.text import quoted
from stream_dense.notation.times import SECOND_US, format_duration, parse_duration
from stream_dense.settings.machine import available_bytes, require_unix
from stream_dense.sources.options import ReadOptions, is_now, recorded_reading

if TYPE_CHECKING:
    from stream_dense.kafka.worker.plan import WorkerPlan

_TOPIC = re.compile(r"[A-Za-z0-9_.-]{1,249}")
_SHORTEST_PAUSE_US = SECOND_US // 10
_CLOSE_AFTER_US = 15 * 60 * SECOND_US
_SHARE_OF_MEMORY = 0.8

_reading = partial(option, topic=Topic.READING)
_with_default = partial(option, show_default=True)


def _count(flag: str, default: int | None, most: int, topic: Topic, text: str) -> Decorator[Any]:
    kind = click.IntRange(1, most)
    return _with_default(flag, type=kind, metavar="N", default=default, topic=topic, help=text)


def _duration(flag: str, default: str | None, topic: Topic, text: str) -> Decorator[Any]:
    return _with_default(flag, metavar="DURATION", default=default, topic=topic, help=text)


@click.command("worker", cls=TopicCommand)
@option(
    "--source",
    cls=OnlyOnce,
    metavar="TOPIC",
    help="Read this topic.  [default: PREFIX.interactions]",
)
@option(
    "--fields",
    metavar="ROLE=NAME,…",
    help="The names of its messages' fields, such as time=ts,source=from.id,target=to.id.",
)
@analysis_options(
    find=",".join(WORKER_KINDS),
    window=WORKER_WINDOW,
    grace="1m",
    late="window",
    emit_every="1m",
)
@kafka_options
@state_option("A new prefix starts from what replay --state left there, so it can alert at once.")
@option(
    "--from-prefix",
    metavar="PREFIX",
    topic=Topic.TOPICS,
    help="A new prefix starts from that one's baselines, cases and marks. With --since, it "
    "computes the windows from then on again.",
)
@_reading("--graph-from-key", is_flag=True, help="With no graph field, the message key names it.")
@_reading("--time-unit", metavar="s|ms|us|ns", help="Of numeric times.  [default: detected]")
@names_option
@where_option
@option(
    "--since",
    metavar="TIME|now",
    topic=Topic.SELECTING,
    help="Skip earlier rows. The first worker of a --prefix sets this for good.",
)
@encoding_options
@_duration(
    "--quiet-after", "1s", Topic.WINDOWS, "Stop waiting for a partition with no rows for this long."
)
@_duration(
    "--close-after",
    None,
    Topic.WINDOWS,
    "How long a graph must be silent before the wall clock closes its window.  "
    "[default: 15m, or the window if that is shorter]",
)
@_duration("--max-ahead", "10m", Topic.WINDOWS, "Reject a time further ahead of the wall clock.")
@option(
    "--max-memory",
    metavar="SIZE",
    topic=Topic.LIMITS,
    help="For the whole worker, such as 8GB. At this limit it refuses its largest window.  "
    f"[default: {_SHARE_OF_MEMORY:.0%} of its container's or machine's]",
)
@_count(
    "--max-provisional-nodes",
    1_000,
    10**9,
    Topic.LIMITS,
    "A record of an open window cuts a larger group short.",
)
@_count(
    "--max-graphs",
    2_000,
    50_000,
    Topic.LIMITS,
    "Open graphs, in each partition of the batches topic.",
)
@_count(
    "--max-waiting",
    20_000_000,
    10**9,
    Topic.LIMITS,
    "Rows that wait to be put in order, in each such partition.",
)
@_count(
    "--partitions",
    6,
    1_000,
    Topic.TOPICS,
    "Of the topics that it creates, and so the most workers.",
)
@_count(
    "--replicas",
    None,
    100,
    Topic.TOPICS,
    "Of the topics that it creates.  [default: 3, or every broker]",
)
@_duration(
    "--checkpoint-every", "5s", Topic.TOPICS, "A crash repeats the records of about this long."
)
@worker_service_options
@config_option
def command(**options: Any) -> None:
    """Run the streaming service on Kafka.

    It reads interactions, and writes records and alerts. Workers with the same --prefix share the
    load. Give them all the same options.

    \b
    Example:
      stream-dense worker --window 1h
      stream-dense worker --source payments --fields time=ts,source=from,target=to
    """
    require_unix("worker")
    # Arrow reads this as it loads. Its own allocator would keep over 100 MB more.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    plan, service = _plan_from(options), service_options_from(options)
    given = click.get_current_context().get_parameter_source("partitions")
    plan = replace(plan, asks_partitions=given is not ParameterSource.DEFAULT)

    from stream_dense.kafka.worker.service import run_worker

    run_worker(plan, service)


def _plan_from(options: Mapping[str, Any]) -> "WorkerPlan":
    settings = settings_from(options)
    connection = connection_from(options)
    source = options["source"]
    if source is not None and not _TOPIC.fullmatch(source):
        raise InputError(f"--source cannot be {quoted(source)}. Give the name of one topic.")
    if (other := options["from_prefix"]) is not None:
        if options["state"]:
            raise InputError("--state and --from-prefix both say where to start. Keep one.")
        if other == connection.prefix or not _TOPIC.fullmatch(other):
            raise InputError(
                f"--from-prefix cannot be {quoted(other)}. Give the old prefix, and a new --prefix."
            )
    assert settings.window_us is not None
    close_after_us = min(_CLOSE_AFTER_US, settings.window_us)
    if options["close_after"] is not None:
        close_after_us = parse_duration(options["close_after"], "--close-after")
    max_memory_bytes = int(_SHARE_OF_MEMORY * available_bytes())
    if options["max_memory"] is not None:
        max_memory_bytes = parse_size(options["max_memory"], "--max-memory")
    reading = ReadOptions.parse(since=options["since"], time_unit=options["time_unit"])

    from stream_dense.kafka.worker.plan import WorkerPlan
    from stream_dense.kafka.worker.state.watermarks import MAX_RESTING_GRAPHS, Rules

    rules = Rules(
        window_us=settings.window_us,
        hop_us=settings.hop_us or settings.window_us,
        grace_us=settings.grace_us or 0,
        quiet_us=_pause_us(options["quiet_after"], "--quiet-after"),
        max_ahead_us=parse_duration(options["max_ahead"], "--max-ahead"),
        max_graphs=options["max_graphs"],
        max_waiting=options["max_waiting"],
        late_by_window=settings.late_by_window,
        close_after_us=close_after_us,
        max_resting=max(MAX_RESTING_GRAPHS, 10 * options["max_graphs"]),
    )
    return WorkerPlan(
        connection=connection,
        settings=settings,
        rules=rules,
        source=source,
        input_format=input_format_from(options, settings.columns),
        partitions=options["partitions"],
        replicas=options["replicas"],
        checkpoint_every_s=_pause_us(options["checkpoint_every"], "--checkpoint-every") / SECOND_US,
        alerts=alert_options_from(options),
        max_memory_bytes=max_memory_bytes,
        max_provisional_nodes=options["max_provisional_nodes"],
        asked_since_us=reading.since_us if reading.has_span else None,
        since_is_now=is_now(options["since"]),
        reading=recorded_reading(options),
        mute=options["mute"],
        state=options["state"],
        from_prefix=other,
    )


def _pause_us(value: str, flag: str) -> int:
    pause_us = parse_duration(value, flag)
    if pause_us < _SHORTEST_PAUSE_US:
        least = format_duration(_SHORTEST_PAUSE_US)
        raise InputError(f"{flag} cannot be {quoted(value)}. Give {least} or more.")
    return pause_us
