"""How the chosen columns are written: in which unit, and whether digits are dates or clocks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

from stream_dense.notation.text import quoted
from stream_dense.notation.times import DAY_US, detect_time_unit
from stream_dense.rows.epochs import OTHER_EPOCHS
from stream_dense.sources.cells import Layout
from stream_dense.sources.inference import headers
from stream_dense.sources.inference.headers import TimeWord
from stream_dense.sources.inference.profiles import Profile
from stream_dense.sources.inference.table import ENDS, Positions, Table
from stream_dense.sources.options import zone_named
from stream_dense.sources.origin import Origin
from stream_dense.sources.values import parts

# The numbers of a spreadsheet's days in 1990 to 2049, and those of other epochs in 2000 to 2039.
_OTHER_UNITS = {"excel": (32_874, 54_789)} | {
    unit: tuple((365 * years * DAY_US - start_us) * per_us for years in (30, 70))
    for unit, (start_us, per_us) in OTHER_EPOCHS.items()
}
_ZONE = re.compile(
    r"(?i:UTC|GMT)[ _]?(?P<offset>[+-]\d\d?(?::?\d\d)?)|[+-]\d\d:\d\d|[A-Z][a-z]+(?:/[\w-]+)+"
    r"|(?<![A-Za-z])(?P<letters>[ECMP]T|(?i:[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|A[ECW][SD]T|NZ[SD]T"
    r"|SGT|HKT|BRT|MSK|MES?Z))(?![A-Za-z])"
)


def layout_from(
    table: Table, header: Sequence[str] | None, positions: Positions, origin: Origin
) -> Layout:
    """How the chosen columns are written."""
    unit, form, digits = origin.options.time_unit, None, None
    dated = positions.get("date", positions.get("time"))
    if parts.are_parted(positions):
        digits = clock_digits(table.columns[positions["time"]]) if "time" in positions else 0
        form = (
            table.columns[dated].digit_form if "date" in positions and dated is not None else None
        )
        _review_clock(table, positions, origin)
    elif dated is not None and unit is None and not origin.options.serial_dates:
        unit = None if table.columns[dated].is_epoch else headers.unit_named(table.header[dated])
        form = None if unit else digit_form(table, dated, origin.is_partial)
        if not unit and not form:
            _review_numbers(table, dated, origin)
    ends = tuple(table.header[positions[role]] for role in ENDS)
    two_kinds = None
    if any(pair.two_kinds for pair in headers.pairs_named(ends)[:1]):
        two_kinds = f"the header, with {quoted(ends[0])} and {quoted(ends[1])},"
    own = {role: at for role, at in positions.items() if at < table.width}
    folders = {
        role: (table.header[at], origin.folders[table.header[at]])
        for role, at in positions.items()
        if role not in own
    }
    layout = Layout(own, table.width, header, unit, form, digits or None, two_kinds)
    return replace(layout, folders=folders, zone=_zone_in_header(table, positions, form, origin))


def _zone_in_header(
    table: Table, positions: Positions, form: str | None, origin: Origin
) -> tzinfo | None:
    """As in `Time (UTC+08:00)`. Only a place says what an abbreviation stands for."""
    for at in (positions[role] for role in parts.ROLES if role in positions):
        if origin.options.has_timezone or not (named := _ZONE.search(table.header[at])):
            continue
        if not named["letters"]:
            return zone_named(named["offset"] or named[0])
        moments = (each for row in table.columns[at].readings(form) for each in row)
        if table.columns[at].is_clock or any(each.tzinfo is None for each in moments):
            message = "is read as UTC. Name its zone's place, as in --timezone Europe/Paris."
            origin.warn("zone in header", f"{table.shown(at)} {message}")
    return None


def _review_clock(table: Table, positions: Positions, origin: Origin) -> None:
    """A length of time is written as a clock is."""
    at = positions.get("time")
    if at is not None and _is_taken_on_looks(table, at, origin):
        message = "was taken for the clock. If it is a duration, name the date in --fields time=."
        origin.warn("duration as clock", f"{table.shown(at)} {message}")


def _is_taken_on_looks(table: Table, at: int, origin: Origin) -> bool:
    is_chosen = origin.options.columns or "time" in dict(origin.options.fields)
    is_silent = table.header[at].strip() and table.word(at).time in (
        TimeWord.UNKNOWN,
        TimeWord.NO_TIME,
    )
    return bool(is_silent) and not is_chosen


def _review_numbers(table: Table, at: int, origin: Origin) -> None:
    """Numbers are about to be read as epoch times or as seconds, and may be something else."""
    column, word = table.columns[at], table.word(at)
    if not column.numbers:
        return
    first, last = min(column.numbers), max(column.numbers)
    may_be_days = word.is_date or (column.has_fractions and not origin.is_typed)
    for unit, (least, most) in _OTHER_UNITS.items():
        if least < last < most and (unit != "excel" or (may_be_days and least < first)):
            raise origin.error(
                f"a time such as {last} may not count from 1970. "
                f"Give --time-unit {unit} or --time-unit {detect_time_unit(last)}."
            )
    if _is_rounded(column):
        message = "has lost its last digits, as in a spreadsheet, so the times may be hours off. "
        origin.warn("rounded times", f"{table.shown(at)} {message}Export them again, as text.")
    if column.is_epoch and not column.digit_form:
        if _is_taken_on_looks(table, at, origin):
            message = "was taken for the time, only because its numbers are of that size. If they "
            origin.warn(
                "id as time", f"{table.shown(at)} {message}are ids, skip it with --columns."
            )
    elif (
        (word.is_date and word.part != "day")
        or word.part == "year"
        or (column.digit_form or "").startswith("YYYY")
    ):
        message = "is read as seconds since 1970. If it holds dates, write them as in 2024-01-31."
        origin.warn("dates as seconds", f"{table.shown(at)} {message}")


def _is_rounded(column: Profile) -> bool:
    """Epoch numbers of 7 digits and a power of ten, or of 6 digits and zeros that come again."""
    has_powers = any("e" in cell.lower() for cell in column.spread)
    digits = 7 if has_powers else 6 if 2 < len(column.distinct) < len(column.cells) else 0
    return digits > 0 and all(n > 1e9 and float(f"{n:.{digits}g}") == n for n in column.numbers)


def clock_digits(column: Profile) -> int:
    """How many digits a numeric clock has in full: hh, hhmm, hhmmss or hhmmssfff. 0 for text."""
    if not column.is_numeric:
        return 0
    wholes = [cell.partition(".")[0] for cell in column.distinct]
    padded = [whole for whole in wholes if whole.startswith("0") and len(whole) > 2]
    longest = max(map(len, padded or wholes))
    return next((digits for digits in (2, 4, 6) if longest <= digits), 9)


def digit_form(table: Table, at: int, is_partial: bool) -> str | None:
    """The more easily other numbers fit a form, the more evidence it needs."""
    column, word = table.columns[at], table.word(at)
    form = column.digit_form
    if form is None or form in ("YYYYMMDDhhmmss", "YYYYMMDDhhmm") or word.is_date:
        return form
    if is_partial or form == "YYMMDD":
        return None
    if form == "YYYYMMDDhh" and word.time != TimeWord.NO_TIME:
        return form  # As an epoch number it would be in 2033 or later.
    is_telling = word.time < TimeWord.UNKNOWN and (len(column.distinct) > 2 or "hhmm" in form)
    return form if form == "YYYYMMDD" or is_telling else None
