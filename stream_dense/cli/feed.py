"""`stream-dense feed`: a generated live stream, for trying the service and its alerts."""

from collections.abc import Iterable
from itertools import count
from typing import TYPE_CHECKING, Any

import click

from stream_dense.cli.kafka_options import connection_from, kafka_options
from stream_dense.cli.options import config_option, option
from stream_dense.cli.service_options import feed_service_options, service_options_from
from stream_dense.errors import InputError
from stream_dense.kafka.connection import Connection
from stream_dense.times import SECOND_US, Time, parse_duration

if TYPE_CHECKING:
    from stream_dense.monitoring.health import Health


@click.command("feed")
@option(
    "--rate",
    type=click.IntRange(1, 20_000),
    default=100,
    metavar="N",
    help="Random interactions a second, in each graph.  [default: 100]",
)
@option(
    "--burst-every",
    default="10m",
    metavar="DURATION",
    help="The first burst comes after a quarter of this. 0 means never.  [default: 10m]",
)
@option("--duration", metavar="DURATION", help="Stop after this long.  [default: never]")
@kafka_options
@feed_service_options
@config_option
def command(**options: Any) -> None:
    """Send a generated stream to Kafka in real time, for a demo.

    The graph `payments` has noise, a lasting group and planted bursts. `logins` has noise alone.

    \b
    Example:
      stream-dense feed --prefix demo --burst-every 5m
    """
    import asyncio
    import signal

    from stream_dense.monitoring.logs import configure_logging
    from stream_dense.monitoring.metrics import ServiceMetrics
    from stream_dense.monitoring.server import serving

    connection, service = connection_from(options), service_options_from(options)
    period = _seconds(options["burst_every"], "--burst-every")
    duration = options["duration"]
    seconds = count() if duration is None else range(_seconds(duration, "--duration"))
    bursts = (period > 0 and second % period == period // 4 for second in seconds)

    async def until_stopped() -> None:
        sending = asyncio.create_task(_send(connection, options["rate"], bursts, metrics.health))
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, sending.cancel)
        await asyncio.wait([sending])
        if not sending.cancelled():
            sending.result()

    configure_logging(service)
    metrics = ServiceMetrics("feed")
    with serving(metrics, service):
        asyncio.run(until_stopped())


def _seconds(text: str, flag: str) -> int:
    seconds, rest_us = divmod(parse_duration(text, flag), SECOND_US)
    if rest_us:
        raise InputError(f"{flag}: the feed moves a second at a time. Give whole seconds.")
    return seconds


async def _send(
    connection: Connection, rate: int, bursts: Iterable[bool], health: "Health"
) -> None:
    """`bursts` says of each second whether it has a burst."""
    import asyncio
    import logging
    import time

    from stream_dense.kafka.publish import publishing
    from stream_dense.monitoring.feed import EVENTFUL_GRAPH, one_second

    async with publishing(connection, speed=None) as publisher:
        for second, burst in enumerate(bursts, int(time.time())):
            # A second is sent once it is over, so that no row is in the future.
            await asyncio.sleep(second + 1 - time.time())
            await publisher.send(one_second(second, rate, burst).items(), lambda _rows: None)
            health.ready("feed")
            health.beat()
            if burst:
                facts = {"graph": EVENTFUL_GRAPH, "start": Time.from_us(second * SECOND_US)}
                logging.getLogger(__name__).info("burst planted", extra=facts)
