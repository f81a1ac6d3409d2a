"""An alert's evidence: the user's own rows, looked up by its members, its time and its settings.

The readers have already selected, checked and spread the rows, just as they did for the alert.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from stream_dense.kernels.arrays import Bools, Int64s
from stream_dense.notation.text import counted
from stream_dense.notation.times import parse_duration
from stream_dense.records.alerts import Alert
from stream_dense.rows.arrow import Column, Columns, numbers_in, text_array
from stream_dense.rows.blocks import taken, values_of
from stream_dense.rows.columns import WEIGHT
from stream_dense.rows.interactions import DEFAULT_GRAPH, SIDES, SOURCE_SIDE, TARGET_SIDE
from stream_dense.rows.originals import Originals


@dataclass(eq=False, slots=True)
class Row:
    """A row of the input, with all its columns. `amount` is NaN if it has none."""

    time_us: int
    amount: float
    values: dict[str, Any]


class Step(NamedTuple):
    """One interaction of a row, between nodes as the alert names them. A list gives several."""

    source: str
    target: str
    row: Row


class Evidence:
    """The rows behind one alert. `together_us` is for an alert that does not carry its settings."""

    def __init__(
        self, alert: Alert, neighbours: bool = False, together_us: int | None = None
    ) -> None:
        self.alert, self.has_neighbours, self.members = alert, neighbours, frozenset(alert.nodes)
        settings = alert.settings
        if "together" in settings:
            together_us = parse_duration(str(settings["together"]), "--together")
        self.together_us = together_us
        looks_sided = not settings and all(name.startswith(SIDES) for name in alert.nodes)
        self.has_sides = together_us is None and bool(settings.get("bipartite") or looks_sided)
        self.start_us, self.end_us = alert.start.us - (together_us or 0), alert.end.us
        # A flow that lists all its transfers is just those, and not its members' other rows.
        is_listed = len(alert.transfers) >= alert.interactions
        self._amounts: dict[tuple[str, str, int], set[float]] = {}
        for each in alert.transfers if is_listed else ():
            self._amounts.setdefault((each.source, each.target, each.time.us), set()).add(
                each.amount
            )
        # The members that were cut from a fan are its hub's other partners.
        self._hub = alert.nodes[:1] if alert.truncated and alert.rule == "fan" else ()
        self._names = {name.partition(":")[2] if self.has_sides else name for name in alert.nodes}
        self._name_array = text_array(list(self._names))
        self.restart()

    def restart(self) -> None:
        #: The alert's own, and with `neighbours` its members' others, once `finish` is called.
        self.steps: list[Step] = []
        self.others: list[Step] = []
        self._pairs: Counter[frozenset[str]] = Counter()

    def candidates(self, columns: Columns) -> Int64s:
        """The interactions of the alert's time that are worth an `offer`."""
        own = np.flatnonzero((columns["time"] >= self.start_us) & (columns["time"] <= self.end_us))
        sources, targets = (self._has(taken(columns[role], own)) for role in ("source", "target"))
        needs_one = self.has_neighbours or self._hub or self.together_us is not None
        return own[sources | targets if needs_one else sources & targets]

    def offer(self, source: str, target: str, row: Row) -> bool:
        """Gives whether the candidate is kept."""
        if self.has_sides:
            source, target = SOURCE_SIDE + source, TARGET_SIDE + target
        if self.together_us is not None:
            is_own, is_near = source in self.members, False
        else:
            is_near = source in self.members or target in self.members
            is_own = is_near and source != target and self._is_own(source, target, row)
        if is_kept := is_own or (is_near and self.has_neighbours):
            (self.steps if is_own else self.others).append(Step(source, target, row))
        return is_kept

    def finish(self) -> None:
        self.steps.sort(key=lambda step: step.row.time_us)
        if self.together_us is None:
            self._pairs.update(frozenset(step[:2]) for step in self.steps)
            return
        paired = self._paired(self.together_us)
        if self.has_neighbours:
            self.others = [step for at, step in enumerate(self.steps) if at not in paired]
        self.steps = [step for at, step in enumerate(self.steps) if at in paired]

    def rows(self) -> list[Row]:
        """Each once, in order of time."""
        rows = dict.fromkeys(step.row for step in self.steps + self.others)
        return sorted(rows, key=lambda row: row.time_us)

    def shortfall(self) -> str | None:
        """How the rows fall short of the alert, if they do."""
        alert, found = self.alert, self._pairs.total()
        if not found:
            return "none of its rows was found"
        if found < alert.interactions and not alert.truncated:
            return f"only {found:,} of its {counted(alert.interactions, 'interaction')} were found"
        links = (frozenset(alert.nodes[at] for at in pair) for pair in self._links())
        if lacking := sum(link not in self._pairs for link in links):
            return f"no row was found for {lacking:,} of its {counted(len(alert.links), 'pair')}"
        return None

    def remarks(self) -> Iterator[str]:
        """What else a reader of the rows should know."""
        alert, found = self.alert, self._pairs.total()
        if alert.truncated and not self._hub:
            yield (
                f"lists only {len(alert.nodes):,} of its members, and these are their rows. "
                "replay --alerts --json lists all."
            )
        if found > alert.interactions > 0 and (self._amounts or not alert.transfers):
            yield (
                f"counted {counted(alert.interactions, 'interaction')}, and {found:,} were found. "
                "Some came late, are repeated, or were left out by other options."
            )

    def _has(self, names: Column) -> Bools:
        if isinstance(names, list):
            return np.fromiter(map(self._names.__contains__, names), np.bool_, len(names))
        found: Bools = numbers_in(pc.is_in(names, self._name_array).cast("uint8"), np.bool_)
        return found

    def _links(self) -> Iterator[tuple[int, int]]:
        return (
            pair for pair in self.alert.links if 0 <= min(pair) <= max(pair) < len(self.members)
        )

    def _is_own(self, source: str, target: str, row: Row) -> bool:
        if self._amounts:
            amounts = self._amounts.get((source, target, row.time_us))
            return amounts is not None and (row.amount in amounts or math.isnan(row.amount))
        return {source, target} <= self.members or source in self._hub or target in self._hub

    def _paired(self, span_us: int) -> set[int]:
        """Count the pairs of touches that `--together` makes. Gives the steps that are in one."""
        alert, paired = self.alert, set[int]()
        window_us = max(alert.window.end.us - alert.window.start.us, 1)
        touches: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)
        for at, (source, target, row) in enumerate(self.steps):
            earlier = touches[target, (row.time_us - alert.window.start.us) // window_us]
            counts = row.time_us >= alert.start.us and target not in alert.crowded
            for _, other in earlier[bisect_left(earlier, (row.time_us - span_us, 0)) :] * counts:
                if (partner := self.steps[other].source) != source:
                    self._pairs[frozenset((source, partner))] += 1
                    paired |= {at, other}
            earlier.append((row.time_us, at))
        return paired


class EvidenceSearch:
    """A `RowSearch` for some alerts at once. It holds only the rows that they keep.

    With no `unnamed_graph`, a log that names no graphs is every alert's, since `publish --graph`
    or a `Stream` may have named it.
    """

    unnamed_graph: str | None = None

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        self.evidence = evidence
        self.start_us = min(each.start_us for each in evidence)
        self.end_us = max(each.end_us for each in evidence)

    def restart(self) -> None:
        for each in self.evidence:
            each.restart()

    def take(self, columns: Columns, rows: Int64s, originals: Originals) -> None:
        times_us, kept = columns["time"], dict[int, Row]()
        first_us, last_us = times_us.min(), times_us.max()
        for each in self.evidence:
            if each.start_us > last_us or each.end_us < first_us:
                continue
            own = each.candidates(columns)
            amounts = columns[WEIGHT][own] if WEIGHT in columns else np.full(len(own), np.nan)
            graphs = [self.unnamed_graph] * len(own)
            if "graph" in columns:
                graphs = [name or DEFAULT_GRAPH for name in values_of(taken(columns["graph"], own))]
            ends = (values_of(taken(columns[role], own)) for role in ("source", "target"))
            figures = rows[own].tolist(), times_us[own].tolist(), amounts.tolist()
            for number, time_us, amount, graph, *pair in zip(*figures, graphs, *ends, strict=True):
                row = kept.get(number) or Row(time_us, amount, {})
                if graph in (None, each.alert.graph) and each.offer(pair[0], pair[1], row):
                    kept[number] = row
        for row, values in zip(kept.values(), originals(list(kept)) if kept else (), strict=True):
            row.values = values

    def finish(self) -> None:
        for each in self.evidence:
            each.finish()
