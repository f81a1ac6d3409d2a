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

_SERIAL_DAYS = (32_874, 54_789)  # The years 1990 to 2049.
_ZONE = re.compile(r"(?i:UTC|GMT)[ _]?([+-] ?[\d:.]*\d)|([+-]\d\d:\d\d|[A-Z][A-Za-z]+/[\w/-]+)")
_VAGUE_ZONE = re.compile(
    r"(?<![A-Za-z])(?:[ECMP]T|(?i:[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|A[ECW][SD]T|SGT|HKT|MSK|MES?Z"
    r"|eastern|pacific|beijing|moscow|(?:utc|gmt)[ _+-]*[1-9]))(?![A-Za-z])|北京|日本|МСК"
)


def layout_from(
    table: Table, header: Sequence[str] | None, positions: Positions, origin: Origin
) -> Layout:
    """How the chosen columns are written."""
    unit, form, digits, at = origin.options.time_unit, None, None, positions.get("time")
    if parts.are_parted(positions):
        form = table.columns[positions["date"]].digit_form if "date" in positions else None
        if at is not None:
            digits = clock_digits(table.columns[at])
            remedy = "If it is a duration, name the date in --fields time=."
            _warn_if_unnamed(table, at, f"the clock. {remedy}", origin)
    elif at is not None and unit is None and not origin.options.serial_dates:
        unit = None if table.columns[at].is_epoch else headers.unit_named(table.header[at])
        form = None if unit else digit_form(table, at, origin.is_partial)
        if not unit and not form and table.columns[at].numbers:
            _review_numbers(table, at, origin)
    ends = tuple(table.header[positions[role]] for role in ENDS)
    two_kinds = None
    if any(pair.two_kinds for pair in headers.pairs_named(ends)[:1]):
        two_kinds = f"the header, with {quoted(ends[0])} and {quoted(ends[1])},"
    own = {role: at for role, at in positions.items() if at < table.width}
    names = {role: table.header[at] for role, at in positions.items() if role not in own}
    folders = {role: (name, origin.folders[name]) for role, name in names.items()}
    layout = Layout(own, table.width, header, unit, form, digits, two_kinds, folders=folders)
    return replace(layout, zone=_zone_in_header(table, positions, form, origin))


def _zone_in_header(
    table: Table, positions: Positions, form: str | None, origin: Origin
) -> tzinfo | None:
    """As in `Time (UTC+08:00)`. Only a place says what an abbreviation stands for."""
    ats = [positions[role] for role in parts.ROLES if role in positions]
    words = " ".join(table.header[at] for at in ats).replace("−", "-")
    if origin.options.has_timezone:
        return None
    for offset, other in _ZONE.findall(words):
        if zone := zone_named(offset.replace(" ", "") or other):
            return zone
    readings = table.columns[ats[0]].readings(form) if _VAGUE_ZONE.search(words) else []
    if any(moment.tzinfo is None for row in readings for moment in row):
        message = "is read as UTC. Name its zone's place, as in --timezone Europe/Paris."
        origin.warn("zone in header", f"{quoted(words)} {message}")
    return None


def _warn_if_unnamed(table: Table, at: int, taken_for: str, origin: Origin) -> None:
    """A length of time is written as a clock is, and an id may be as large as an epoch number."""
    is_silent = table.word(at).time in (TimeWord.UNKNOWN, TimeWord.NO_TIME)
    if table.header[at].strip() and is_silent and not origin.is_told("time"):
        origin.warn("unnamed time", f"{table.shown(at)} was taken for {taken_for}")


def _review_numbers(table: Table, at: int, origin: Origin) -> None:
    """Numbers are about to be read as epoch times or as seconds, and may be something else."""
    column, word, last = table.columns[at], table.word(at), max(table.columns[at].numbers)
    # In these they would be in the years 2000 to 2039.
    units = [u for u, epoch in OTHER_EPOCHS.items() if 30 < epoch.time_us(last) / DAY_US / 365 < 70]
    is_serial = _SERIAL_DAYS[0] < min(column.numbers) and last < _SERIAL_DAYS[1]
    if units or (is_serial and (word.is_date or (column.has_fractions and not origin.is_typed))):
        raise origin.error(
            f"a time such as {last} may not count from 1970. Give --time-unit "
            f"{units[0] if units else 'excel'} or --time-unit {detect_time_unit(last)}."
        )
    is_dated = (word.is_date and word.part != "day") or word.part == "year"
    if _is_rounded(column, origin):
        message = "has lost its last digits, as in a spreadsheet, so the times may be hours off. "
        origin.warn("rounded times", f"{table.shown(at)} {message}Export them again, as text.")
    elif column.is_epoch and not column.digit_form:
        cause = "the time, only because its numbers are of that size."
        _warn_if_unnamed(table, at, f"{cause} If they are ids, skip it with --columns.", origin)
    elif is_dated or (column.digit_form or "").startswith("YYYY"):
        message = "is read as seconds since 1970. If it holds dates, write them as in 2024-01-31."
        origin.warn("dates as seconds", f"{table.shown(at)} {message}")


def _is_rounded(column: Profile, origin: Origin) -> bool:
    """Epoch numbers of 7 digits and a power of ten, or of 6 digits and zeros that come again."""
    has_powers = not origin.is_typed and any("e" in cell.lower() for cell in column.spread)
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
    # As an epoch number, an hour in digits would be in 2033 or later.
    is_telling = word.time < TimeWord.UNKNOWN and (len(column.distinct) > 2 or "hhmm" in form)
    return form if form in ("YYYYMMDD", "YYYYMMDDhh") or is_telling else None
