"""What a sample of one column's values looks like."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import cached_property
from itertools import pairwise

from stream_dense.notation.times import TIME_UNITS_NS, detect_time_unit
from stream_dense.rows.dates import DIGIT_FORMS, is_clock, read_date, spell_digits, unwrapped
from stream_dense.rows.scalars import number_from
from stream_dense.sources.values import parts

SAMPLE_ROWS = 2000
# Enough to tell a column's kind.
PROFILED_ROWS = 50
# The sample of a table that has types. Its values must first be spelled.
TYPED_ROWS = 160

# The share of a column that must fit a kind. The rest are bad rows, to be reported later.
_MOST = 0.6
_EPOCH_SECONDS = (3e8, 4.2e9)  # The years 1979 to 2103.
_FEW_VALUES = 11
_LIKE_A_TIME = re.compile(
    r"\W{0,3}(?:[^\W\d]{2,9}\.?,? )?"
    r"(?:\d{1,4}[-/. ]\w{1,9}\.?[-/. ]\d{1,4}[ T_:,-]+\d\d?[:.h]\d\d"
    r"|[^\W\d]{3} +\d\d? \d\d:\d\d|\d\d?\.? (?:de )?[^\W\d]{3,9}\.? (?:de )?(?:19|20)\d\d).{0,30}"
    r"|0x(?:[56][0-9a-fA-F]{7}|1[3-9a][0-9a-fA-F]{9})"  # Recent seconds or milliseconds.
)


def sample_positions(count: int, most: int = SAMPLE_ROWS) -> list[int]:
    """The first rows, and others spread evenly over the rest."""
    first = min(count, most // 4)
    return [*range(first), *range(first, count, count // most + 1)]


def number_in(cell: str) -> int | float | None:
    """A number, with either decimal mark."""
    return number_from(cell.replace(",", "."))


def is_time(cell: str) -> bool:
    return number_in(unwrapped(cell)[0]) is not None or read_date(cell.strip()) is not None


def epoch_seconds(number: float) -> float | None:
    """The moment that a number stands for, if it is a likely one."""
    seconds = number * TIME_UNITS_NS[detect_time_unit(number)] / 1e9
    return seconds if _EPOCH_SECONDS[0] < seconds < _EPOCH_SECONDS[1] else None


def _names_a_zone(cell: str) -> bool:
    looks_so = re.match(r"[+-]|UTC|GMT|Z$|[A-Z]\w+/", cell)
    return parts.is_abbreviation(cell) or (looks_so and parts.zone_from(cell)) is not None


class Profile:
    """`spread` is at most 50 of the cells, from the same rows in every column of a table."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = [cell.strip() for cell in cells]
        self.spread = [unwrapped(c)[0] for c in self.cells[:: len(cells) // PROFILED_ROWS + 1]]
        self._few = [cell for cell in self.spread if cell]
        self.is_empty = not any(self.cells)

    def _mostly(self, fits: Callable[[str], object]) -> bool:
        """Whether most of the sampled cells that are not empty pass this test."""
        fitting = sum(1 for cell in self._few if fits(cell))
        return fitting > 0 and fitting >= _MOST * len(self._few)

    @cached_property
    def is_numeric(self) -> bool:
        return self._mostly(lambda cell: number_in(cell) is not None)

    @cached_property
    def _has_digits(self) -> bool:
        """A quick test that spares most columns of text the slow ones."""
        return self._mostly(re.compile(r"\d[\d\Waph]").search)

    @cached_property
    def is_date(self) -> bool:
        if not self._has_digits or self.is_numeric or self.is_clock:
            return False
        return self._mostly(is_time)

    @cached_property
    def is_clock(self) -> bool:
        if not self._has_digits or self.is_numeric:
            return False
        # 09.01.07 is a date too, unless others of its column cannot be.
        are_dates = all(":" not in cell and read_date(cell) for cell in self._few)
        return not are_dates and self._mostly(lambda cell: is_clock(parts.spelled_clock(cell)))

    @cached_property
    def is_zone(self) -> bool:
        if self.is_numeric and not all(cell.startswith(("+0", "-0")) for cell in self._few):
            return False
        return self._mostly(_names_a_zone)

    @cached_property
    def resembles_a_time(self) -> bool:
        """Whether a person would take it for one, though we may be unable to read it."""
        return self._has_digits and self._mostly(_LIKE_A_TIME.fullmatch)

    @cached_property
    def digit_form(self) -> str | None:
        """How the numbers would be dates, as 20240131 is."""
        for form in DIGIT_FORMS if self.is_numeric else ():
            spelled = filter(None, (spell_digits(cell, form) for cell in self._few))
            if sum(read_date(text) is not None for text in spelled) >= 0.9 * len(self._few):
                return form
        return None

    @cached_property
    def is_epoch(self) -> bool:
        """Numbers that are as large as recent times are, or that spell a full date."""
        are_large = self.is_numeric and self._mostly(lambda c: epoch_seconds(number_in(c) or 0))
        return are_large or (self.digit_form or "").startswith("YYYYMMDD")

    @property
    def is_moment(self) -> bool:
        return self.is_date or self.is_epoch

    def readings(self, form: str | None = None) -> list[list[datetime]]:
        """For each cell of `spread`, the moments that it could mean as a date."""
        texts = [spell_digits(cell, form) or "" for cell in self.spread] if form else self.spread
        return [list(found.readings.values()) if found else [] for found in map(read_date, texts)]

    def is_within(self, least: int, most: int) -> bool:
        """Whether it has whole numbers in this range, as the parts of a date are."""
        return self._mostly(
            lambda cell: (n := number_in(cell)) is not None and least <= n <= most and not n % 1
        )

    @cached_property
    def numbers(self) -> list[float]:
        found = map(number_in, self.cells) if self.is_numeric else ()
        return [number for number in found if number is not None and abs(number) < 1e300]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def is_sorted(self) -> bool:
        """It moves, and almost always the same way."""
        rises = sum(after > before for before, after in pairwise(self.numbers))
        falls = sum(after < before for before, after in pairwise(self.numbers))
        return rises > 20 * falls or falls > 20 * rises + 2

    @cached_property
    def has_fractions(self) -> bool:
        return 10 * sum(isinstance(number, float) for number in self.numbers) > len(self.numbers)

    @cached_property
    def has_steps(self) -> bool:
        """It moves in multiples of one interval, as the times of a sensor do."""
        whole = sorted({number for number in self.numbers if isinstance(number, int)})
        return len(whole) >= 8 and math.gcd(*(b - a for a, b in pairwise(whole))) >= 5

    @property
    def counts_rows(self) -> bool:
        start = self.numbers[:50]
        return len(start) > 2 and start[0] in (0, 1) and all(b == a + 1 for a, b in pairwise(start))

    @property
    def is_like_a_weight(self) -> bool:
        if not self.numbers or self.is_sorted or self.is_epoch:
            return False
        few = len(self.distinct) <= min(_FEW_VALUES, max(1, len(self.cells) // 3))
        return few or min(self.numbers) < 0 or any(number % 1 for number in self.numbers)


def describes(traits: Iterable[str], names: Iterable[str]) -> bool:
    """Each name has one trait, as a person has one role."""
    first: dict[str, str] = {}
    return all(first.setdefault(name, one) == one for name, one in zip(names, traits, strict=True))


def is_one_to_one(one: Profile, other: Profile) -> bool:
    """Whether a value that comes again nearly always has the same partner, in both columns."""
    rows, pairs = len(one.cells), len(set(zip(one.cells, other.cells, strict=True)))
    fewest = min(len(one.distinct), len(other.distinct))
    return fewest > 2 and rows - pairs >= max(3, 0.95 * (rows - fewest))


def shared(one: Profile, other: Profile) -> float:
    """The share of rows whose value the other column has too, in the worse direction."""
    return min(
        sum(cell != "" and cell in b.distinct for cell in a.cells) / max(1, len(a.cells))
        for a, b in ((one, other), (other, one))
    )
