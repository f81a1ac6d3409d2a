"""An object to feed as interactions arrive."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Unpack

from stream_dense.analyses.records import Record
from stream_dense.analyses.registry import analyses_for
from stream_dense.api.alerting import rules_from
from stream_dense.api.continuing import fixed_options
from stream_dense.api.inputs import AlertingOptions, parse_options, warn, without_alerting
from stream_dense.api.replaying import refusal_error
from stream_dense.engine import Engine, Pending
from stream_dense.errors import InputError
from stream_dense.notation.times import Time
from stream_dense.records.alerts import Alert
from stream_dense.rows.columns import WEIGHT
from stream_dense.rows.interactions import DEFAULT_GRAPH, Interactions
from stream_dense.rows.scalars import time_us_from
from stream_dense.sources.tables import DataReader
from stream_dense.state.folder import Saved, State, StateFolder
from stream_dense.state.marks import read_marks
from stream_dense.state.tracking import Tracker


class Interaction(NamedTuple):
    time: datetime
    source: str
    target: str
    weight: float | None
    graph: str


@dataclass(slots=True)
class Update:
    """The result of one call to a `Stream`: the `records` that became due, and what was skipped.

    `alerts` has those that the records raised.
    `late` holds the interactions that came too late, by the `late` option, and count in no window.
    `refused` says which windows will have no final record, and why. `filtered` counts the rows
    that `where`, `since` or `until` left out, and those whose lists gave no pair.
    """

    records: list[Record] = field(default_factory=list)
    late: list[Interaction] = field(default_factory=list)
    refused: list[InputError] = field(default_factory=list)
    self_loops: int = 0
    filtered: int = 0
    alerts: list[Alert] = field(default_factory=list)


class Stream:
    """Analyse interactions as they arrive. The options are the flags of `stream-dense replay`.

    A window closes once its graph's newest time, minus `grace` (by default zero), reaches its end.
    Final records do not depend on how the interactions are split into calls. Nor do provisional
    ones, unless `late` is "window". Use a stream from one thread at a time.

    With a `state` folder, it goes on from the last `save` there, or from `replay --state`, and
    honours the folder's marks.
    """

    def __init__(
        self, *, state: str | os.PathLike[str] | None = None, **options: Unpack[AlertingOptions]
    ) -> None:
        settings, self._reading = parse_options(without_alerting(options))
        self._rules = rules_from(options, settings)
        self._folder, saved = None if state is None else StateFolder(state), None
        if self._folder:
            self._folder.path.mkdir(parents=True, exist_ok=True)
            self._rules.marks, fixed = (
                read_marks(self._folder.path),
                fixed_options(options, settings, self._reading),
            )
            saved = self._folder.load_for(fixed) or Saved(State(fixed, settings.since_us))
            settings = settings.within(saved.state.since_us)
        self._engine = Engine(settings, analyses_for(settings), keeps_logs=True)
        self._tracker = saved and Tracker(saved.state, self._engine, self._rules, is_sorted=False)
        self._reader = DataReader(self._reading, settings.columns, settings.two_sided, warn)

    def feed(self, data: Any, graph: str = DEFAULT_GRAPH) -> Update:
        """Take rows or a table, in arrival order.

        Rows that name no graph belong to `graph`, which is "default" unless given. If any row is
        bad, `InputError` is raised and none is taken.
        """
        batches = self._reader.read(data, graph)
        update = Update(filtered=self._reader.left_out)
        started = {}
        for name, batch in batches.items():
            started[name], skipped = self._engine.start_feed(name, batch)
            if self._tracker:
                self._tracker.note_rows(name, batch, skipped.late)
            update.self_loops += skipped.self_loops
            if skipped.late.any():
                update.late += _listed(batch[skipped.late], name)
        return self._collected(started, update)

    def advance(self, time: datetime | str | float, graph: str | None = None) -> Update:
        """Move the watermark of one graph, or of all that are open, when the stream is quiet."""
        time_us = time_us_from(time, self._reading.time_unit, self._reading.timezone)
        started = {name: self._engine.start_advance(name, time_us) for name in self._graphs(graph)}
        return self._collected(started, Update())

    def close(self, graph: str | None = None) -> Update:
        """End the open windows of one graph, or of all, and return their final records."""
        started = {name: self._engine.start_close(name) for name in self._graphs(graph)}
        return self._collected(started, Update())

    def save(self) -> None:
        """Store open windows, baselines, thresholds and cases in the `state` folder.

        Handle the updates so far first: a stream that resumes will not give them again.
        """
        if not (self._folder and self._tracker):
            raise InputError("this stream has nowhere to save. Make it with Stream(state=FOLDER).")
        self._folder.save(Saved(self._tracker.state()))

    def _graphs(self, graph: str | None) -> list[str]:
        return sorted(self._engine.open_graphs()) if graph is None else [graph]

    def _collected(self, started: dict[str, Pending], update: Update) -> Update:
        for graph, pending in started.items():
            emission = pending.result()
            if self._tracker:
                self._tracker.note_emission(graph, emission)
            update.records += emission.records
            update.refused += map(refusal_error, emission.refusals)
            for record in emission.records:
                update.alerts += self._rules.judge(record, log=emission.logs[record.id])
        return update


def _listed(rows: Interactions, graph: str) -> list[Interaction]:
    weights = rows.columns[WEIGHT].tolist() if WEIGHT in rows.columns else [None] * len(rows)
    times = map(Time.from_us, rows.times_us)
    columns = zip(times, rows.names[rows.sources], rows.names[rows.targets], weights, strict=True)
    return [Interaction(*row, graph) for row in columns]
