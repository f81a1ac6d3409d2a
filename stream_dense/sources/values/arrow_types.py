"""Arrow columns whose meaning is not in their storage: periods, UUIDs and nested fields."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.rows.arrow import Column, number_array, numbers_in
from stream_dense.rows.blocks import spelled_bytes, taken
from stream_dense.sources.options import MAX_DEPTH

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
# NumPy's unit for each of pandas' frequencies, in their old and new spellings.
_PERIOD_UNITS = {"M": "M", "D": "D", "H": "h", "T": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_PERIOD_UNITS |= {"h": "h", "min": "m", "s": "s", "ms": "ms", "us": "us", "ns": "ns"}


def flattened(name: str, column: Any, depth: int = 1) -> Iterator[tuple[str, Any]]:
    """A column, or the fields inside it under names such as `user.id`."""
    if isinstance(column, list) or not pa.types.is_struct(column.type) or depth > MAX_DEPTH:
        yield name, column
        return
    for field, inner in zip(column.type, column.flatten(), strict=True):
        yield from flattened(f"{name}.{field.name}", plain(inner, field.metadata), depth + 1)


def plain(column: Any, metadata: dict[bytes, bytes] | None = None) -> Any:
    """An Arrow array of an ordinary type, or a list.

    An extension type that is not registered, as pandas' are not until it is imported, is in the
    field's `metadata`.
    """
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    metadata = metadata or {}
    extension = metadata.get(b"ARROW:extension:name", b"").decode(errors="replace")
    details = metadata.get(b"ARROW:extension:metadata", b"")
    if isinstance(column, pa.ExtensionArray):
        extension = column.type.extension_name
        details = getattr(column.type, "__arrow_ext_serialize__", bytes)()
        column = column.storage
    if extension == "pandas.period":
        return _period_starts(column, details)
    if pa.types.is_run_end_encoded(column.type):
        return column.to_pylist()
    if pa.types.is_fixed_size_binary(column.type):
        return [cell and spelled_bytes(cell) for cell in column.to_pylist()]
    return column


def originals_in(
    names: Sequence[str], columns: Iterable[Column], rows: list[int]
) -> list[dict[str, Any]]:
    """These rows of typed columns, as Python values."""
    own = (taken(column, np.array(rows, np.int64)) for column in columns)
    values = (each if isinstance(each, list) else each.to_pylist() for each in own)
    return [dict(zip(names, row, strict=True)) for row in zip(*values, strict=True)]


def _period_starts(column: Any, details: bytes) -> Any:
    """pandas stores a period as its number, counted from the one that holds 1970-01-01."""
    numbers = numbers_in(column.cast(pa.int64()), np.int64)
    try:
        unit, _, anchor = re.sub(r"^\d+", "", json.loads(details)["freq"]).partition("-")
        if unit in ("Y", "A", "Q"):
            months = numbers * (3 if unit == "Q" else 12) + _MONTHS.index(anchor or "DEC") - 11
            starts = months.view("M8[M]")
        elif unit == "W":
            starts = (7 * numbers - 10 + (_WEEKDAYS.index(anchor or "SUN") + 1) % 7).view("M8[D]")
        else:
            starts = numbers.view(f"M8[{_PERIOD_UNITS[unit]}]")
    except (ValueError, LookupError, TypeError):
        return [f"period {number}" for number in numbers.tolist()]
    times = number_array(starts.astype("M8[us]"))
    return pc.if_else(column.is_valid(), times, pa.nulls(len(times), times.type))
