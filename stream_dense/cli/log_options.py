"""The options of every command that reads logs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from stream_dense.cli.help import Topic
from stream_dense.cli.options import combined, names_option, option, where_option
from stream_dense.sources.options import MAX_EXPANSION, GivenReadOptions, ReadOptions

_reading, _selecting = partial(option, topic=Topic.READING), partial(option, topic=Topic.SELECTING)

log_options = combined(
    _reading(
        "--columns",
        metavar="LIST",
        help="Column order, such as time,source,target,_,weight; _ skips one.  [default: detected]",
    ),
    _reading(
        "--fields",
        metavar="ROLE=NAME,…",
        help="Columns or JSON keys by name, such as time=ts,source=from,target=to.",
    ),
    names_option,
    where_option,
    _selecting("--since", metavar="TIME", help="Only rows from this time on, such as 2026-03-01."),
    _selecting("--until", metavar="TIME", help="Only rows before this time."),
    _reading(
        "--time-unit",
        metavar="UNIT",
        help="Of numbers: s, ms, us, ns, excel, ticks, filetime or webkit.  [default: detected]",
    ),
    _reading("--timezone", metavar="ZONE", help="Of times with no offset.  [default: UTC]"),
    _reading("--date-order", metavar="dmy|mdy|ymd", help="How to read 01/02/2024."),
    _reading("--decimal", metavar="point|comma", help="How to read 1,234 and 1.234."),
    _reading("--separator", metavar="MARK", help="comma, semicolon, tab, bar, space or one mark."),
    _reading(
        "--quoting",
        metavar="STYLE",
        help='A quote in a cell: double (""), backslash (\\") or none.  [default: detected]',
    ),
    _reading("--encoding", metavar="NAME", help="Such as cp1251.  [default: detected]"),
    _reading("--sheet", metavar="NAME", help="The sheet of a workbook that holds the log."),
    _reading("--skip-bad-rows", is_flag=True, help="Skip and count unreadable rows."),
    option(
        "--max-expansion",
        topic=Topic.LIMITS,
        type=int,
        metavar="N",
        help=f"Refuse a file that unpacks to over N times its size.  [default: {MAX_EXPANSION}]",
    ),
)


def read_options_from(options: Mapping[str, Any]) -> ReadOptions:
    """The reading options among a command's options."""
    given: Any = {name: options.get(name) for name in GivenReadOptions.__annotations__}
    return ReadOptions.parse(**given)
