"""The units of time that do not count from 1970."""

from datetime import datetime
from typing import Any, NamedTuple

from stream_dense.notation.times import to_us


class Epoch(NamedTuple):
    """A count that starts at `start_us`, and rises by `per_us` each microsecond."""

    start_us: int
    per_us: int

    def time_us(self, count: Any) -> Any:
        """Convert a number, or an array of them."""
        return count // self.per_us + self.start_us


#: Those of .NET, of Windows and of browsers.
OTHER_EPOCHS = {
    "ticks": Epoch(to_us(datetime(1, 1, 1)), 10),
    "filetime": Epoch(to_us(datetime(1601, 1, 1)), 10),
    "webkit": Epoch(to_us(datetime(1601, 1, 1)), 1),
}
