"""A column, or a group of columns, that could be the time, and how it compares with another."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from itertools import pairwise

from stream_dense.sources.inference.profiles import Profile, epoch_seconds, number_in
from stream_dense.sources.inference.spellings import clock_digits
from stream_dense.sources.inference.table import Positions, Table
from stream_dense.sources.values import parts

HOUR, DAY = 3600, 86_400
_MONTH, _YEAR = 31 * DAY, 366 * DAY
_WIDEST_OFFSET = 14 * HOUR


@dataclass(frozen=True)
class TimeCandidate:
    """`values` are whole times, and `form` says how they are dates if they are digits.

    The least `rank` is the best claim. Its first part is the `TimeWord` of the name.
    """

    positions: Positions
    rank: tuple[int, ...]
    values: Profile
    form: str | None = None

    @cached_property
    def is_counter(self) -> bool:
        return self.values.is_numeric and not self.form and not self.values.is_epoch

    @cached_property
    def moments(self) -> list[list[datetime]]:
        """What each sampled row could mean."""
        if self.form or not self.values.is_numeric:
            return self.values.readings(self.form)
        seconds = (epoch_seconds(number_in(cell) or 0) for cell in self.values.spread)
        return [[datetime.fromtimestamp(each, UTC)] if each else [] for each in seconds]

    @cached_property
    def is_local(self) -> bool:
        return any(row[0].tzinfo is None for row in self.moments if row)

    @cached_property
    def grain(self) -> int:
        """The seconds that one value stands for."""
        found = [row[0] for row in self.moments if row]
        if not found or any(m.minute or m.second or m.microsecond for m in found):
            return 1
        if any(moment.hour for moment in found):
            return HOUR
        if any(moment.day > 1 for moment in found) or len(set(found)) == 1:
            return DAY
        return _MONTH if any(moment.month % 3 != 1 for moment in found) else _YEAR

    def contains(self, finer: "TimeCandidate") -> bool:
        """Whether the other time falls within this one, in every row."""
        # A day on the wall clock is not the day in UTC.
        slack = _WIDEST_OFFSET if self.grain >= DAY and not finer.is_local else 0
        is_month = self.grain == DAY and all(m.day == 1 for row in self.moments for m in row[:1])
        length = _MONTH if is_month else self.grain
        return any(self.moments) and all(
            any(-slack <= _seconds(b) - _seconds(a) < length + slack for a in own for b in other)
            for own, other in zip(self.moments, finer.moments, strict=True)
            if own
        )

    @cached_property
    def days(self) -> set[date]:
        return {row[0].date() for row in self.moments if row}

    def has(self, part: str, counter: "TimeCandidate") -> bool:
        """Whether the counter is this time's year or day of the month, give or take a zone."""
        shifts = [timedelta(seconds=_WIDEST_OFFSET * sign) for sign in (-1, 0, 1)]
        return all(
            any(getattr(m + by, part) == count for m in row if 1 < m.year < 9999 for by in shifts)
            for row, count in zip(self.moments, map(number_in, counter.values.spread), strict=True)
        )

    def keeps_order_with(self, other: "TimeCandidate") -> bool:
        """Whether this counter rises whenever the other time does."""
        rows = zip(other.moments, map(number_in, self.values.spread), strict=True)
        known = [(moments, count) for moments, count in rows if moments and count is not None]
        for reading in (0, -1):
            pairs = sorted((_seconds(moments[reading]), count) for moments, count in known)
            if all(before[1] <= after[1] for before, after in pairwise(pairs)):
                return len({count for _, count in pairs}) > 1 or len({at for at, _ in pairs}) < 2
        return False


def _seconds(moment: datetime) -> float:
    return (moment - datetime(1970, 1, 1, tzinfo=moment.tzinfo and UTC)).total_seconds()


def candidate_of(
    table: Table, positions: Positions, form: str | None, rank: tuple[int, ...] = ()
) -> TimeCandidate:
    columns = {role: table.columns[at] for role, at in positions.items()}
    if not parts.are_parted(columns):
        return TimeCandidate(positions, rank, columns["time"], form)
    digits = clock_digits(columns["time"]) if "time" in columns else None
    texts = parts.joined({role: column.spread for role, column in columns.items()}, form, digits)
    return TimeCandidate(positions, rank, Profile(texts))
