"""Many graphs, each with its own watermark, reorder buffer and open windows."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from stream_dense.analyses.base import Analysis, Claim, claim_freely
from stream_dense.analyses.baseline import Baseline
from stream_dense.engine.emission import ClosedWindow, Emission, Pending
from stream_dense.engine.jobs import Jobs
from stream_dense.engine.ordering import ReorderBuffer, in_canonical_order
from stream_dense.engine.steps import OpenWindow, Step
from stream_dense.engine.window import FEWEST_ROWS_FOR_A_JOB, Context, Provisional
from stream_dense.errors import InputError
from stream_dense.kernels.arrays import Bools, Int64s
from stream_dense.notation.times import AFTER_ALL_US, BEFORE_ALL_US
from stream_dense.rows.interactions import Interactions
from stream_dense.settings import Settings


@dataclass(frozen=True, slots=True)
class Skipped:
    """The rows of a batch that were not taken. `late` has one flag for each row."""

    late: Bools
    self_loops: int


class Clock(NamedTuple):
    """A graph's watermark, the end of its last closed window, and the time of its last row."""

    watermark_us: int
    closed_us: int
    last_row_us: int


@dataclass(slots=True)
class _OpenGraph:
    buffer: ReorderBuffer = field(default_factory=ReorderBuffer)
    windows: dict[int, OpenWindow] = field(default_factory=dict)


