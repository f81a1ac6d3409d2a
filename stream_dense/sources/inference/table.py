"""The evidence on one table's columns, and the questions that it can leave open."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stream_dense.errors import InputError
from stream_dense.notation.text import printable, quoted
from stream_dense.rows.filters import where_role
from stream_dense.sources.inference.headers import TimeWord, Word, one_line, positions_of, word_of
from stream_dense.sources.inference.profiles import Profile
from stream_dense.sources.options import ROLES
from stream_dense.sources.origin import Origin

Positions = dict[str, int]
ENDS = ("source", "target")

_MOST_SHOWN = 4
_LONGEST_PASTED = 100


@dataclass(frozen=True, slots=True)
class Table:
    """Columns from `width` on are not in the file: they are folders such as `date=2024-01-31`."""

    header: tuple[str, ...]
    columns: Sequence[Profile]
    width: int

    def word(self, at: int) -> Word:
        return word_of(self.header[at])

    def shown(self, at: int) -> str:
        """A column's name, with a sample of its values."""
        name = self.header[at].strip()
        values = [cell for cell in dict.fromkeys(self.columns[at].cells[:200]) if cell]
        sample = ", ".join(
            [*(quoted(cell, 32)[1:-1] for cell in values[:2]), *"…"[: len(values) > 2]]
        )
        return f"{quoted(name, 40) if name else f'column {at + 1}'} ({sample or 'empty'})"

    def option(self, positions: Mapping[str, int], offers_columns: bool) -> str:
        """What to paste on a command line, to have these positions."""
        spellings = list(map(one_line, self.header))
        names = {role: spellings[positions[role]] for role in ROLES if role in positions}
        if all(_can_be_pasted(name) and spellings.count(name) == 1 for name in names.values()):
            fields = ",".join(f"{role}={name}" for role, name in names.items())
            # Only --columns can say that there is no time.
            if "time" in names or "year" in positions or not offers_columns:
                return f"--fields {shlex.quote(printable(fields))}"
        role_at = {positions[role]: role for role in names}
        return f"--columns {','.join(role_at.get(at, '_') for at in range(max(role_at) + 1))}"


def _can_be_pasted(name: str) -> bool:
    return 0 < len(name) <= _LONGEST_PASTED and "," not in name


class Doubt(Exception):
    """No choice clearly beats its rivals. `choices` has the likeliest first."""

    def __init__(self, cause: str, choices: Sequence[Positions]) -> None:
        self.cause, self.choices = cause, list(choices[:_MOST_SHOWN])

    @classmethod
    def between(cls, table: Table, choices: Sequence[Positions]) -> "Doubt":
        """Says in which roles the choices differ, and shows those columns."""
        choices = choices[:_MOST_SHOWN]
        if "source" in choices[0]:
            roles = [r for r in ("source", "target") if len({each[r] for each in choices}) > 1]
            subject = " and the ".join(roles)
        else:
            roles = list(dict.fromkeys(r for each in choices for r in each))
            subject = roles[0] if len(roles) == 1 else "time"
        shown = (
            " with ".join(table.shown(each[r]) for r in roles if r in each) for each in choices
        )
        return cls(f"the {subject} could be {' or '.join(shown)}", choices)


def _tells_the_time(name: str, value: str) -> bool:
    column = Profile([value])
    is_date = column.is_date or column.digit_form == "YYYYMMDD"
    return word_of(name).time <= (TimeWord.ANOTHER_TIME if is_date else TimeWord.SOME_TIME)


def table_of(header: Sequence[str] | None, columns: Sequence[Profile], origin: Origin) -> Table:
    """A folder such as `date=2024-01-31` is a column if it tells the time, or is asked for."""
    names = [*(header or ()), *[""] * len(columns)][: len(columns)]
    asked = {name for _, name in origin.options.fields}
    asked |= {condition.field for condition in origin.options.where}
    folders = {
        name: Profile([value] * len(columns[0].cells))
        for name, value in origin.folders.items()
        if name not in names and (name in asked or _tells_the_time(name, value))
    }
    return Table((*names, *folders), [*columns, *folders.values()], len(columns))


def given_by_fields(table: Table, origin: Origin) -> Positions:
    try:
        fields = {
            role: _holder_of(name, table) if role in ("target", "members") else name
            for role, name in origin.options.fields
        }
        return with_ends(positions_of(fields, table.header))
    except InputError as error:
        raise origin.error(str(error)) from None


def with_ends(positions: Positions) -> Positions:
    if "members" in positions:
        positions |= dict.fromkeys(ENDS, positions.pop("members"))
    return positions


def _holder_of(path: str, table: Table) -> str:
    """A path such as `to.address` may lead into a column of lists."""
    outer = [name for name in table.header if name and path.startswith(f"{name}.")]
    return path if path in table.header else max(outer, key=len, default=path)


def filtered_by(table: Table, origin: Origin) -> Positions:
    """With no header, a column goes by its role in --columns."""
    options = origin.options
    if options.where and not any(table.header[: table.width]):
        roles = [*(options.columns or ()), *[""] * table.width][: table.width]
        table = Table((*roles, *table.header[table.width :]), (), table.width)
    fields = {where_role(n): _holder_of(each.field, table) for n, each in enumerate(options.where)}
    try:
        return positions_of(fields, table.header)
    except InputError as error:
        if not any(table.header):
            raise origin.error("--where names a column, and there is no header. Add one.") from None
        raise origin.error(str(error).replace("Check --fields", "Check --where")) from None
