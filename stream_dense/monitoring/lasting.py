"""The rule for a lasting group that grows or dissolves.

Only finals count. Early in a window few snapshots have finished, and any group seems to last.
"""

from typing import Literal

import msgspec

from stream_dense.monitoring.bursts import MIN_WINDOWS
from stream_dense.records import BffRecord, Group

Change = Literal["grew", "dissolved"]

RECENT_WINDOWS = 7
GROWTH = 1.5
# Noise moves a degree by one. Under two, a group is no more than a few pairs.
MIN_DEGREES = 2
MIN_NEW_MEMBERS = 3


def best_groups(record: BffRecord) -> dict[str, Group]:
    """The first group of each objective."""
    return {group.objective: group for group in reversed(record.groups)}


class LastingHistory(msgspec.Struct, array_like=True):
    """One graph's past: the value and size of the lasting group in each of its recent windows."""

    settings: str = ""
    learned_until_us: int | None = None
    values: list[float] = []
    sizes: list[int] = []

    def judge(self, record: BffRecord) -> Change | None:
        """How the group of the strictest objective differs from its recent past, if it does."""
        if not record.final:
            return None
        if (settings := repr(sorted(record.settings.items()))) != self.settings:
            self.settings, self.learned_until_us, self.values, self.sizes = settings, None, [], []
        if self.learned_until_us is not None and record.window.start.us < self.learned_until_us:
            return None
        group = best_groups(record).get(str(record.settings["objective"]).partition(",")[0])
        value, size = (group.value, len(group.nodes)) if group and group.value else (0.0, 0)
        change = self._change(value, size) if len(self.values) >= MIN_WINDOWS else None
        self.values = [*self.values, value][-RECENT_WINDOWS:]
        self.sizes = [*self.sizes, size][-RECENT_WINDOWS:]
        self.learned_until_us = record.window.end.us
        return change

    def _change(self, value: float, size: int) -> Change | None:
        held, highest, largest = min(self.values[-MIN_WINDOWS:]), max(self.values), max(self.sizes)
        if value <= min(held / 2, held - MIN_DEGREES):
            return "dissolved"
        tighter = value >= max(highest * GROWTH, highest + MIN_DEGREES)
        # A looser group is nearly always larger, so size counts only where the value has held.
        larger = size >= max(largest * GROWTH, largest + MIN_NEW_MEMBERS)
        return "grew" if tighter or (larger and MIN_DEGREES <= held <= value) else None
