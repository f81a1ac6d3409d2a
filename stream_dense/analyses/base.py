"""What every analysis is given, and the interface that it offers the engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stream_dense.graph.names import NameTable, text_of
from stream_dense.graph.numbering import compact_nodes, distinct_pairs
from stream_dense.kernels.arrays import Int32s, Int64s, with_room
from stream_dense.records import BaseRecord, Header, Span
from stream_dense.rows.interactions import Interactions
from stream_dense.rows.packed_names import decoded, packed_text
from stream_dense.settings import Settings

if TYPE_CHECKING:
    from stream_dense.analyses.baseline import WindowBaseline

_NO_TIMES, _NO_NODES = np.empty(0, np.int64), np.empty(0, np.int32)

#: Reserves so many bytes for a `with` block. It may wait, or raise `LimitError`. Do not nest it.
Claim = Callable[[int], AbstractContextManager[object]]
# With this many rows, what a record has claimed says how much later ones will.
_FEWEST_ROWS_TO_FORECAST = 50_000
# Decoding so many at once costs less than looking up a few groups.
_MOST_NAMES_KEPT_DECODED = 128


def claim_freely(_size: int) -> AbstractContextManager[object]:
    return nullcontext()


#: Gives the results of some works, with the help of any of the `--jobs` that are idle.
Share = Callable[[Sequence[Callable[[], Any]]], list[Any]]


def in_turn(works: Sequence[Callable[[], Any]]) -> list[Any]:
    return [work() for work in works]


class WindowLog:
    """One window's interactions so far. It only grows, and only by whole timestamps.

    Rows are ordered by time, then by their sorted pair of names, then by their optional columns,
    which are those that the analyses declare. Nodes are numbered as they first appear. So the
    arrays depend only on the set of interactions. There are no self-loops. `end_us` is None when
    the window is the whole log. `baseline` is there for a window if one of the analyses reads it.
    """

    __slots__ = (
        "_columns",
        "_decoded",
        "_size",
        "_sources",
        "_targets",
        "_times_us",
        "baseline",
        "end_us",
        "names",
        "start_us",
    )

    def __init__(
        self, start_us: int, end_us: int | None, baseline: "WindowBaseline | None" = None
    ) -> None:
        self.start_us, self.end_us, self.baseline = start_us, end_us, baseline
        self.names = NameTable()
        self._size, self._times_us = 0, _NO_TIMES
        self._decoded: list[str] = []
        self._columns: dict[str, NDArray[Any]] = {}
        self._sources = self._targets = _NO_NODES

    def __len__(self) -> int:
        return self._size

    @property
    def nbytes(self) -> int:
        optional = sum(column.itemsize for column in list(self._columns.values()))
        return self._size * (16 + optional) + self.names.nbytes

    @property
    def times_us(self) -> Int64s:
        return self._times_us[: self._size]

    @property
    def sources(self) -> Int32s:
        return self._sources[: self._size]

    @property
    def targets(self) -> Int32s:
        return self._targets[: self._size]

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: column[: self._size] for name, column in self._columns.items()}

    @property
    def rows(self) -> Interactions:
        names = self.names.packed()
        return Interactions(self.times_us, self.sources, self.targets, names, self.columns)

    def names_of(self, nodes: Int32s) -> tuple[str, ...]:
        """Sorted names, as records list them."""
        if len(self.names) > _MOST_NAMES_KEPT_DECODED:
            return tuple(sorted(self.names.take(nodes)))
        if len(self._decoded) < len(self.names):
            self._decoded = decoded(packed_text(self.names.packed()))
        return tuple(sorted(map(self._decoded.__getitem__, nodes.tolist())))

    def links(self, names: Sequence[str], spans: Iterable[Span]) -> Int32s:
        """The distinct pairs among these nodes in these spans, as rows of positions in `names`."""
        numbers = self.names.find(names)
        positions = np.full(len(self.names) + 1, -1, np.int32)
        positions[numbers] = np.arange(len(names))
        bounds = (self.times_us.searchsorted((span.start.us, span.end.us + 1)) for span in spans)
        rows = np.concatenate([np.arange(0), *(np.arange(*each) for each in bounds)])
        sources, targets = positions[self.sources[rows]], positions[self.targets[rows]]
        inside = (sources >= 0) & (targets >= 0)
        _, lows, highs = distinct_pairs(sources[inside], targets[inside])
        return np.column_stack([lows, highs])

    def append(self, rows: Interactions) -> None:
        """Add rows that are already in the order above."""
        used, sources, targets = compact_nodes(rows.sources, rows.targets)
        numbers = self.names.number(text_of(rows.names, used))

        begin, end = self._size, self._size + len(rows)
        sources, targets = numbers.take(sources), numbers.take(targets)
        if begin:
            self._times_us = with_room(self._times_us, end)
            self._sources = with_room(self._sources, end)
            self._targets = with_room(self._targets, end)
            self._times_us[begin:end] = rows.times_us
            self._sources[begin:end], self._targets[begin:end] = sources, targets
        else:
            self._times_us, self._sources, self._targets = rows.times_us.copy(), sources, targets
        for name, column in rows.columns.items():
            self._columns[name] = with_room(self._columns.get(name, column[:0]), end)
            self._columns[name][begin:end] = column
        self._size = end


class Analysis(ABC):
    """One question, asked of one window. It does no I/O and reads no clock.

    A final record depends on the log and the settings alone: not on how often `catch_up` or
    `report` was called. Any method may raise `InputError` to refuse the window.
    """

    #: A slow analysis gives provisional records only under `--emit-slow`.
    slow = False
    #: The most memory that it holds for each row and each node of the log, and the most that a
    #: record then needs on top. `benchmarks/memory.py` checks both.
    bytes_held, bytes_working = 0, 250
    #: Whether `report` claims memory as it learns what it needs. `bytes_working` is then the least.
    claims_by_itself = False

    def __init__(self, log: WindowLog, settings: Settings) -> None:
        self.log, self.settings = log, settings
        self._claim: Claim = claim_freely
        self.share: Share = in_turn
        self._claimed_per_row = 0.0

    @classmethod  # noqa: B027
    def check(cls, settings: Settings) -> None:
        """Refuse, before any input is read, settings that no window could satisfy."""

    @classmethod
    def warm_up_windows(
        cls, settings: Settings, sample: Interactions
    ) -> Iterator[tuple[Settings, Interactions]]:
        """Small windows that reach this analysis's kernels. `sample` has a day of hourly rows."""
        yield settings, sample

    def warm_up(self) -> None:  # noqa: B027
        """With such a window in the log, call the kernels that only large ones reach."""

    def catch_up(self) -> None:  # noqa: B027
        """Take in the rows that the log has gained."""

    def due_us(self, reported_us: int) -> int | None:
        """When a provisional record would first say more than one as of `reported_us` did."""
        times_us = self.log.times_us
        row = times_us.searchsorted(reported_us)
        return int(times_us[row]) + 1 if row < len(times_us) else None

    def lanes(self) -> int:
        """How many incremental structures are alive, for the metrics."""
        return 0

    def nbytes(self) -> int:
        """The memory that it holds, at most. Another thread may ask, while it computes."""
        return self.bytes_held * (len(self.log) + len(self.log.names))

    def working_bytes(self, rows: int) -> int:
        """What a record would need on top, once the log has so many rows."""
        forecast = int(self._claimed_per_row * rows)
        return max(forecast, self.bytes_working * (rows + len(self.log.names)))

    def claim(self, size: int) -> AbstractContextManager[object]:
        if len(self.log) >= _FEWEST_ROWS_TO_FORECAST:
            self._claimed_per_row = max(self._claimed_per_row, size / len(self.log))
        return self._claim(size)

    def report_within(self, header: Header, claim: Claim, share: Share) -> BaseRecord:
        """`report`, with the memory that `claim` allows and the threads that `share` has."""
        self._claim, self._claimed_per_row, self.share = claim, 0.0, share
        if self.claims_by_itself:
            return self.report(header)
        with claim(self.working_bytes(len(self.log))):
            return self.report(header)

    @abstractmethod
    def report(self, header: Header) -> BaseRecord:
        """The record as of `header["as_of"]`. The log is not empty, and has nothing later."""

    def details(self, final: Any) -> dict[str, Any]:
        """Figures for the page that its final record does not carry."""
        return {}