class Engine:
    """Interactions go in, and records come out.

    Rows wait until their graph's watermark has passed them, and a window closes when the watermark
    reaches its end. A row behind the watermark is late; with `late_by_window`, only if one of its
    windows has closed. `feed` moves the watermark by the grace period; a caller with its own idea
    of progress uses `add` and `advance`.

    Call it from one thread. Windows are computed by `jobs`, and a `start_` method does not wait for
    them. No record depends on how many jobs there are.

    `on_close` sees each window and its finals. An analysis that raises one of `refusing` gives a
    refusal for that window; any other error reaches the caller. With `keeps_logs`, each emission
    holds the logs that its records come from. With `keeps_up`, no work is left for a window's end.
    A record that `claim` denies its memory is refused.
    """

    def __init__(
        self,
        settings: Settings,
        analyses: Mapping[str, type[Analysis]],
        on_close: Callable[[ClosedWindow], None] | None = None,
        refusing: type[Exception] = InputError,
        keeps_logs: bool = False,
        keeps_up: bool = False,
        jobs: Jobs | None = None,
        claim: Claim = claim_freely,
    ) -> None:
        for analysis in analyses.values():
            analysis.check(settings)
        self.settings, self._analyses, self._on_close = settings, analyses, on_close
        # A graph with nothing open is one entry here, and no more.
        self._watermarks_us: dict[str, int] = {}
        self._open: dict[str, _OpenGraph] = {}
        self.jobs = jobs or Jobs(settings.jobs)
        recorded = {kind: settings.for_record(kind) for kind in analyses}
        self._context = Context(settings, refusing, self.jobs, keeps_up, claim, recorded)
        # Overlapping windows share their rows, which are far smaller than each one's analyses.
        overlap = settings.hop_us != settings.window_us
        self._holds_back = overlap and not settings.emit_every_us and not keeps_up
        self._has_slow = any(analysis.slow for analysis in analyses.values())
        self._last_steps = WeakValueDictionary[object, Future[Emission]]()
        self._closing = WeakValueDictionary[OpenWindow, Future[Emission]]()
        self._closed_us: dict[str, int] = {}
        self._last_row_us: dict[str, int] = {}
        self._abandoned: dict[str, tuple[int, InputError]] = {}
        self._keeps_logs = keeps_logs
        #: A quiet spell does not change what is usual, so `forget` leaves these to the caller.
        self.baselines: dict[str, Baseline] = {}

    def feed(self, graph: str, batch: Interactions) -> tuple[Emission, Skipped]:
        pending, skipped = self.start_feed(graph, batch)
        return pending.result(), skipped

    def start_feed(self, graph: str, batch: Interactions) -> tuple[Pending, Skipped]:
        """Take rows in arrival order, just as if they came one at a time."""
        if not batch:
            return Pending(), Skipped(np.zeros(0, np.bool_), 0)
        if self.settings.late_by_window:
            late, watermark_us = self._follow_pairs(graph, batch.times_us)
        else:
            watermarks_us = np.maximum.accumulate(batch.times_us) - (self.settings.grace_us or 0)
            late, watermark_us = batch.times_us < watermarks_us, int(watermarks_us[-1])
        named = ~batch.nameless()
        if named.all():
            skipped = self.add(graph, batch, late)
        else:
            skipped, flags = self.add(graph, batch[named], late[named]), np.zeros_like(named)
            flags[named] = skipped.late
            skipped = replace(skipped, late=flags)
        return self.start_advance(graph, watermark_us), skipped

    def add(self, graph: str, batch: Interactions, late: Bools | None = None) -> Skipped:
        """Buffer the rows that are not late, by the watermark or by the caller's flags."""
        behind = batch.times_us < self._late_before_us(graph, self.watermark_us(graph))
        late = behind if late is None else late | behind
        if self.settings.two_sided:
            batch = batch.two_sided()
        batch = batch.with_columns(self.settings.columns)
        loops = batch.sources == batch.targets
        # A worker that is given --since can still replay earlier rows of its open windows.
        unwanted = late | loops | (batch.times_us < self.settings.since_us)
        if unwanted.any():
            batch = batch[~unwanted]
        if batch:
            if graph not in self._open:
                self._open[graph] = _OpenGraph()
            self._open[graph].buffer.add(batch)
        return Skipped(late & ~loops, int(np.count_nonzero(loops)))

    def advance(
        self, graph: str, watermark_us: int, provisional: Provisional = Provisional.ALL
    ) -> Emission:
        return self.start_advance(graph, watermark_us, provisional).result()

    def start_advance(
        self, graph: str, watermark_us: int, provisional: Provisional = Provisional.ALL
    ) -> Pending:
        """Move the watermark, never back. Gives what falls due."""
        watermark_us = self._watermarks_us[graph] = max(watermark_us, self.watermark_us(graph))
        return self._run(graph, watermark_us, provisional)

    def close(self, graph: str, provisional: Provisional = Provisional.ALL) -> Emission:
        return self.start_close(graph, provisional).result()

    def start_close(self, graph: str, provisional: Provisional = Provisional.ALL) -> Pending:
        """End all the graph's open windows. Rows that would fall in them are late from now on."""
        return self._run(graph, AFTER_ALL_US, provisional)

    def resume(self, graph: str, closed_us: int) -> None:
        """Before old rows are added again: the windows that end by `closed_us` stay closed."""
        self._closed_us[graph] = max(closed_us, self._closed_us.get(graph, closed_us))

    def clock(self, graph: str) -> Clock:
        times = self._watermarks_us, self._closed_us, self._last_row_us
        return Clock(*(each.get(graph, BEFORE_ALL_US) for each in times))

    def restore(self, graph: str, clock: Clock, rows: Interactions | None) -> None:
        """Go on from another engine's clock, with the rows of the windows that it had open."""
        self.resume(graph, clock.closed_us)
        if rows:
            self.add(graph, rows)
        self._watermarks_us[graph], _, self._last_row_us[graph] = clock

    def abandon(self, graph: str, before_us: int, error: InputError) -> Pending:
        """Refuse each window that starts before `before_us`, now or when it opens."""
        if graph not in self._abandoned or before_us > self._abandoned[graph][0]:
            self._abandoned[graph] = before_us, error
        earlier = [each for each in self.open_windows(graph) if each.start_us < before_us]
        return Pending([step for each in earlier for step in self.refuse(each, error).steps])

    def refuse(self, window: OpenWindow, error: InputError) -> Pending:
        due, window.held_back, window.is_refused = window.held_back, [], True
        return Pending([self._start(window, partial(window.take, due, error), is_brief=True)])

    def cut_baseline(self, graph: str, before_us: int) -> Pending:
        """Free the baseline's earlier windows, and judge the open ones by the rest."""
        baseline, windows = self.baselines[graph], self.open_windows(graph)

        def work() -> Emission:
            baseline.cut_before(before_us)
            out = Emission()
            for window in windows:
                window.judge_afresh(baseline, out)
            return out

        self._last_steps[graph] = step = self.jobs.start(work, self._last_steps.get(graph), False)
        return Pending([step])

    def forget(self, graph: str) -> None:
        """Drop all that is known of a graph but its baseline, emitting nothing."""
        times = self._watermarks_us, self._closed_us, self._last_row_us
        for known in (*times, self._open, self._abandoned):
            known.pop(graph, None)

    def watermark_us(self, graph: str) -> int:
        return self._watermarks_us.get(graph, BEFORE_ALL_US)

    def graphs(self) -> list[str]:
        return list(self._watermarks_us)

    def open_graphs(self) -> list[str]:
        """The graphs with an open window or a waiting row."""
        return list(self._open)

    def open_windows(self, graph: str) -> list[OpenWindow]:
        return list(self._open[graph].windows.values()) if graph in self._open else []

    def closing_windows(self) -> list[OpenWindow]:
        """Those whose finals are still being computed."""
        return [window for window, step in list(self._closing.items()) if not step.done()]

    def drop_buffered(self, graph: str, error: InputError) -> Pending:
        """Give up the rows that wait for the watermark, and every window that they may fall in."""
        rows = self._open[graph].buffer.release(AFTER_ALL_US)
        assert rows is not None
        # One row of each window stays, so that a window that is not yet open is refused too.
        step_us = math.gcd(self.settings.window_us or 0, self.settings.hop_us or 0) or AFTER_ALL_US
        firsts = np.unique(rows.times_us // step_us, return_index=True)[1]
        self._open[graph].buffer.add(in_canonical_order([rows[firsts]]))
        return self.abandon(graph, int(rows.times_us[-1]) + 1, error)

    def buffered(self, graph: str) -> int:
        """How many rows wait for the watermark."""
        return self._open[graph].buffer.size if graph in self._open else 0

    def buffered_bytes(self, graph: str) -> int:
        return self._open[graph].buffer.nbytes if graph in self._open else 0

    def _late_before_us(self, graph: str, watermark_us: int) -> int:
        length_us, hop_us = self.settings.window_us, self.settings.hop_us
        if not self.settings.late_by_window:
            return watermark_us
        if length_us is None or hop_us is None:
            return self._closed_us.get(graph, BEFORE_ALL_US)
        return watermark_us - (watermark_us - length_us) % hop_us

    def _follow_pairs(self, graph: str, times_us: Int64s) -> tuple[Bools, int]:
        """The late rows, and the watermark after them all.

        One row is no evidence that time has jumped, so the earlier of the last two counts.
        """
        grace_us, watermark_us = self.settings.grace_us or 0, self.watermark_us(graph)
        last_us, late = self._last_row_us.get(graph, BEFORE_ALL_US), np.zeros(len(times_us), bool)
        late_before_us = self._late_before_us(graph, watermark_us)
        for row, time_us in enumerate(times_us.tolist()):
            if time_us < late_before_us:
                late[row] = True
                continue
            reached_us, last_us = min(last_us, time_us) - grace_us, time_us
            if reached_us > watermark_us:
                watermark_us, late_before_us = reached_us, self._late_before_us(graph, reached_us)
        self._last_row_us[graph] = last_us
        return late, watermark_us

    def _run(self, graph: str, until_us: int, provisional: Provisional) -> Pending:
        state, steps = self._open.get(graph), []
        if state is None:
            return Pending()
        rows = state.buffer.release(until_us)
        for window in self._windows_touched(graph, state, rows):
            own = rows
            if rows and window.end_us is not None:
                begin, end = rows.times_us.searchsorted((window.start_us, window.end_us))
                own = rows[begin:end]
            if own:
                window.rows += len(own)
                window.newest_us = max(window.newest_us, int(own.times_us[-1]))
            closes = until_us >= (AFTER_ALL_US if window.end_us is None else window.end_us)
            keeps = self._keeps_logs, self._on_close is not None
            step = Step(own, until_us, provisional, closes, self._baseline_of(graph), *keeps)
            is_brief = window.rows < FEWEST_ROWS_FOR_A_JOB and not (closes and self._has_slow)
            if self._holds_back and not closes:
                window.held_back += [step] if own else []
                continue
            due, window.held_back = [*window.held_back, step], []
            steps.append(self._start(window, partial(window.take, due), is_brief))
            if closes:
                del state.windows[window.start_us]
                self._note_closed(window, steps[-1])
        if not state.windows and not state.buffer.size:
            del self._open[graph]
        return Pending(steps, len(rows or ()), self._on_close)

    def _start(
        self, window: OpenWindow, work: Callable[[], Emission], is_brief: bool
    ) -> Future[Emission]:
        """A window's steps take turns. Where they share a baseline, so do a graph's windows."""
        turns = window.graph if self.settings.baseline_us else window
        step = self.jobs.start(work, self._last_steps.get(turns), is_brief)
        if not step.done():
            self._last_steps[turns] = step
        return step

    def _note_closed(self, window: OpenWindow, step: Future[Emission]) -> None:
        # Even a refused window stays closed: its later rows would give a false final.
        end_us = window.newest_us + 1 if window.end_us is None else window.end_us
        self._watermarks_us[window.graph] = max(self.watermark_us(window.graph), end_us)
        self.resume(window.graph, end_us)
        if not step.done():
            self._closing[window] = step

    def _baseline_of(self, graph: str) -> Baseline | None:
        if self.settings.baseline_us and graph not in self.baselines:
            self.baselines[graph] = Baseline(self.settings)
        return self.baselines.get(graph)

    def _windows_touched(
        self, graph: str, state: _OpenGraph, rows: Interactions | None
    ) -> Iterator[OpenWindow]:
        """The open windows, then the ones that `rows` open, in order of their start."""
        newest_us = max(state.windows, default=None)
        yield from list(state.windows.values())
        if not rows:
            return
        abandoned_us, error = self._abandoned.get(graph, (BEFORE_ALL_US, None))
        for span_us in self._spans_opened(rows, newest_us):
            start_us, end_us = span_us
            if end_us is not None and end_us <= self._closed_us.get(graph, BEFORE_ALL_US):
                continue
            refusal = error if start_us < abandoned_us else None
            window = OpenWindow(graph, span_us, self._context, self._analyses, refusal)
            state.windows[start_us] = window
            yield window

    def _spans_opened(
        self, rows: Interactions, newest_us: int | None
    ) -> Iterator[tuple[int, int | None]]:
        length_us, hop_us = self.settings.window_us, self.settings.hop_us
        if length_us is None or hop_us is None:
            if newest_us is None:
                yield int(rows.times_us[0]), None
            return
        start_us = BEFORE_ALL_US if newest_us is None else newest_us + hop_us
        while (row := rows.times_us.searchsorted(start_us)) < len(rows):
            earliest_us = ((int(rows.times_us[row]) - length_us) // hop_us + 1) * hop_us
            start_us = max(start_us, earliest_us)
            yield start_us, start_us + length_us
            start_us += hop_us
