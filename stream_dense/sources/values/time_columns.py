"""An Arrow column of a spreadsheet's dates, converted at once, or None if that cannot be sure."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.kernels.arrays import Int64s
from stream_dense.notation.times import SECOND_US
from stream_dense.rows.arrow import numbers_in, text_bytes

# What spreadsheets write, such as 31.01.2024 15:04 or 1/31/2024 3:04:05 PM.
_DAY_AND_CLOCK = (
    r"^(?P<day>\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}) (?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d))?(?: (?P<half>[AP])M)?$"
)


def days_and_clocks(column: Any, midnight_us: Callable[[str, int], int | None]) -> Int64s | None:
    """Read local times. A block has few distinct days, so `midnight_us` reads each with care."""
    parts = pc.extract_regex(column, _DAY_AND_CLOCK)
    if parts.null_count:
        return None
    hours, minutes, seconds = (
        numbers_in(pc.ascii_lpad(parts.field(name), 2, "0").cast(pa.int64()), np.int64)
        for name in ("hour", "minute", "second")
    )
    letters, starts = text_bytes(parts.field("half"))
    if letters:
        if len(letters) < len(starts) - 1 or hours.max() > 12:
            return None
        hours = hours % 12 + 12 * (np.frombuffer(letters, np.uint8) == ord("P"))
    days = pc.dictionary_encode(parts.field("day"))
    day_of_row = numbers_in(days.indices, np.int32)
    first_rows = np.unique(day_of_row, return_index=True)[1].tolist()
    midnights_us = list(map(midnight_us, days.dictionary.to_pylist(), first_rows))
    if None in midnights_us:
        return None
    clocks_us = (hours * 3600 + minutes * 60 + seconds) * SECOND_US
    times_us: Int64s = np.array(midnights_us)[day_of_row] + clocks_us
    return times_us
