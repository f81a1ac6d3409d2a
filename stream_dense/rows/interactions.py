"""The one batch type, which carries a graph's rows from any reader to a window's log."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, repeat
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stream_dense.kernels.arrays import Bools, Int32s, Int64s, Names
from stream_dense.rows.columns import COLUMN_TYPES, WEIGHT
from stream_dense.rows.packed_names import PackedNames, name_array, packed_text

DEFAULT_GRAPH = "default"
#: Both names of a row that was filtered out, and only shows that time has moved.
NO_NAME = ""
#: How names begin where a row's two ends are different things.
SOURCE_SIDE, TARGET_SIDE = SIDES = "source:", "target:"


def number_names(numbers: dict[str, int], names: Iterable[str]) -> Int32s:
    """Each name's number. One that `numbers` lacks is added to it, with the next number."""
    return np.fromiter(map(numbers.setdefault, names, map(len, repeat(numbers))), np.int32)


@dataclass(frozen=True, slots=True)
class Interactions:
    """Row i says that `names[sources[i]]` touched `names[targets[i]]` at `times_us[i]`.

    `columns` has the optional columns of `rows/columns.py`, by name. Whoever builds a batch has
    checked it: times and names are within their limits, and a row's two ends have the same number
    if they have the same name.
    """

    times_us: Int64s
    sources: Int32s
    targets: Int32s
    names: Names | PackedNames
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def from_names(
        cls,
        times_us: Sequence[int] | Int64s,
        sources: Iterable[str],
        targets: Iterable[str],
        **columns: Any,
    ) -> Self:
        numbers: dict[str, int] = {}
        return cls(
            np.asarray(times_us, np.int64),
            number_names(numbers, sources),
            number_names(numbers, targets),
            name_array(list(numbers)),
            {name: np.asarray(each, COLUMN_TYPES[name]) for name, each in columns.items()},
        )

    @classmethod
    def concatenated(cls, batches: Sequence["Interactions"]) -> "Interactions":
        """Join batches end to end. A name that several have is listed once for each."""
        if len(batches) == 1:
            return batches[0]
        firsts = accumulate((len(each.names) for each in batches[:-1]), initial=0)
        shifts = np.fromiter(firsts, np.int32).repeat(list(map(len, batches)))
        return cls(
            np.concatenate([each.times_us for each in batches]),
            np.concatenate([each.sources for each in batches]) + shifts,
            np.concatenate([each.targets for each in batches]) + shifts,
            PackedNames.of(np.concatenate([packed_text(each.names) for each in batches])),
            {
                name: np.concatenate([each.column(name) for each in batches])
                for name in {name for each in batches for name in each.columns}
            },
        )

    def __len__(self) -> int:
        return len(self.times_us)

    def __getitem__(self, rows: slice | Bools | Int64s) -> "Interactions":
        return Interactions(
            self.times_us[rows],
            self.sources[rows],
            self.targets[rows],
            self.names,
            {name: column[rows] for name, column in self.columns.items()},
        )

    def column(self, name: str) -> NDArray[Any]:
        """An optional column. If the batch lacks it, weights are NaN and other values are 0."""
        if name in self.columns:
            return self.columns[name]
        return np.full(len(self), np.nan if name == WEIGHT else 0, COLUMN_TYPES[name])

    def with_columns(self, names: Collection[str]) -> "Interactions":
        """The same rows, with exactly these optional columns."""
        if not names and not self.columns:
            return self
        return replace(self, columns={name: self.column(name) for name in names})

    def nameless(self) -> Bools:
        """For each row, whether it has `NO_NAME`."""
        flags: Bools = self.sources == self.targets
        if flags.any():
            flags[flags] = self.names[self.sources[flags]] == NO_NAME
        return flags

    def split_at(self, time_us: int) -> tuple["Interactions", "Interactions"]:
        """The rows before `time_us` and the rest, of a batch that is in time order."""
        cut = int(self.times_us.searchsorted(time_us))
        return self[:cut], self[cut:]

    def two_sided(self) -> "Interactions":
        """The bipartite reading, in which `source:7` and `target:7` are different nodes."""
        left, sources = np.unique(self.sources, return_inverse=True)
        right, targets = np.unique(self.targets, return_inverse=True)
        return Interactions(
            self.times_us,
            sources.astype(np.int32),
            (targets + len(left)).astype(np.int32),
            np.concatenate([SOURCE_SIDE + self.names[left], TARGET_SIDE + self.names[right]]),
            self.columns,
        )
