"""`replay --state`: one run, from the state that it finds to the one that it leaves."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from msgspec import structs

from stream_dense.alerts.rules import AlertRules
from stream_dense.api.alerting import rules_from
from stream_dense.engine import Engine
from stream_dense.errors import InputError
from stream_dense.notation.text import counted
from stream_dense.notation.times import MAX_TIME_US, MIN_TIME_US
from stream_dense.rows.interactions import Interactions
from stream_dense.settings import Settings
from stream_dense.sources.options import ReadOptions
from stream_dense.state.folder import Options, Saved, State, StateFolder, options_of
from stream_dense.state.marks import read_marks
from stream_dense.state.repeats import Part
from stream_dense.state.rows import StoredRows
from stream_dense.state.tracking import Tracker

Chunks = Iterable[Mapping[str, Interactions]]

# Over a year of hourly runs.
_MOST_PARTS = 10_000


def fixed_options(options: Mapping[str, Any], settings: Settings, reading: ReadOptions) -> Options:
    where = options.get("where") or []
    conditions = [where] if isinstance(where, str) else list(where)
    return options_of(settings, conditions, reading.naming, reading.scopes)


class Continuation:
    """Read the log with `reading`, compute with `settings`, and show from `shown_from_us` on.

    The `rules` must judge every run, even if it shows no alerts, since later runs rest on them.
    """

    def __init__(
        self, saved: Saved, settings: Settings, reading: ReadOptions, rules: AlertRules
    ) -> None:
        self._saved, self.rules, self.shown_from_us = saved, rules, MIN_TIME_US
        self.warnings: list[str] = []
        # As with no state, the rules learn from the rows before the first run's --since.
        if reading.since_us == saved.state.shown_from_us:
            self.shown_from_us, reading = reading.since_us, replace(reading, since_us=MIN_TIME_US)
        self.reading = replace(reading, may_be_empty=True)
        self.settings = settings.within(saved.state.since_us)
        #: The windows that end by then close.
        self.until_us = reading.until_us if reading.until_us <= MAX_TIME_US else None

    def begin(self, chunks: Chunks, engine: Engine) -> tuple[Chunks, Tracker]:
        """Restore the engine and the rules. Gives the chunks that are still to count."""
        saved = self._saved
        part = Part(chunks, saved.state)
        self._run = f"{part.digest}/{self.until_us}"
        self._before = state = saved.state
        if saved.before and saved.last_run == self._run:
            self._before = state = saved.before
            part = Part(chunks, state)
        if part.digest in state.parts:
            self.warnings.append("an earlier run has counted these rows, so they were skipped.")
            chunks = []
        elif part.digest:
            state = self._ready_for(part, state)
        self._tracker = Tracker(state, engine, self.rules, self.settings.grace_us is None)
        return chunks, self._tracker

    def ending(self) -> Saved:
        self._after = self._tracker.state()
        if self._before is self._saved.state and _progress(self._after) == _progress(self._before):
            return self._saved  # The last run that changed anything can still be repeated.
        return Saved(self._after, self._run, self._before)

    def summary(self) -> str:
        """For people, once the state is saved."""
        if not (rows := sum(len(each.rows or ()) for each in self._after.graphs.values())):
            return "Saved the state. No window is open."
        return f"Saved the state, with {counted(rows, 'row')} in windows that are still open."

    def _ready_for(self, part: Part, state: State) -> State:
        """Without the open rows that the part brings again, or baselines too old to be read."""
        settings, graphs = self.settings, dict(state.graphs)
        assert settings.window_us
        held = {name: graph.rows.decoded() for name, graph in graphs.items() if graph.rows}
        repeats = 0
        for name, is_repeat in part.repeated(held).items():
            graph, rows = graphs[name], held[name]
            is_strict = settings.grace_us is not None and not settings.late_by_window
            # A row whose copy will be late must stay.
            is_repeat &= rows.times_us >= (graph.watermark_us if is_strict else graph.closed_us)
            graphs[name] = structs.replace(graph, rows=StoredRows.of(rows[~is_repeat]))
            repeats += int(is_repeat.sum())
        if repeats:
            again = counted(repeats, "row")
            self.warnings.append(f"the log overlaps an earlier run's. Counted {again} only once.")
        # In a log that is not sorted, each graph has a time of its own.
        if settings.baseline_us and settings.grace_us is None:
            oldest_us = part.first_us - settings.window_us - settings.baseline_us
            for name, graph in graphs.items():
                if name not in held and graph.baseline and graph.closed_us < oldest_us:
                    graphs[name] = structs.replace(graph, baseline={})
        parts = [*state.parts, part.digest][-_MOST_PARTS:]
        return structs.replace(state, graphs=graphs, parts=parts)


def _progress(state: State) -> tuple[list[str], list[tuple[int, int]]]:
    return state.parts, [(each.watermark_us, each.closed_us) for each in state.graphs.values()]


@contextmanager
def continuing(
    path: str | os.PathLike[str] | None,
    options: Mapping[str, Any],
    settings: Settings,
    reading: ReadOptions,
    shows_alerts: bool,
) -> Iterator[Continuation | None]:
    """The state is saved only if the block ends well, so deliver the results inside it."""
    if path is None:
        yield None
        return
    if settings.window_us is None:
        raise InputError("--state carries windows from one run to the next. Add --window.")
    folder, fixed = StateFolder(path), fixed_options(options, settings, reading)
    rules, first = rules_from(options, settings), State(fixed)
    if shows_alerts:
        first.shown_from_us = reading.since_us
    else:
        first.since_us = reading.since_us
    with folder.locked():
        rules.marks = read_marks(path)
        yield (
            run := Continuation(folder.load_for(fixed) or Saved(first), settings, reading, rules)
        )
        folder.save(run.ending())
