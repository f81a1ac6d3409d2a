"""Noticing that a log's amounts are in several currencies or tokens."""

import re
import shlex

from stream_dense.notation.text import printable
from stream_dense.rows.amounts import amount_in
from stream_dense.sources.inference.table import Positions, Table
from stream_dense.sources.origin import Origin

_NAME = re.compile(
    r".*(?:currency|ccy|währung|devise|moneda)(?:code|id|iso)?|curr?|denom|symbol|contractaddress"
    r"|(?:token|asset|coin)(?:symbol|name|id|type|code|address|contract)?"
)
_CODES = frozenset(["USD", "EUR", "GBP", "JPY", "CNY", "CHF", "INR", "BTC", "ETH", "USDT", "USDC"])


def warn_of_currencies(table: Table, positions: Positions, origin: Origin) -> None:
    """They are beside the amounts, or in a column known by its name or by two codes in it."""
    filtered = {condition.field for condition in origin.options.where}
    for at, column in enumerate(table.columns):
        name, values = table.header[at].strip(), {cell.upper() for cell in column.distinct if cell}
        remedy = f"--fields {shlex.quote(printable(f'graph={name}'))}, or keep one with --where"
        if at == positions.get("weight") and "graph" not in positions and filtered <= {name}:
            values = {amount_in(cell).currency for cell in column.distinct} - {""}
            remedy = "a column of currencies, and --fields graph=NAME"
        elif at in positions.values() or name in filtered:
            continue
        elif not _NAME.fullmatch(re.sub(r"[\W_]+", "", name[:100].casefold())):
            values &= _CODES
            remedy = remedy if name else "graph in its place in --columns"
        if len(values) > 1:
            origin.warn(
                "currencies",
                f"{table.shown(at)} shows several currencies or tokens, and flows compares their "
                f"amounts as if they were one. Keep them apart with {remedy}.",
            )
