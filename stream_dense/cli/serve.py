"""`stream-dense serve`: live pages from the topics."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stream_dense.cli.explain import search_source, source_option
from stream_dense.cli.help import TopicCommand
from stream_dense.cli.kafka_options import connection_from, kafka_options
from stream_dense.cli.message_options import encoding_options, input_format_from
from stream_dense.cli.options import config_option, option
from stream_dense.cli.service_options import logging_options, pages_url_option, service_options_from
from stream_dense.pages.options import PASSWORD_VARIABLE, PagesOptions
from stream_dense.settings.machine import require_unix

if TYPE_CHECKING:
    from stream_dense.alerts.evidence import Evidence
    from stream_dense.pages.rows import RowSearch

_DEFAULTS = PagesOptions()
# Each alert says how its rows were read.
_PLAIN_READING = {"time_unit": None, "fields": None, "where": (), "graph_from_key": False}


@click.command("serve", cls=TopicCommand)
@option(
    "--port",
    type=click.IntRange(0, 65_535),
    default=_DEFAULTS.port,
    show_default=True,
    metavar="PORT",
    help="0 takes any free port.",
)
@option(
    "--host",
    default=_DEFAULTS.host,
    show_default=True,
    metavar="ADDRESS",
    help="Where to listen. Beyond loopback it needs a password.",
)
@option(
    "--pages-password-file",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help=f"Or set {PASSWORD_VARIABLE}.",
)
@pages_url_option
@option("--allow-marks", is_flag=True, help="Let people mark cases as real or harmless.")
@option("--show-rows", is_flag=True, help="Show each case's rows, from the topic that has them.")
@source_option
@encoding_options
@kafka_options
@logging_options
@config_option
def command(**options: Any) -> None:
    """Serve live pages: cases, findings and a search for a node.

    \b
    Example:
      stream-dense serve
      stream-dense serve --brokers kafka:9092 --allow-marks --show-rows
    """
    require_unix("serve")
    connection = connection_from(options)
    names = ("host", "port", "pages_url", "pages_password_file", "allow_marks")
    pages = PagesOptions.parse(*(options[name] for name in names))
    search_rows = _row_search(options) if options["show_rows"] else None

    import asyncio

    from stream_dense.kafka.client.patches import patch_aiokafka
    from stream_dense.monitoring.logging import configure_logging
    from stream_dense.pages.service import serve

    patch_aiokafka()
    configure_logging(service_options_from(options))
    asyncio.run(serve(connection, pages, search_rows))


def _row_search(options: Mapping[str, Any]) -> "RowSearch":
    from stream_dense.api.explaining import searches_for

    plain = {**_PLAIN_READING, **options}
    input_format_from(plain)  # So that a wrong option is refused at the start.

    async def search_rows(evidence: Sequence["Evidence"]) -> None:
        for reading, search in searches_for(evidence, options):
            await search_source(plain | reading, search, lambda done, total: None)

    return search_rows
