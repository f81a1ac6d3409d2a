"""A time that is written in several columns: a date and a clock, a calendar's parts, a zone."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.rows.arrow import Column, Columns, text_array, text_bytes
from stream_dense.rows.blocks import uniform, values_of
from stream_dense.rows.dates import is_clock, spell_digits
from stream_dense.sources.cells import CALENDAR_ROLES, Layout
from stream_dense.sources.options import zone_named

# Beside a date, `time` is the clock or the hour.
ROLES = ("date", "time", *CALENDAR_ROLES)

_MIDNIGHT = re.compile(r"[ T]00:00(?::00(?:\.0+)?)?(?:Z|[+-]\d\d:?\d\d)?$")
_SPREADSHEET_DAY = re.compile(r"^(?:1899-12-3[01]|1900-01-01)[ T]")
_DOTTED_CLOCK = re.compile(r"^(\d\d?)\.(\d\d)\.(\d\d)\b")
_LETTERED_CLOCK = re.compile(r"(\d\d?) ?h ?(\d\d)?", re.ASCII)  # 9h, 9h30
_DIGIT_CLOCK = re.compile(r"(\d{1,9})(\.\d+)?", re.ASCII)
_ABBREVIATION = re.compile(r"(?!GMT)[A-Z]{1,4}T|MSK")


def are_parted(roles: Collection[str]) -> bool:
    return "date" in roles or "year" in roles


def joined_column(columns: Columns, layout: Layout) -> Column:
    """`joined`. Arrow does it where a space between date and clock is all that they need."""
    if "date" in columns and layout.digit_dates in (None, "YYYYMMDD") and not layout.clock_digits:
        texts = [uniform(columns[role]) for role in ("date", "time")]
        are_text = all(each is not None and pa.types.is_string(each.type) for each in texts)
        is_plain = are_text and all(map(is_clock, values_of(texts[1][:50])))
        if is_plain and b":" not in text_bytes(texts[0])[0]:
            return pc.binary_join_element_wise(*texts, text_array([" "])[0])
    values = {role: values_of(columns[role]) for role in ROLES if role in columns}
    return joined(values, layout.digit_dates, layout.clock_digits)


def joined(
    columns: Mapping[str, Sequence[Any]], digit_dates: str | None, clock_digits: int | None
) -> list[str]:
    """Each row's parts, spelled as one time."""
    texts = {role: list(map(_text, columns[role])) for role in ROLES if role in columns}
    if "date" in texts:
        days = [_day(text, digit_dates) for text in texts["date"]]
    else:
        firsts = ["1"] * len(texts["year"])
        days = list(map("{}-{}-{}".format, texts["year"], texts["month"], texts.get("day", firsts)))
    if "time" not in texts:
        return days
    clocks = texts["time"]
    if "minute" in texts:
        units = [texts[role] for role in ("time", "minute", "second") if role in texts]
        clocks = [":".join(part.zfill(2) for part in row) for row in zip(*units, strict=True)]
    return [
        # A lone date would pass for midnight.
        f"{day} {spelled_clock(clock, clock_digits) or '(no clock)'}"
        for day, clock in zip(days, clocks, strict=True)
    ]


def _text(value: object) -> str:
    return "" if value is None else str(value).strip().removesuffix(".0")


@lru_cache(maxsize=4096)
def _day(text: str, digit_dates: str | None) -> str:
    return (digit_dates and spell_digits(text, digit_dates)) or _MIDNIGHT.sub("", text)


def spelled_clock(text: str, digits: int | None = None) -> str:
    """With `digits`, a number is hh, hhmm, hhmmss or hhmmssfff, and may lack its first zeros."""
    match = _DIGIT_CLOCK.fullmatch(text) if digits else None
    if digits and match and len(match[1]) <= digits and (digits == 6 or not match[2]):
        full = match[1].zfill(digits).ljust(6, "0")
        return f"{full[:2]}:{full[2:4]}:{full[4:6]}{match[2] or (full[6:] and '.' + full[6:])}"
    if digits and match:
        return f"({text})"  # Left bare, ISO 8601 could read it in another way.
    if lettered := _LETTERED_CLOCK.fullmatch(text):
        return f"{lettered[1]}:{lettered[2] or '00'}"
    return _DOTTED_CLOCK.sub(r"\1:\2:\3", _SPREADSHEET_DAY.sub("", text))


def is_abbreviation(name: str) -> bool:
    return _ABBREVIATION.fullmatch(name) is not None


def zone_from(name: str) -> tzinfo | None:
    """The zone in a cell: a place, an offset, or a number of hours."""
    if is_abbreviation(name):
        return None  # The zone database has EST and CET, but as places with rules of their own.
    if re.fullmatch(r"[+-]?\d+(?:\.0)?", name, re.ASCII) and len(name.lstrip("+-")) != 4:
        hours = float(name)  # Or minutes, whose sign has two conventions.
        return zone_named(f"{int(hours):+}") if abs(hours) <= 14 else None
    return zone_named(name)
