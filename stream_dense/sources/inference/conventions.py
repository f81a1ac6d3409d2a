"""Ways of writing that no single value reveals: the order of a date, and the decimal mark."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations
from typing import TypeVar

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.rows.scalars import BadValueError
from stream_dense.sources.options import DATE_ORDERS, DECIMAL_MARKS, ReadOptions

Value = TypeVar("Value")


class _ReadAgain(Exception):
    """A value has shown that earlier ones were read by the wrong convention."""


def until_read_right(read: Callable[[], Value]) -> Value:
    """Each new start has ruled a convention out, so there are few, and most come at once."""
    while True:
        with suppress(_ReadAgain):
            return read()


class Convention:
    """A way of writing that holds for a whole log. Each value rules out those it does not fit."""

    def __init__(self, flag: str, doubt: str, possible: Sequence[str], given: str | None) -> None:
        self.possible = [given] if given else list(possible)
        self._flag, self._doubt, self._is_given = flag, doubt, given is not None
        self._evidence = ""
        self._differences: dict[tuple[str, str], str] = {}

    def pick(self, text: str, readings: Mapping[str, Value], place: Callable[[], str]) -> Value:
        """The reading by the first convention that is still possible."""
        fitting = [name for name in self.possible if name in readings]
        if not fitting and self._is_given:
            raise BadValueError(f"{quoted(text)} does not fit {self._flag} {self.possible[0]}.")
        if not fitting:
            raise InputError(
                f"{place()}: {quoted(text)} is written differently from {self._evidence}. "
                f"Correct one of them, or give {self._flag}."
            )
        if len(fitting) < len(self.possible):
            was_misread = (self.possible[0], fitting[0]) in self._differences
            self.possible, self._evidence = fitting, f"{quoted(text)} ({place()})"
            if was_misread:
                raise _ReadAgain
        for pair in combinations(fitting, 2):
            if pair not in self._differences and readings[pair[0]] != readings[pair[1]]:
                self._differences[pair] = f"{place()}: {self._doubt} in {quoted(text)}"
        return readings[fitting[0]]

    def check_settled(self) -> None:
        for pair in combinations(self.possible, 2):
            if pair in self._differences:
                choices = " or ".join(f"{self._flag} {name}" for name in self.possible)
                raise InputError(f"{self._differences[pair]}. Give {choices}.")


class Conventions:
    """What the files of one log share, and what a second reading keeps."""

    def __init__(self, options: ReadOptions) -> None:
        self.dates = Convention(
            "--date-order", "day, month or year could be swapped", DATE_ORDERS, options.date_order
        )
        doubt = "the mark could set off decimals or thousands"
        # The times have a mark of their own, as do the weights, and the amounts in each currency.
        self.decimals = defaultdict[str, Convention](
            partial(Convention, "--decimal", doubt, DECIMAL_MARKS, options.decimal)
        )

    def check_settled(self) -> None:
        for convention in (self.dates, *self.decimals.values()):
            convention.check_settled()
