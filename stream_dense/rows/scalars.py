"""The rules for reading one time, one name or one weight, from any input."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.notation.times import (
    MAX_TIME_US,
    MIN_TIME_US,
    TIME_UNITS_NS,
    detect_time_unit,
    to_us,
)
from stream_dense.rows.amounts import plain_number
from stream_dense.rows.dates import is_clock, read_date, spell_digits
from stream_dense.rows.epochs import OTHER_EPOCHS
from stream_dense.settings import MAX_NAME_LENGTH

EXACT_FLOATS = 2**53
#: So few values are read more quickly one by one than as an array.
FEW_ROWS = 200

# Ethereum's interfaces write a time so.
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{8,16}")


class BadValueError(InputError):
    """A value that cannot be read. The message gives the cause and remedy, but not the place."""


def number_from(value: object) -> int | float | None:
    """A number, or its plain spelling, as an int where that is how it was written."""
    if type(value) is int or type(value) is float:
        return value
    if isinstance(value, str):
        return plain_number(value)
    if isinstance(value, bool | np.timedelta64):
        return None
    if isinstance(value, int | Integral):
        return int(value)
    if isinstance(value, Decimal):
        return number_from(str(value))
    return float(value) if isinstance(value, float | Real) else None


def time_us_from(value: object, unit: str | None = None, zone: tzinfo = UTC) -> int:
    """Microseconds since the epoch in an epoch number, a date's spelling or a datetime."""
    number = number_from(without_hexadecimal(value))
    if number is not None:
        value = None if unit else long_digit_date(number)
        if value is None:
            return epoch_us(number, unit or detect_time_unit(number))
    return moment_us(moment_from(value, zone, _only_reading), zone)


def without_hexadecimal(value: object) -> object:
    """A time such as 0x65ba6165 as its number, and any other as it is."""
    is_hexadecimal = type(value) is str and _HEXADECIMAL.fullmatch(value.strip())
    return int(str(value), 16) if is_hexadecimal else value


def long_digit_date(number: float) -> str | None:
    """20240131150405, spelled as a date. As an epoch number it would be in the year 2611."""
    if 1.9e13 < number < 2.1e13 or 1.9e16 < number < 2.1e16:
        return spell_digits(str(number), "YYYYMMDDhhmmss")
    return None


def text_of(value: object) -> str:
    """Any value as a cell of text, to judge its column by."""
    if value is None or (isinstance(value, int) and value.bit_length() > 4 * MAX_NAME_LENGTH):
        return ""
    text = str(getattr(value, "start_time", value) if type(value).__name__ == "Period" else value)
    return "" if type(value) is not str and text in ("nan", "NaT", "<NA>") else text


def epoch_us(number: float, unit: str) -> int:
    """Convert an epoch number. A fraction is rounded to microseconds, and nanoseconds are cut."""
    if isinstance(number, float) and not math.isfinite(number):
        raise BadValueError(f"the time is {number}. Give a date or a finite number.")
    whole = math.floor(number)
    if other := OTHER_EPOCHS.get(unit):
        time_us: int = other.time_us(whole)
    elif unit_us := TIME_UNITS_NS[unit] // 1000:
        time_us = whole * unit_us + round((number - whole) * unit_us)
    else:
        time_us = whole // 1000
    if not MIN_TIME_US <= time_us <= MAX_TIME_US:
        raise BadValueError(
            f"the time {quoted(number)}, in {unit}, is outside the years 200 to 9799. "
            "Correct it, or give --time-unit."
        )
    return time_us


