"""A whole log through the engine. The command and the Python function share this."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from stream_dense.analyses.records import Record
from stream_dense.analyses.registry import analyses_for
from stream_dense.engine import ClosedWindow, Emission, Engine, Pending, Refusal
from stream_dense.engine.together import OnlyCrowdsError
from stream_dense.errors import InputError
from stream_dense.notation.text import counted, quoted
from stream_dense.notation.times import MIN_TIME_US, SECOND_US, Time
from stream_dense.records.alerts import Alert
from stream_dense.rows.interactions import Interactions
from stream_dense.settings import Settings, spelled
from stream_dense.sources.options import ReadOptions

if TYPE_CHECKING:
    from stream_dense.alerts.rules import AlertRules
    from stream_dense.api.continuing import Continuation
    from stream_dense.sources.log import Log
    from stream_dense.state.tracking import Tracker

_ROWS_AHEAD = 500_000


@contextmanager
def opened_log(
    paths: Sequence[str],
    reading: ReadOptions,
    settings: Settings,
    notify: Callable[[str], None],
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[tuple["Log", Settings]]:
    """The log, and the settings for it: files with no time column are one snapshot each."""
    from stream_dense.sources.log import open_log

    for analysis in analyses_for(settings).values():
        analysis.check(settings)
    with open_log(
        paths,
        replace(reading, jobs=settings.jobs),
        required=settings.columns,
        bipartite=settings.two_sided,
        notify=notify,
        warn=warn,
        progress=progress,
        sort=settings.grace_us is None,
    ) as log:
        if log.timeless:
            if reading.may_be_empty:
                raise InputError("--state needs a log with times. Name its time column.")
            if settings.snapshot_us not in (None, SECOND_US):
                warn("--snapshot is unused: with no time column, a file is a snapshot.")
            settings = replace(settings, snapshot_us=SECOND_US)
        yield log, settings.within(reading.since_us, reading.until_us)


def with_earlier_rows(reading: ReadOptions) -> tuple[ReadOptions, int]:
    """For alerts, which rest on all that came before: read it, and show only from --since on."""
    return replace(reading, since_us=MIN_TIME_US), reading.since_us


def no_interactions(self_loops: int) -> InputError:
    cause = "only self-loops, which are skipped" if self_loops else "no interactions"
    return InputError(f"the log has {cause}. Check its source and target columns.")


def refusal_error(refusal: Refusal) -> InputError:
    place = f"graph {quoted(refusal.graph)}, window from {Time.from_us(refusal.start_us)}"
    return type(refusal.error)(f"{place}: {refusal.error}")


class _Started(NamedTuple):
    """With `ends_round`, no later record of any graph is older than those so far."""

    graph: str
    pending: Pending
    ends_round: bool = False


_END_OF_ROUND = _Started("", Pending(), True)


class Replay:
    """Chunks come in time order, or with a grace period in the order that they were logged.

    With `rules`, the records are also judged as a worker would, and `take_alerts` gives the result.
    Windows that end by `shown_from_us` only teach the baselines and the rules, and give nothing.
    A `continuation` brings its own settings, rules and time to show from.
    """

    def __init__(
        self,
        settings: Settings,
        on_close: Callable[[ClosedWindow], None] | None = None,
        rules: "AlertRules | None" = None,
        shown_from_us: int = MIN_TIME_US,
        continuation: "Continuation | None" = None,
    ) -> None:
        if continuation:
            settings, rules = continuation.settings, continuation.rules
            shown_from_us = continuation.shown_from_us

        def show(closed: ClosedWindow) -> None:
            if on_close and closed.finals[0].window.end.us > shown_from_us:
                on_close(closed)

        analyses = analyses_for(settings)
        self._engine = Engine(settings, analyses, on_close and show, keeps_logs=bool(rules))
        self._rules, self._shown_from_us = rules, shown_from_us
        #: For each analysis, how many of its finals were shown, and how many could have alerted.
        self.finals, self.judged = Counter[str](), Counter[str]()
        self._alerts: list[Alert] = []
        self._continuation = continuation
        self._tracker: Tracker | None = None
        self._is_in_rounds = bool(settings.window_us) and settings.grace_us is None
        self._round: list[tuple[Record, list[Alert]]] = []
        self.rows = self._late = self.self_loops = self._largest_window = 0
        self._first_late = ""
        self._only_crowds: dict[tuple[str, int], InputError] = {}

    def run(self, chunks: Iterable[Mapping[str, Interactions]]) -> Iterator[list[Record]]:
        """The records, a few at a time. A refused window ends the run with its error.

        Those of a sorted log's windows come by `as_of` and then by graph, however it is cut.
        """
        started: deque[_Started] = deque()
        rows_ahead, jobs = 0, self._engine.jobs
        try:
            if self._continuation:
                chunks, self._tracker = self._continuation.begin(chunks, self._engine)
            for step in self._started(chunks):
                started.append(step)
                rows_ahead += step.pending.rows
                # To have a window for each job, reading must run that far ahead of the records.
                most_ahead = _ROWS_AHEAD + (jobs.count - 1) * self._largest_window
                while started and (started[0].pending.done() or rows_ahead > most_ahead):
                    rows_ahead -= started[0].pending.rows
                    yield from self._checked(started.popleft())
            while started:
                yield from self._checked(started.popleft())
        finally:
            jobs.stop()

    def _started(self, chunks: Iterable[Mapping[str, Interactions]]) -> Iterator[_Started]:
        engine = self._engine
        for chunk in chunks:
            for graph, batch in chunk.items():
                yield _Started(graph, self._feed(graph, batch))
            if self._is_in_rounds and chunk:
                # Graphs that have gone quiet must not keep their windows in memory.
                yield from self._advanced(max(int(batch.times_us[-1]) for batch in chunk.values()))
        if self._continuation:
            if (until_us := self._continuation.until_us) is not None:
                yield from self._advanced(until_us)
            return
        if self.rows == self.self_loops:
            raise no_interactions(self.rows)
        for graph in sorted(engine.open_graphs()):
            yield _Started(graph, engine.start_close(graph))
        yield _END_OF_ROUND

    def _advanced(self, watermark_us: int) -> Iterator[_Started]:
        for graph in sorted(self._engine.open_graphs()):
            yield _Started(graph, self._engine.start_advance(graph, watermark_us))
        yield _END_OF_ROUND

    def take_alerts(self) -> list[Alert]:
        """Those raised since the last call."""
        alerts, self._alerts = self._alerts, []
        return alerts

    def warnings(self) -> Iterator[str]:
        """Once it has run."""
        yield from self._continuation.warnings if self._continuation else ()
        if self._late:
            advice = "Lengthen --grace, or leave it out to sort the log."
            if self._is_in_rounds:
                advice = "An earlier run had closed their windows."
            late = counted(self._late, "late interaction")
            yield f"left out {late}, the first {self._first_late}. {advice}"
        if self._rules and (entries := self._rules.mutes.about_unmatched()):
            yield f"--mute: no name in the log matches {entries}. Check the spelling."
        if crowds := list(self._only_crowds.values()):
            others = f" The same holds for {counted(len(crowds) - 1, 'other window')}."
            yield f"{crowds[0]}{others * (len(crowds) > 1)}"
        elif self._continuation:
            return
        elif not self._largest_window and (span := spelled(self._engine.settings.together_us)):
            yield (
                f"no two sources touched one target within {span} in any window, so there are no "
                "records. Lengthen --together, or check which column is the target."
            )

    def _feed(self, graph: str, batch: Interactions) -> Pending:
        pending, skipped = self._engine.start_feed(graph, batch)
        if self._tracker:
            self._tracker.note_rows(graph, batch, skipped.late)
        if self._rules and self._rules.mutes.has_unmatched:
            named = batch.two_sided() if self._engine.settings.two_sided else batch
            self._rules.mutes.note_names(named.names)
        self.rows += len(batch) - int(batch.nameless().sum())
        self.self_loops += skipped.self_loops
        if skipped.late.any():
            late = batch[skipped.late]
            self._late += len(late)
            self._first_late = self._first_late or (
                f"from {quoted(late.names[late.sources[0]])} at {Time.from_us(late.times_us[0])}"
            )
        return pending

    def _judge(self, record: Record, emission: Emission) -> list[Alert]:
        if not self._rules:
            return []
        can_alert, quiet = self._rules.can_alert(record), self._rules.quiet.copy()
        alerts = self._rules.judge(record, log=emission.logs[record.id])
        if record.window.end.us > self._shown_from_us:
            self.finals[record.kind] += record.final
            self.judged[record.kind] += record.final and can_alert
        else:
            self._rules.quiet = quiet
        return alerts

    def _checked(self, step: _Started) -> Iterator[list[Record]]:
        emission, error = step.pending.result(), None
        if self._tracker:
            self._tracker.note_emission(step.graph, emission)
        for record in emission.records:
            alerts = self._judge(record, emission)
            if record.window.end.us > self._shown_from_us:
                self._round.append((record, alerts))
            self._largest_window = max(self._largest_window, record.interactions)
        for refusal in emission.refusals:
            if isinstance(refusal.error, OnlyCrowdsError):
                self._only_crowds[refusal.graph, refusal.start_us] = refusal_error(refusal)
            else:
                error = error or refusal_error(refusal)
        if error or step.ends_round or not self._is_in_rounds:
            done, self._round = sorted(self._round, key=lambda r: (r[0].as_of, r[0].graph)), []
            self._alerts += (alert for _, alerts in done for alert in alerts)
            yield [record for record, _ in done]
        if error:
            raise error
