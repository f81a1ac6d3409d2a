"""Reading a file's or a table's values, where one value can settle how to read the others."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import numpy as np
import pyarrow as pa

from stream_dense.kernels.arrays import Int64s
from stream_dense.notation.text import is_missing, quoted
from stream_dense.notation.times import DAY_US, Time, detect_time_unit, to_us
from stream_dense.rows import scalars
from stream_dense.rows.amounts import Amount
from stream_dense.rows.arrow import Column
from stream_dense.rows.blocks import values_of
from stream_dense.rows.dates import spell_digits, unwrapped
from stream_dense.rows.filters import Condition
from stream_dense.rows.naming import Naming
from stream_dense.rows.scalars import BadValueError
from stream_dense.rows.values import ValueReader
from stream_dense.sources.cells import Layout
from stream_dense.sources.inference.conventions import Conventions
from stream_dense.sources.origin import Origin
from stream_dense.sources.values import damage
from stream_dense.sources.values.parts import is_abbreviation, zone_from
from stream_dense.sources.values.time_columns import days_and_clocks

_MICROSECOND = timedelta(microseconds=1)
_EARLY_US = range(-DAY_US, 7 * 365 * DAY_US)
_RECENT_US = range(20 * 365 * DAY_US, 130 * 365 * DAY_US)  # About 1990 to 2100.
_LAST_SERIAL_DAY = 2_800_000


class Parser(ValueReader):
    """Reads one origin's values, with its zones and its conventions, and warns of damage."""

    def __init__(self, origin: Origin, conventions: Conventions) -> None:
        super().__init__()
        self.origin, self._conventions = origin, conventions
        self.units: dict[str, str] = {}
        self.has_dates = self.has_local_dates = False
        self.zone = self._usual_zone = origin.options.timezone
        self._is_recent = True

    def adopt(self, layout: Layout) -> None:
        """Read the next blocks' times as this layout says."""
        self.time_unit, self._digit_dates = layout.time_unit, layout.digit_dates
        self.zone = self._usual_zone = layout.zone or self.origin.options.timezone

    def _where(self) -> str:
        return self.origin.place(self.place)

    def refuse(self, role: str, error: BadValueError) -> None:
        self.origin.bad_row(self.place, str(error))

    def note_field(self, condition: Condition, has_values: bool, first: int | None) -> None:
        if has_values:
            self.origin.remarks.fields_seen.add(condition.field)

    def note_excluded(self, condition: Condition, values: Iterable[object]) -> None:
        named = (each for value in values for each in condition.values_in(value))
        self.origin.remarks.excluded.update((condition.field, each) for each in named)

    def note_unmet(self, condition: Condition, examples: list[str]) -> None:
        self.origin.remarks.unmet.setdefault(str(condition), examples)

    def note_not_a_number(self, condition: Condition, value: object) -> None:
        message = (
            f"--where compares {quoted(condition.field)} with a number, so rows that have "
            f"{quoted(value)} there are left out."
        )
        self.origin.warn("not a number", message, self.place)

    def names(self, role: str, unnamed: str | None = None) -> Column:
        names = super().names(role, unnamed)
        if role in ("source", "target"):
            damage.review_column(names, role, self.block.places, self.origin)
        return names

    def lists(self, are_members: bool, naming: Naming) -> list[list[str] | None]:
        found = super().lists(are_members, naming)
        rows = zip(reversed(self.block.places), reversed(found), strict=True)
        lines = {name: line for line, names in rows for name in names or ()}
        damage.review_names(list(lines), "target", lines.__getitem__, self.origin)
        return found

    def times(self) -> Int64s:
        zones = self.block.columns.get("zone")
        times_us = super().times() if zones is None else self._zoned_times(values_of(zones))
        if self.reports and len(times_us) > 2:  # A stray needs a majority against it.
            self._warn_of_strays(times_us)
        return times_us

    def _zoned_times(self, zones: list[Any]) -> Int64s:
        """Read times whose rows each have a zone, which counts if the time has none."""
        is_one = isinstance(zones[0], str) and zones.count(zones[0]) == len(zones)
        if not is_one or (zone := zone_from(zones[0])) is None:
            pairs = list(zip(values_of(self.block.columns["time"]), zones, strict=True))
            return np.array(self.each(pairs, "time", lambda pair: self._zoned_time(*pair), 0))
        self.zone = zone
        try:
            return super().times()
        finally:
            self.zone = self._usual_zone

    def _warn_of_strays(self, times_us: Int64s) -> None:
        """A number that was cut short, or a 0 for "unknown", reads as a time in 1970."""
        if times_us.min() >= _EARLY_US.stop or times_us.max() < _RECENT_US.start:
            return
        early = np.flatnonzero((times_us >= _EARLY_US.start) & (times_us < _EARLY_US.stop))
        early = np.setdiff1d(early, list(self.bad_rows))
        recent = np.count_nonzero(times_us >= _RECENT_US.start)
        if 0 < len(early) < recent and len(early) + recent + len(self.bad_rows) == len(times_us):
            message = (
                f"the time is {Time.from_us(times_us[early[0]])}, decades before the rows "
                "around it. If it is cut short or stands for none, correct it."
            )
            self.origin.warn("stray time", message, self.block.places[early[0]])

    def _zoned_time(self, value: object, name: object) -> int:
        name = "" if is_missing(name) else str(name).strip()
        if is_abbreviation(name):
            return self.time(value, abbreviation=name)
        zone = zone_from(name) if name else self._usual_zone
        if zone is None:
            raise BadValueError(
                f"the zone {quoted(name)} is not a place or an offset. "
                "Correct it, or give --timezone."
            )
        return self.time(value, zone)

    def time(self, value: object, zone: tzinfo | None = None, abbreviation: str = "") -> int:
        zone, digit_dates = zone or self.zone, self._digit_dates
        if digit_dates:
            value = spell_digits(str(value).strip(), digit_dates) or value
        elif type(value) is str:
            value = scalars.without_hexadecimal(self._start_of(value))
        number = self.number(value, "time")
        if number is not None and self.origin.options.serial_dates:
            value = _from_serial(number)
        elif number and not self.time_unit and (text := scalars.long_digit_date(number)):
            value = text
        elif number is not None:
            if digit_dates:
                raise BadValueError(
                    f"the time {quoted(value)} is not a {digit_dates} date, as others are. "
                    "Correct it, or give --time-unit."
                )
            unit = self.time_unit or detect_time_unit(number)
            time_us = scalars.epoch_us(number, unit)
            self._note_unit(unit, number, time_us, time_us)
            return time_us
        moment = scalars.moment_from(value, zone, self._pick_date)
        if abbreviation and moment.tzinfo is None:
            moment = scalars.in_named_zone(moment, abbreviation, zone)
        time_us = scalars.moment_us(moment, zone)
        self.has_dates = True
        if moment.tzinfo is None:
            self.has_local_dates = True
            if zone is not UTC and scalars.moment_us(moment.replace(fold=1), zone) != time_us:
                self.origin.warn(
                    "clock change",
                    f"the clocks changed at {quoted(value)} in {zone}, so the offset from before "
                    "the change was taken. To choose, write offsets in the times.",
                    self.place,
                )
        return time_us

    def _start_of(self, text: str) -> str:
        start, end = unwrapped(text)
        if end:
            message = "is an interval, or two times, and only its first is read. To count both, "
            self.origin.warn("interval", f"{quoted(text)} {message}give each a row.", self.place)
        return start

    def _midnight_us(self, day: str, row: int) -> int | None:
        """The start of a day as the wall clock has it, or None if it is no day."""
        self.place = self.block.places[row]
        try:
            return to_us(scalars.moment_from(day, UTC, self._pick_date))
        except BadValueError:
            return None

    def _pick_date(self, text: str, readings: Mapping[str, datetime]) -> datetime:
        return self._conventions.dates.pick(text, readings, self._where)

    def choose_number(self, text: str, amount: Amount, role: str) -> int | float:
        """In a bare number, a point is a decimal mark if it can be, unless others use a comma."""
        readings, currency = amount
        if "." in text and "point" in readings and not currency and not self.doubts_points(role):
            readings = {"point": readings["point"]}
        return self._conventions.decimals[currency or role].pick(text, readings, self._where)

    def doubts_points(self, role: str) -> bool:
        """Whether 1.234 could be a thousand and more, as it can where semicolons separate."""
        possible = self._conventions.decimals[role].possible
        return possible == ["comma"] or (len(possible) > 1 and self.origin.uses_semicolons)

    def _note_unit(self, unit: str, number: float, least_us: int, most_us: int) -> None:
        """Units may be mixed only where every time is then recent, so that it is no accident."""
        self._is_recent &= least_us in _RECENT_US and most_us in _RECENT_US
        if unit not in self.units and number:
            self.units[unit] = quoted(number)
        if len(self.units) > 1 and not self._is_recent:
            seen = " and ".join(f"{text} looks like {name}" for name, text in self.units.items())
            raise self.origin.error(
                f"the unit of the times is not clear: {seen}. Give --time-unit.", self.place
            )

    def epochs(self, numbers: Any) -> Int64s | None:
        are_dates = self._digit_dates or self.origin.options.serial_dates
        return None if are_dates else super().epochs(numbers)

    def accepts_unit(self, unit: str, sample: float, span_us: tuple[int, int]) -> bool:
        if self.units.keys() - {unit}:
            return False
        self._note_unit(unit, sample, *span_us)
        return True

    def dates(self, array: Any) -> Int64s | None:
        times_us = super().dates(array)
        if times_us is None and pa.types.is_string(array.type):
            local_us = days_and_clocks(array, self._midnight_us)
            return None if local_us is None else self.in_utc(local_us, is_local=True)
        return times_us

    def in_utc(self, times_us: Int64s, is_local: bool) -> Int64s | None:
        """Move local times to UTC. Those near a change of the clocks are read one by one."""
        if super().in_utc(times_us, is_local) is None:
            return None
        zone = self.zone
        self.has_dates, self.has_local_dates = True, self.has_local_dates or is_local
        if not is_local or zone is UTC:
            return times_us
        days, day_of_row = np.unique(times_us // DAY_US, return_inverse=True)
        epoch = datetime(1970, 1, 1)

        def offset_us(day: int) -> int:
            return (zone.utcoffset(epoch + timedelta(day)) or timedelta()) // _MICROSECOND

        before, after = (np.array([*map(offset_us, (days + by).tolist())]) for by in (-1, 2))
        moved: Int64s = times_us - before[day_of_row]
        for row in np.flatnonzero((before != after)[day_of_row]).tolist():
            self.place = self.block.places[row]
            moved[row] = self.time(epoch + int(times_us[row]) * _MICROSECOND)
        return moved


def _from_serial(days: float) -> datetime:
    """A spreadsheet counts days from the end of 1899, and shows no less than a millisecond."""
    if not 0 <= days < _LAST_SERIAL_DAY:
        raise BadValueError(f"the time {quoted(days)} is not a spreadsheet's date. Correct it.")
    return datetime(1899, 12, 30) + timedelta(milliseconds=round(days * 86_400_000))
