"""From columns of raw values to checked times, names and numbers.

A clean column converts at once, and any other value by value, with the same results. Here no value
changes how another is read. The parser of files extends that with a whole log's conventions.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.kernels.arrays import Floats, Int64s
from stream_dense.notation.text import is_missing, quoted
from stream_dense.notation.times import (
    DAY_US,
    MAX_TIME_US,
    MIN_TIME_US,
    TIME_UNITS_NS,
    detect_time_unit,
)
from stream_dense.rows import lists, scalars
from stream_dense.rows.amounts import Amount, amount_in, readings_of
from stream_dense.rows.arrow import Column, cast_to_first, numbers_in, text_array, text_bytes
from stream_dense.rows.blocks import Block, uniform, values_of
from stream_dense.rows.epochs import OTHER_EPOCHS
from stream_dense.rows.filters import Condition
from stream_dense.rows.naming import SCOPES, Naming, scoped
from stream_dense.rows.scalars import EXACT_FLOATS, FEW_ROWS, BadValueError
from stream_dense.settings import MAX_NAME_LENGTH

Value = TypeVar("Value")

# From about the year 2572 on, an epoch number may be a date in digits, such as 20240131150405.
_DIGIT_DATES_US = 1.9e16


class ValueReader:
    """Reads one block after another. A subclass says what becomes of faults and doubts.

    `bad_rows` has the block's rows that a value was refused in, and `place` is the place of the
    row being read. A method that converts a whole array gives None if a value needs a closer look.
    """

    def __init__(self, time_unit: str | None = None) -> None:
        self.time_unit, self.place = time_unit, 0
        self.start(Block({}, ()))

    def start(self, block: Block, reports: bool = True) -> None:
        """Begin a block. Without `reports`, its bad rows are only listed in `bad_rows`."""
        self.block, self.reports, self.bad_rows = block, reports, set[int]()

    def refuse(self, role: str, error: BadValueError) -> None:
        """Report the value at `place`. A row is reported once for each of its bad values."""
        raise error

    def note_field(self, condition: Condition, has_values: bool, first: int | None) -> None:
        """Learn whether the block has a condition's field, and the first place that it tests."""

    def note_excluded(self, condition: Condition, values: Iterable[object]) -> None:
        """Learn which of a block's values a condition with `!=` leaves out."""

    def note_unmet(self, condition: Condition, examples: list[str]) -> None:
        """Learn a few of the values that a condition leaves out."""

    def note_not_a_number(self, condition: Condition, value: object) -> None:
        """Learn that the row at `place` is left out, because this value cannot be compared."""

    def each(
        self, values: Sequence[Any], role: str, read: Callable[[Any], Value], blank: Value
    ) -> list[Value]:
        """Read value by value. A bad one is refused, and `blank` takes its place."""
        found, known, places = [], dict[str, Value](), self.block.places
        for row, value in enumerate(values):
            is_text = type(value) is str
            if is_text and value in known:
                found.append(known[value])
                continue
            self.place = places[row]
            try:
                found.append(read(value))
            except BadValueError as error:
                if self.reports:
                    self.refuse(role, error)
                self.bad_rows.add(row)
                found.append(blank)
            else:
                if is_text:
                    known[value] = found[-1]
        return found

    def times(self) -> Int64s:
        column, times_us = self.block.columns["time"], None
        if (array := _array_of(column)) is not None:
            numbers = self._numbers_in(array, "time")
            times_us = self.dates(array) if numbers is None else self.epochs(numbers)
        if times_us is None:
            return np.array(self.each(values_of(column), "time", self.time, 0), np.int64)
        return times_us

    def time(self, value: object) -> int:
        number = self.number(value, "time")
        return scalars.time_us_from(value if number is None else number, self.time_unit)

    def epochs(self, numbers: Any) -> Int64s | None:
        """`scalars.epoch_us` over an array of int64 or float64."""
        least, most = numbers.min().item(), numbers.max().item()
        is_float = numbers.dtype.kind == "f"
        if is_float and not max(most, -least) < EXACT_FLOATS:
            return None
        unit = self.time_unit or detect_time_unit(max(most, -least))
        try:
            span_us = scalars.epoch_us(least, unit), scalars.epoch_us(most, unit)
        except BadValueError:
            return None
        if self.time_unit is None and unit != "s":
            is_one_unit = least > 0 and detect_time_unit(least) == unit
            if not is_one_unit or span_us[1] > _DIGIT_DATES_US:
                return None
        if not self.accepts_unit(unit, most or least, span_us):
            return None
        whole = np.floor(numbers) if is_float else numbers
        times_us: Int64s = whole.astype(np.int64)
        if other := OTHER_EPOCHS.get(unit):
            return np.asarray(other.time_us(times_us))
        unit_us = TIME_UNITS_NS[unit] // 1000
        if not unit_us:
            return times_us // 1000
        times_us *= unit_us
        if is_float:
            times_us += np.rint((numbers - whole) * unit_us).astype(np.int64)
        return times_us

    def accepts_unit(self, unit: str, sample: float, span_us: tuple[int, int]) -> bool:
        """Whether a column of epoch numbers, such as `sample`, may be read at once in this unit."""
        return True

    def dates(self, array: Any) -> Int64s | None:
        """Convert an array of timestamps, of dates, or of text in ISO 8601."""
        if pa.types.is_string(array.type) or pa.types.is_date(array.type):
            kinds = (pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC"))
            array = cast_to_first(array, *kinds)
        if array is None or not pa.types.is_timestamp(array.type):
            return None
        ticks, tick_us = numbers_in(array, np.int64), TIME_UNITS_NS[array.type.unit] // 1000
        most = 2**62 // (tick_us or 1)  # Far out of range, but short of an overflow.
        times_us = ticks.clip(-most, most) * tick_us if tick_us else ticks // 1000
        return self.in_utc(times_us, is_local=array.type.tz is None)

    def in_utc(self, times_us: Int64s, is_local: bool) -> Int64s | None:
        """Finish reading a column of dates. Those with no offset are in UTC already."""
        is_in_range = (
            MIN_TIME_US + DAY_US <= times_us.min() <= times_us.max() <= MAX_TIME_US - DAY_US
        )
        return times_us if is_in_range else None

    def numbers(self, role: str, required: bool) -> Floats:
        """Read an optional column. Unless it is `required`, a value that is no number is NaN."""
        column = self.block.columns.get(role, [None] * len(self.block.places))
        array = _array_of(column)
        numbers = None if array is None else self._numbers_in(array, role)
        if numbers is not None and (np.abs(numbers) < 1e308).all():
            return np.array(numbers, np.float64)

        def number(value: object) -> float:
            try:
                return math.nan if value is None and not required else self.weight(value)
            except BadValueError:
                if required:
                    raise
                return math.nan

        return np.array(self.each(values_of(column), role, number, math.nan), np.float64)

    def weight(self, value: object) -> float:
        number = self.number(value, "weight")
        return scalars.weight_from(value if number is None else number)

    def number(self, value: object, role: str) -> int | float | None:
        """Read a number. Text may have either decimal mark, and a weight may have a currency."""
        if not isinstance(value, str) or value.isdigit():
            return scalars.number_from(value)
        amount = Amount(readings_of(value))
        if not amount.readings and role == "weight":
            amount = amount_in(value)
        return self.choose_number(value.strip(), amount, role) if amount.readings else None

    def choose_number(self, text: str, amount: Amount, role: str) -> int | float:
        """Choose by the decimal mark. A bare number that fits both, as 1,234 does, has a point."""
        if amount.currency and len(set(amount.readings.values())) > 1:
            raise BadValueError(
                f"the mark could set off decimals or thousands in {quoted(text)}. "
                "Write its cents too, or give a plain number."
            )
        return next(iter(amount.readings.values()))

    def doubts_points(self, role: str) -> bool:
        """Whether 1.234 could be a thousand and more."""
        return False

    def _numbers_in(self, array: Any, role: str) -> Any:
        """The array as NumPy's int64 or float64, or None."""
        numbers = None
        if pa.types.is_integer(array.type):
            numbers = cast_to_first(array, pa.int64())
        elif pa.types.is_floating(array.type):
            numbers = array.cast(pa.float64())
        elif pa.types.is_string(array.type):
            data, starts = text_bytes(array)
            point = data.find(b".")
            if b"x" in data or b"X" in data:  # Arrow reads hexadecimal.
                return None
            if point < 0:
                numbers = cast_to_first(array, pa.int64(), pa.float64())
            elif not self.doubts_points(role) and (numbers := cast_to_first(array, pa.float64())):
                # One such value tells a log's conventions that its decimal mark is a point.
                row = int(starts.searchsorted(point, "right")) - 1
                self.place = self.block.places[row]
                self.number(array[row].as_py(), role)
        is_whole = numbers and numbers.type == pa.int64()
        return numbers and numbers_in(numbers, np.int64 if is_whole else np.float64)

    def names(self, role: str, unnamed: str | None = None) -> Column:
        """Read a column of names. `unnamed` stands in for a missing one, where that is allowed."""
        column = self.block.columns[role]
        array = _array_of(column)
        if array is not None and pa.types.is_floating(array.type):
            is_exact = np.abs(self._numbers_in(array, role)).max() < EXACT_FLOATS
            array = cast_to_first(array, pa.int64()) if is_exact else None
        if array is not None and pa.types.is_integer(array.type):
            return array.cast(pa.string())
        if array is not None and pa.types.is_string(array.type):
            sizes = pc.min_max(pc.binary_length(array)).as_py()
            if sizes["min"] > 0 and sizes["max"] <= MAX_NAME_LENGTH:
                return array

        def name(value: object) -> str:
            if unnamed and (is_missing(value) or (isinstance(value, str) and not value)):
                return unnamed
            return self.name(value, role)

        names = self.each(values_of(column), role, name, "")
        return names if len(names) <= FEW_ROWS else text_array(names)

    def name(self, value: object, role: str) -> str:
        return scalars.name_from(value, role)

    def parties(self, role: str, naming: Naming) -> Column:
        """Read the sources or the targets: each name folded, and after its scope if it has one."""
        has_scope = SCOPES[role] in self.block.columns
        if not has_scope and not naming.rewrites:
            return self.names(role)
        roles = [SCOPES[role], role] if has_scope else [role]
        names = [_folded(self.names(each), naming) for each in roles]
        whole = pc.binary_join_element_wise(*names, text_array([scoped("", "")])[0])
        if pc.max(pc.binary_length(whole)).as_py() > MAX_NAME_LENGTH:
            self.each(values_of(whole), role, lambda name: name and self.name(name, role), "")
        return whole

    def lists(self, are_members: bool, naming: Naming) -> list[list[str] | None]:
        """Read each row's members, or its targets. A bad row has None."""
        role, names_from = (
            ("members", lists.members_from) if are_members else ("target", lists.targets_from)
        )

        def folded(value: object, role: str) -> str:
            return self.name(naming.folded(self.name(value, role)), role)

        name = folded if naming.rewrites else self.name

        def read(value: Any) -> list[str]:
            return names_from(lists.split(value, naming.split) if naming.split else value, name)

        def read_in_scope(row: tuple[Any, Any]) -> list[str]:
            scope = name(row[0], SCOPES["target"])
            return [self.name(scoped(scope, each), role) for each in read(row[1])]

        values = list(map(lists.plain, values_of(self.block.columns["target"])))
        if (scopes := self.block.columns.get(SCOPES["target"])) is None:
            return self.each(values, role, read, None)
        rows = list(zip(values_of(scopes), values, strict=True))
        return self.each(rows, role, read_in_scope, None)


def _folded(names: Column, naming: Naming) -> Any:
    names = text_array(names) if isinstance(names, list) else names
    if not naming.rewrites:
        return names
    coded = pc.dictionary_encode(names)
    return text_array(list(map(naming.folded, coded.dictionary.to_pylist()))).take(coded.indices)


def _array_of(column: Column) -> Any:
    """The column as a uniform Arrow array, if that is quicker than reading it value by value."""
    return None if isinstance(column, list) and len(column) <= FEW_ROWS else uniform(column)
