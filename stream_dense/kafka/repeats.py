"""Delivery is at least once. This makes it once, for all practical purposes, in bounded memory."""

from collections import OrderedDict

from stream_dense.records import Record
from stream_dense.records.base import record_id

REMEMBERED_FINALS = 100_000


class RepeatFilter:
    """Remembers the latest finals. A worker repeats only what followed its last checkpoint."""

    def __init__(self, capacity: int = REMEMBERED_FINALS) -> None:
        self._capacity = capacity
        self._closed_windows: OrderedDict[str, None] = OrderedDict()

    def is_news(self, record: Record) -> bool:
        """False once the window's final has passed: for a repeat, or a stale provisional record."""
        start_us, end_us = record.window.start.us, record.window.end.us
        window = record_id(record.kind, record.graph, start_us, end_us, record.settings)
        if window in self._closed_windows:
            self._closed_windows.move_to_end(window)
            return False
        if record.final:
            self._closed_windows[window] = None
            if len(self._closed_windows) > self._capacity:
                self._closed_windows.popitem(last=False)
        return True
