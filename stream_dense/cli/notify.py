"""`stream-dense notify`: alerts to chat, mail, a pager or a webhook."""

from collections.abc import Coroutine, Iterable
from typing import TYPE_CHECKING, Any

import click

from stream_dense.cli.alert_input import alerts_in_file, alerts_in_topic, chosen
from stream_dense.cli.console import say
from stream_dense.cli.help import TopicCommand
from stream_dense.cli.kafka_options import connection_from, kafka_options
from stream_dense.cli.options import Lines, config_option, option
from stream_dense.cli.service_options import pages_url_option
from stream_dense.notation.text import counted
from stream_dense.notation.times import SECOND_US, parse_duration
from stream_dense.settings.machine import require_unix

if TYPE_CHECKING:
    from stream_dense.records.alerts import Alert


@click.command("notify", cls=TopicCommand)
@click.argument("words", nargs=-1, metavar="[ALERTS]")
@option(
    "--to",
    type=Lines(),
    multiple=True,
    metavar="URL…",
    help="Apprise addresses, such as slack://A/B/C or json://HOST/PATH. "
    "To keep them out of the process list, set STREAM_DENSE_TO, with one on each line.",
)
@option("--id", metavar="ID", help="Send only this alert or case, and exit.")
@option(
    "--per-minute",
    type=click.IntRange(min=1),
    default=30,
    show_default=True,
    metavar="N",
    help="Alerts that get a message each. One more message sums up the rest.",
)
@option(
    "--retry-for",
    metavar="DURATION",
    help="Give up on a receiver after this long.  [default: 1m; following Kafka, never]",
)
@pages_url_option
@kafka_options
@config_option
def command(words: tuple[str, ...], **options: Any) -> None:
    """Send alerts to chat, mail, a pager or a webhook.

    ALERTS is what --alerts --json printed, or -. Without it, follow the alerts topic.

    \b
    Example:
      stream-dense notify alerts.jsonl --to json://127.0.0.1:9000/hook
      stream-dense notify --brokers 127.0.0.1:9092 --to slack://A/B/C
    """
    # An address in the wrong place must not be quoted as a file's name.
    files = [word for word in words if "://" not in word]
    addresses = dict.fromkeys([*filter(None, options["to"]), *(w for w in words if "://" in w)])
    if not addresses or len(files) > 1:
        raise click.UsageError("Give at most one file of alerts, and an address with --to.")
    if not files and options["brokers"] is None:
        raise click.UsageError("Give a file of alerts, or --brokers.")
    follows = not files and options["id"] is None
    retry_for = options["retry_for"] or (None if follows else "1m")
    retry_for_s = parse_duration(retry_for, "--retry-for") / SECOND_US if retry_for else None

    import asyncio

    from stream_dense.kafka.client.patches import patch_aiokafka
    from stream_dense.notifying.from_file import notify_of
    from stream_dense.notifying.from_topic import follow_alerts
    from stream_dense.notifying.receiver import DeliveryOptions, Receiver

    delivery = DeliveryOptions(options["pages_url"], options["per_minute"], retry_for_s, say)
    receivers = [Receiver(number, each, delivery) for number, each in enumerate(addresses, 1)]
    if follows:
        require_unix("notify --brokers")
        patch_aiokafka()
        sending = _until_stopped(follow_alerts(connection_from(options), receivers, say))
    else:
        alerts: Iterable[Alert] = (
            alerts_in_file(files[0]) if files else alerts_in_topic(connection_from(options))
        )
        # A file is checked whole, so that a second try repeats nothing.
        if files != ["-"] or options["id"]:
            alerts = chosen(alerts, options["id"])
        sending = notify_of(alerts, receivers)
    try:
        asyncio.run(sending)
    finally:
        for each in receivers:
            messages = counted(each.messages_sent, "message")
            say(f"Sent {counted(each.alerts_sent, 'alert')} to {each.name}, in {messages}.")


async def _until_stopped(work: Coroutine[Any, Any, None]) -> None:
    import asyncio
    import signal
    from contextlib import suppress

    task = asyncio.create_task(work)
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    with suppress(asyncio.CancelledError):
        await task
