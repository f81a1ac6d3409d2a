"""Names that another program may have damaged. They are read as written, with a warning."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow.compute as pc

from stream_dense.notation.text import quoted
from stream_dense.rows.arrow import Column, number_array, numbers_in, text_array, text_bytes
from stream_dense.sources.origin import Origin

# What databases, R, Python, spreadsheets and logs write for a missing value.
_NULL_WORDS = r"""NA N/A n/a <NA> \N NULL Null null (null) <null> None NONE none nil NaN NAN nan
    undefined unknown Unknown UNKNOWN (empty) (blank) [deleted] - -- ? #N/A #REF! #VALUE! #NAME?
    #NA #NULL! N.A. n.a. NaT Nil NIL <nil> (none) missing Missing MISSING <missing> ."""
NULL_WORDS = frozenset(_NULL_WORDS.split())
# Rounding is a habit of a whole column, so so many names of each block show it.
_FIRST_NAMES = 100

_POWER_OF_TEN = re.compile(r"\d(?:[.,]\d+[eE]\+?|[eE]\+)\d\d?", re.ASCII)
_ROUNDED = (
    "looks like an id that a spreadsheet or a float has rounded, so different nodes may have "
    "merged. Export the ids again, as text."
)
_SPREADSHEET_DIGITS = 15
_NARROW_FLOATS = {"float": np.float32, "halffloat": np.float16}
_SUSPECT_STARTS, _SUSPECT_ENDS = (
    np.isin(np.arange(256), [ord(word[end]) for word in NULL_WORDS]) for end in (0, -1)
)


def review_names(
    names: Sequence[str], role: str, line_of: Callable[[str], int], origin: Origin
) -> None:
    """`line_of` gives the first line that has a name."""

    def warn(topic: str, name: str, message: str, noun: str = role) -> None:
        if topic not in origin.remarks.warnings:
            origin.warn(topic, f"the {noun} {quoted(name)} {message}", line_of(name))

    long_numbers = []
    for name in names:
        if name in NULL_WORDS:
            message = "is read as one node. If it stands for a missing value, it joins rows that "
            warn("null name", name, message + "share nothing: remove them.")
        elif " " in (name[:1], name[-1:]) and origin.options.naming.folded(name) == name:
            message = "starts or ends with a space, which is kept as part of it. "
            warn("blanks", name, message + "If that is a slip, give --names trim.", "name")
        elif _SPREADSHEET_DIGITS < len(name) < 40 and name.isascii() and name.isdigit():
            long_numbers.append(name)
        elif _POWER_OF_TEN.fullmatch(name):
            warn("rounded", name, _ROUNDED)
    if len(set(long_numbers)) > 2 and all(map(_may_be_rounded, long_numbers)):
        warn("rounded", long_numbers[0], _ROUNDED)


def review_column(names: Column, role: str, lines: Sequence[int], origin: Origin) -> None:
    """Review checked names. Of an array, only those whose bytes look damaged become strings."""
    if isinstance(names, list):
        review_names(names, role, lambda name: lines[names.index(name)], origin)
        return
    data, starts = text_bytes(names)
    text = np.frombuffer(data + b"x", np.uint8)
    suspect = _SUSPECT_STARTS.take(text.take(starts[:-1]))
    if suspect.any():
        suspect &= _SUSPECT_ENDS.take(text.take(starts[1:] - 1))
    if b" " in data:
        suspect |= (text.take(starts[:-1]) == ord(" ")) | (text.take(starts[1:] - 1) == ord(" "))
    if b"+" in data and (power := max(data.find(b"E+"), data.find(b"e+"))) >= 0:
        suspect[starts.searchsorted(power, "right") - 1] = True
    suspect[:_FIRST_NAMES] = True
    rows = np.flatnonzero(suspect)
    distinct = pc.unique(names.take(number_array(rows))).to_pylist()

    def line_of(name: str) -> int:
        return lines[int(pc.index(names, text_array([name])[0]).as_py())]

    review_names(distinct, role, line_of, origin)


def review_floats(column: Column, role: str, origin: Origin) -> None:
    """A float32 holds whole numbers only up to 2²⁴, so larger ids or times were rounded to fit."""
    if isinstance(column, list) and isinstance(column[0], np.float32 | np.float16):
        numbers = np.array([each for each in column if type(each) is type(column[0])])
    elif kind := _NARROW_FLOATS.get(str(getattr(column, "type", ""))):
        numbers = numbers_in(column.drop_null(), kind)
    else:
        return
    exact = 2 ** (np.finfo(numbers.dtype).nmant + 1)
    if len(large := numbers[np.isfinite(numbers) & (abs(numbers) > exact)]):
        origin.warn(
            "rounded times" if role == "time" else "rounded",
            f"the {role} is a {numbers.dtype}, which rounds numbers as large as {int(large[0])}, "
            f"so different {'times' if role == 'time' else 'nodes'} may have merged. "
            "Load it as integers or as text.",
        )


def _may_be_rounded(digits: str) -> bool:
    """To a spreadsheet's 15 digits, or to a float's 53 bits."""
    number = int(digits)
    has_lost_bits = number > 2**56 and float(number) == number
    return has_lost_bits or not digits[_SPREADSHEET_DIGITS:].strip("0")
