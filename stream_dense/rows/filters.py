"""`--where`: which rows count. Files, Python data and Kafka messages all follow these rules."""

import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real

from stream_dense.errors import InputError
from stream_dense.notation.text import is_missing, quoted
from stream_dense.rows.amounts import amount_in

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_QUOTED = r'"(?:[^"]|"")*"'
# One value, after a field and a comparison if it is the first of its condition.
_TERM = re.compile(
    rf"""(?:(?P<field>\s*{_QUOTED}\s*|[^"=!<>,;]++)(?P<comparison>==?|!=|<=?|>=?))?
    \s*+(?P<value>{_QUOTED}|[^"=<>,;]++)\s*+(?:[,;](?!\s*$)|$)""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(?:\d{1,60}\.?\d{0,60}|\.\d{1,60})(?:[eE][+-]?\d{1,3})?", re.ASCII)
# Python refuses to spell a much longer number.
_LONGEST_BITS = 10_000
# 007 is an identifier, which 7 does not equal.
_PADDED = re.compile(r"\+|0\d")


@dataclass(frozen=True, slots=True)
class Condition:
    """`field` compared with any of `values`. `numbers` has those that are numbers."""

    field: str
    comparison: str
    values: frozenset[str]
    numbers: frozenset[Decimal]

    @property
    def orders(self) -> bool:
        return self.comparison in _ORDERINGS

    def __str__(self) -> str:
        return f"{self.field}{self.comparison}{','.join(sorted(self.values))}"

    def may_be_met_as_amount(self, value: object) -> bool:
        """Whether it is text such as $1,200 that, by some decimal mark, equals or is in range."""
        if type(value) is not str or not self.numbers or exact_number(value) is not None:
            return False
        test = self._compares if self.orders else self._equals
        return value not in self.values and any(map(test, amount_in(value).readings.values()))

    def may_hold(self, value: object) -> bool:
        """As `holds`, before the log's decimal mark is known."""
        return self.holds(value) or (self.comparison != "!=" and self.may_be_met_as_amount(value))

    def holds(self, value: object) -> bool:
        """Whether a value meets the condition. None is empty text.

        A list meets it if one element does, or for `!=` if all do.
        """
        test = self._compares if self.orders else self._equals
        is_met = any(map(test, _leaves(value))) if isinstance(value, list | tuple) else test(value)
        return is_met != (self.comparison == "!=")

    def values_in(self, value: object) -> Iterator[str]:
        """Those of `values` that this value, or an element of it, equals."""
        for leaf in filter(self._equals, _leaves([value])):
            text = "" if is_missing(leaf) else _plain(str(leaf))
            if text in self.values:
                yield text
            else:
                yield from (
                    each for each in self.values if exact_number(each) == exact_number(text)
                )

    def _compares(self, value: object) -> bool:
        number, (bound,) = exact_number(value), self.numbers
        return number is not None and _ORDERINGS[self.comparison](number, bound)

    def _equals(self, value: object) -> bool:
        if isinstance(value, dict):
            return False
        if type(value) is int and value.bit_length() > _LONGEST_BITS:
            return False
        text = "" if is_missing(value) else _plain(str(value))
        if text in self.values:
            return True
        return bool(self.numbers) and not _PADDED.match(text) and exact_number(text) in self.numbers


def _leaves(values: Sequence[object]) -> Iterator[object]:
    """The values in a list, at any depth that a parser allows. An empty list is None."""
    waiting: list[object] = [values]
    while waiting:
        if isinstance(value := waiting.pop(), list | tuple):
            waiting += value or [None]
        else:
            yield value


def where_role(number: int) -> str:
    """The role of the column that a condition of `--where` reads."""
    return f"where {number}"


def exact_number(value: object) -> Decimal | None:
    """A finite number, as it would be written: the float 0.1 is one tenth."""
    if type(value) is int:
        return Decimal(value)
    if not isinstance(value, str | Decimal | Integral | Real):
        return None
    text = str(value).strip()
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def parse_where(given: str | Sequence[str] | None) -> tuple[Condition, ...]:
    """The conditions in `type=payment,refund`, or in several such. All of them must hold."""
    if given is None:
        return ()
    texts = given if isinstance(given, list | tuple) else [given]
    return tuple(condition for text in texts for condition in _conditions_in(text))


def _conditions_in(text: object) -> list[Condition]:
    found: list[tuple[str, str, list[str]]] = []
    at = 0
    while not isinstance(text, str) or at < len(text) or not found:
        term = _TERM.match(text, at) if isinstance(text, str) else None
        if term is None or not (term["field"].strip() if term["field"] else found):
            raise InputError(
                f"--where cannot be {quoted(text)}. Give a field, one of = != < <= > >=, and a "
                "value, as in type=payment,refund or amount>=100. Repeat --where for each "
                "condition. Put a value in double quotes if it is empty or has any of , ; = < >."
            )
        if term["field"]:
            found.append((_unquoted(term["field"]), term["comparison"].replace("==", "="), []))
        found[-1][2].append(_plain(_unquoted(term["value"])))
        at = term.end()
    return [_condition(*each, text) for each in found]


def _condition(field: str, comparison: str, values: list[str], text: object) -> Condition:
    orders = comparison in _ORDERINGS
    numbers = [exact_number(value) for value in values if orders or not _PADDED.match(value)]
    if orders and (len(numbers) > 1 or numbers[0] is None):
        raise InputError(
            f"--where cannot be {quoted(text)}: {comparison} takes one number, as in amount>=100. "
            "To choose a span of time, use --since and --until."
        )
    known = frozenset(number for number in numbers if number is not None)
    return Condition(field, comparison, frozenset(values), known)


def _unquoted(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1].replace('""', '"')
    return text


def _plain(text: str) -> str:
    """Spell true and false in one way, since JSON, Python and spreadsheets each have their own."""
    return text.lower() if text in ("True", "TRUE", "False", "FALSE") else text
