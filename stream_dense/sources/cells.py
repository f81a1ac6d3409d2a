"""A block of a file's or a table's unchecked cells, and which column plays which role."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from stream_dense.notation.text import quoted
from stream_dense.rows.originals import Originals
from stream_dense.sources.options import ROLES

# The parts of a time that only a header's words can give a column.
CALENDAR_ROLES = ("year", "month", "day", "minute", "second")


@dataclass(frozen=True, slots=True)
class Layout:
    """Which column plays which role. A time may be in several: see `values/parts.py`.

    `header` names every column, and `written_header` is the row of the file that it came from.
    `digit_dates` and `clock_digits` say how to read a date and a clock that have no marks.
    `zone` is the one that the header gives for local times.
    `two_kinds` is whatever suggests that sources and targets are different kinds of node.
    `folders` has the (name, value) of each role that a folder such as `date=2024-01-31` plays.
    A list of members is both the source and the target. `is_stand_in` means that `--where` has left
    no row to judge the columns by.
    """

    positions: Mapping[str, int]
    width: int
    header: Sequence[str] | None = None
    time_unit: str | None = None
    digit_dates: str | None = None
    clock_digits: int | None = None
    two_kinds: str | None = None
    written_header: Sequence[str] | None = None
    folders: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    is_stand_in: bool = False
    zone: tzinfo | None = None

    @property
    def has_time(self) -> bool:
        return any(role in self.positions or role in self.folders for role in ("time", "year"))

    def label(self, role: str) -> str:
        if role in self.folders:
            return f"folder {quoted(self.folders[role][0] + '=', 30)}"
        position = self.positions[role]
        if self.header and position < len(self.header) and self.header[position].strip():
            return quoted(self.header[position].strip(), 30)
        return f"column {position + 1}"

    def named(self, rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
        """Whole rows by their columns' names. A column with none goes by its role or its place."""
        rows, names = list(rows), list[str]()
        roles = {at: role for role, at in self.positions.items() if role in ROLES}
        for at in range(max(map(len, rows), default=0)):
            given = self.header[at].strip() if self.header and at < len(self.header) else ""
            name = given or roles.get(at) or f"column {at + 1}"
            names.append(f"{name} (column {at + 1})" if name in names else name)
        return [dict(zip(names, row, strict=False)) for row in rows]

    def __str__(self) -> str:
        roles = [r for r in (*ROLES, *CALENDAR_ROLES) if r in self.positions or r in self.folders]
        labels = {role: self.label(role) for role in roles}
        if self.positions.get("source", -1) == self.positions.get("target"):
            del labels["source"]
            labels["members"] = labels.pop("target")
        return ", ".join(f"{role} = {label}" for role, label in labels.items())


@dataclass(frozen=True, slots=True)
class Cells:
    """Some rows as they were split: a list or an Arrow array for each role, and each row's line.

    `originals` gives all the columns of some of them, and costs nothing until it is called.
    """

    layout: Layout
    columns: Mapping[str, Any]
    lines: Sequence[int]
    originals: Originals