def moment_from(
    value: object, zone: tzinfo, choose: Callable[[str, Mapping[str, datetime]], datetime]
) -> datetime:
    """Read a date or its spelling. `choose` picks among the readings of one such as 01/02/2024."""
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    elif type(value).__name__ == "Period":
        value = getattr(value, "start_time", value)
    if isinstance(value, date) and value == value:  # pandas' NaT is a datetime.
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    text = value.strip() if isinstance(value, str) else ""
    spelling = read_date(text)
    if spelling is None:
        if value is None or isinstance(value, date) or (isinstance(value, str) and not text):
            raise BadValueError("the time is missing. Give every row a time.")
        cause = "has no date" if is_clock(text) else "is not a date or a number"
        cause = "is an interval, or several times" if re.match(r"<\[.*,", text) else cause
        raise BadValueError(
            f"the time {_shown(value)} {cause}. Write 2026-03-01T12:00:00Z or an epoch number."
        )
    moment = spelling.readings.get("") or choose(text, spelling.readings)
    return in_named_zone(moment, spelling.zone_name, zone) if spelling.zone_name else moment


def in_named_zone(moment: datetime, abbreviation: str, zone: tzinfo) -> datetime:
    """Give a moment the zone of an abbreviation such as CET, which must belong to `zone`."""
    for fold in (0, 1):
        if (local := moment.replace(tzinfo=zone, fold=fold)).tzname() == abbreviation:
            return local
    raise BadValueError(
        f"the zone {quoted(abbreviation)} is an abbreviation, which can stand for several. "
        "Write an offset, or name the place, as in --timezone Europe/Paris."
    )


def moment_us(moment: datetime, zone: tzinfo) -> int:
    """Convert a moment to microseconds. One with no zone of its own is in `zone`."""
    time_us = to_us(moment if moment.tzinfo else moment.replace(tzinfo=zone))
    if not MIN_TIME_US <= time_us <= MAX_TIME_US:
        raise BadValueError(
            f"the time {quoted(moment)} is outside the years 200 to 9799. Correct it."
        )
    return time_us


def _only_reading(text: str, readings: Mapping[str, datetime]) -> datetime:
    if len(set(readings.values())) > 1:
        raise BadValueError(
            f"day and month could be swapped in {quoted(text)}. Write it as 2026-03-01T12:00:00Z."
        )
    return next(iter(readings.values()))


def name_from(value: object, role: str = "name") -> str:
    """A node's or a graph's name: text exactly as written, or a whole number's digits."""
    if type(value) is int and value.bit_length() < 128:
        return str(value)
    if not isinstance(value, str):
        number = number_from(value)
        if value is None or number != number:
            value = ""
        elif isinstance(number, int) and number.bit_length() > 4 * MAX_NAME_LENGTH:
            raise _too_long(role)
        elif isinstance(number, int) or (
            number is not None and abs(number) < EXACT_FLOATS and number.is_integer()
        ):
            value = str(int(number))
        elif _is_identifier(value):
            value = str(value)
        elif number is not None and math.isfinite(number) and number.is_integer():
            raise BadValueError(
                f"the {role} {quoted(value)} is a float too large to be exact, so ids may have "
                "merged. Load them as text or as integers."
            )
        else:
            raise BadValueError(
                f"the {role} {_shown(value)} is not text or an integer. Write it as text."
            )
    if not value:
        raise BadValueError(f"the {role} is missing. Give it a name.")
    if len(value) > MAX_NAME_LENGTH:
        raise _too_long(role)
    if not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise BadValueError(
                f"the {role} {quoted(value)} holds half a surrogate pair. Write valid Unicode."
            ) from None
    return str(value)


def _is_identifier(value: object) -> bool:
    """A UUID or an IP address, as database drivers give them."""
    return type(value).__module__ in ("uuid", "ipaddress")


def _too_long(role: str) -> BadValueError:
    return BadValueError(
        f"the {role} is over the limit of {MAX_NAME_LENGTH:,} characters. Shorten it."
    )


def weight_from(value: object) -> float:
    """Read a weight, which is a finite number."""
    if value is None or (isinstance(value, str) and not value.strip()):
        raise BadValueError("the weight is missing. Give it a number.")
    number = number_from(value)
    if number is None or not abs(number) < 1e308:
        raise BadValueError(f"the weight {_shown(value)} is not a finite number. Correct it.")
    return float(number)


def _shown(value: object) -> str:
    """Quote a value of any type. A parser may allow deeper lists than Python can spell."""
    try:
        return quoted(value)
    except RecursionError:
        return quoted("…")
