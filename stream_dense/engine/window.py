"""One open window of one graph: its log, its analyses, and when they speak."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import cast

import msgspec

from stream_dense.analyses.base import Analysis, Claim, WindowLog
from stream_dense.analyses.baseline import WindowBaseline, WindowCounts
from stream_dense.analyses.kept_rows import KeptRows
from stream_dense.analyses.records import Record
from stream_dense.analyses.registry import ANALYSES
from stream_dense.engine.emission import ClosedWindow, Emission, Refusal
from stream_dense.engine.jobs import Jobs
from stream_dense.engine.ordering import in_canonical_order
from stream_dense.errors import InputError, LimitError
from stream_dense.notation.text import quoted
from stream_dense.notation.times import Time, format_time
from stream_dense.records import SCHEMA_VERSION, Header, Span
from stream_dense.records.base import with_id
from stream_dense.rows.interactions import Interactions
from stream_dense.settings import Settings, SettingValue

# Recomputing for a provisional record is paid for in rows. Each record earns this many and this
# share of the window, which is about half of what the record itself costs.
_ROWS_PER_RECORD = 250
_RECORDS_PER_WINDOW = 512
# A caller that keeps up with a live feed has time to spare, so its records earn this much more.
_LIVE_FACTOR = 16
#: With fewer rows than this, most of the work holds the GIL, and another thread would slow it.
FEWEST_ROWS_FOR_A_JOB = 2_000


def overflow_error(limit: int) -> LimitError:
    return LimitError(
        f"the window has over {limit:,} interactions. "
        "Shorten --window, or raise --max-window-interactions."
    )


class Provisional(Enum):
    """Which of the provisional records that have fallen due are wanted.

    `LIVE` is all of them too, and spends more work to show rows that came out of order.
    """

    LIVE = auto()
    ALL = auto()
    NEWEST = auto()
    NONE = auto()


@dataclass(frozen=True, slots=True)
class Context:
    """What the windows of one engine share. `Engine` explains the fields.

    `recorded` has the settings that a record of each kind states.
    """

    settings: Settings
    refusing: type[Exception]
    jobs: Jobs
    keeps_up: bool
    claim: Claim
    recorded: Mapping[str, Mapping[str, SettingValue]]


class Window:
    """Provisional records fall on multiples of `emit_every`, when an analysis has news.

    An analysis that raises one of `refusing` loses this window, and the others carry on.

    The log only grows at its end. A row that belongs further back is set aside, which makes the
    window stale: it must not close, but be replaced by a new one that takes over all its rows.
    """

    __slots__ = (
        "_analysed_rows",
        "_aside",
        "_context",
        "_credit_rows",
        "_credited_us",
        "_passed_us",
        "_reported_us",
        "_revised",
        "_revised_us",
        "_settings",
        "analyses",
        "end_us",
        "graph",
        "log",
        "newest_us",
        "start_us",
    )

    def __init__(
        self,
        graph: str,
        start_us: int,
        end_us: int | None,
        context: Context,
        baseline: WindowBaseline | None = None,
    ) -> None:
        self.graph, self.start_us, self.end_us = graph, start_us, end_us
        self._context, self._settings = context, context.settings
        self.log = WindowLog(start_us, end_us, baseline)
        self.newest_us = start_us
        self.analyses: dict[str, Analysis] = {}
        self._reported_us: dict[str, int] = {}
        self._aside: WindowLog | None = None
        self._analysed_rows = self._credit_rows = 0
        self._passed_us = self._credited_us = self._revised_us = start_us
        # The kinds whose last record lacks rows that the log has gained behind it.
        self._revised: set[str] = set()

    @property
    def is_stale(self) -> bool:
        return self._aside is not None

    @property
    def taken(self) -> WindowLog:
        """The rows that it was given, less those set aside."""
        return self.log

    @property
    def is_empty(self) -> bool:
        """Whether it has no interactions, though nothing was refused."""
        return bool(self.analyses) and not len(self.log)

    @property
    def size(self) -> int:
        return len(self.taken) + len(self._aside or ())

    @property
    def nbytes(self) -> int:
        """Of its logs. Each analysis counts its own."""
        return self.log.nbytes + (aside.nbytes if (aside := self._aside) else 0)

    def begin(self, analyses: Mapping[str, type[Analysis]], out: Emission) -> None:
        settings = self._settings
        if self.start_us not in settings.starts_us:
            joins = settings.baseline_us and settings.joins_baselines(self.start_us)
            is_needed = joins and self.start_us < settings.starts_us.start
            analyses = {
                k: a for k, a in analyses.items() if is_needed and ANALYSES[k].reads_baseline
            }
        for kind, build in analyses.items():
            try:
                self.analyses[kind] = build(self.log, settings)
            except self._context.refusing as error:
                out.refusals.append(self.refusal(kind, error))
                continue
            emits = settings.emit_every_us and (settings.emit_slow or not build.slow)
            if emits and self.start_us in settings.starts_us:
                self._reported_us[kind] = self.start_us

    def refuse_all(self, error: InputError, out: Emission) -> None:
        for kind in list(self.analyses):
            self._refuse(kind, error, out)

    def refusal(self, kind: str, error: Exception) -> Refusal:
        if isinstance(error, InputError):
            explained = error.with_traceback(None)
        else:
            explained = InputError(f"the analysis failed ({quoted(repr(error), 200)}). Report it.")
            explained.__cause__ = error
        return Refusal(self.graph, kind, self.start_us, self.end_us, explained)

    def take_stragglers(self, rows: Interactions, out: Emission) -> Interactions:
        """Take the rows whose time the window has already passed. Gives the others."""
        if rows.times_us[0] >= self._passed_us:
            return rows
        stragglers, rows = rows.split_at(self._passed_us)
        self.newest_us = max(self.newest_us, int(stragglers.times_us[-1]))
        if len(self.taken):
            earlier, stragglers = stragglers.split_at(int(self.taken.times_us[-1]) + 1)
            if self._makes_room_for(earlier, out):
                self._aside = self._aside or WindowLog(self.start_us, self.end_us)
                self._aside.append(earlier)
        if stragglers:
            self._append(stragglers, out)
            self._note_revision()
        return rows

    def earns_recomputing(self, new_rows: int, until_us: int, wanted: Provisional) -> bool:
        """Credit the provisional records that fall by `until_us`. Do they pay for a new window?"""
        every_us = self._settings.emit_every_us
        if not every_us or not self._reported_us or wanted is Provisional.NONE:
            return False
        ticks = until_us // every_us - max(self._credited_us, self._passed_us - 1) // every_us
        if ticks <= 0:
            return False
        records = 1 if wanted is Provisional.NEWEST else min(ticks, new_rows + 1)
        earned = records * (_ROWS_PER_RECORD + self.size / _RECORDS_PER_WINDOW)
        self._credit_rows += int(earned * (_LIVE_FACTOR if wanted is Provisional.LIVE else 1))
        self._credited_us = until_us
        return self._credit_rows >= self.size

    def all_rows(self) -> Interactions:
        """Those of the log and those set aside, in canonical order."""
        return in_canonical_order([log.rows for log in (self.taken, self._aside) if log])

    def take_over(self, stale: "Window", rows: Interactions, out: Emission) -> None:
        """Go on from where `stale` stood, with all its rows."""
        for kind in self._reported_us:
            if stale._reported_us.get(kind, stale.start_us) > stale.start_us:
                self._reported_us[kind] = stale._reported_us[kind]
        self.newest_us, self._passed_us = stale.newest_us, stale._passed_us
        self._append(rows, out)
        self._credit_rows, self._credited_us = 0, stale._credited_us
        self._note_revision()

    def advance(
        self, rows: Interactions | None, until_us: int, wanted: Provisional, out: Emission
    ) -> None:
        """Take `rows`, which are all that the window gains from its last advance to `until_us`."""
        every_us = self._settings.emit_every_us
        self._passed_us = max(self._passed_us, until_us)
        if rows:
            self.newest_us = int(rows.times_us[-1])
        if self.end_us is not None and until_us >= self.end_us:
            until_us = self.end_us - 1
            wanted = Provisional.NONE if wanted is Provisional.NEWEST else wanted
        while every_us and wanted is not Provisional.NONE:
            as_of_us = self.next_provisional_us(int(rows.times_us[0]) if rows else None)
            if as_of_us is None or as_of_us > until_us:
                break
            if wanted is Provisional.NEWEST:
                as_of_us = until_us - until_us % every_us
            if rows:
                before, rows = rows.split_at(as_of_us)
                self._append(before, out)
            self._catch_up(out)
            dues_us = {kind: self._due_us(kind) for kind in self._reported_us}
            due = [kind for kind, us in dues_us.items() if us is not None and us <= as_of_us]
            self._reported_us |= dict.fromkeys(due, as_of_us)
            self._revised.difference_update(due)
            # Whether a final comes must not depend on which provisional records were asked for.
            out.records += self._ask(due, partial(self._report, as_of_us, False), None)
        if rows:
            self._append(rows, out)

    def next_provisional_us(self, next_row_us: int | None = None) -> int | None:
        """When to look for news next, if the next interaction comes at `next_row_us`."""
        every_us = self._settings.emit_every_us
        if not every_us or not self._reported_us:
            return None
        dues = [] if next_row_us is None else [next_row_us + 1]
        if len(self.log):
            logged_us = int(self.log.times_us[-1]) + 1
            for kind, reported_us in self._reported_us.items():
                if (due_us := self._due_us(kind)) is not None:
                    dues.append(max(due_us, logged_us, reported_us + 1, self._revised_us))
        return -(-min(dues) // every_us) * every_us if dues else None

    def close(self, out: Emission) -> None:
        end_us = self.newest_us + 1 if self.end_us is None else self.end_us
        is_behind = self._analysed_rows < len(self.log)

        def final(kind: str) -> Record:
            if is_behind:
                self.analyses[kind].catch_up()
            return self._report(end_us, True, kind)

        if self.start_us in self._settings.starts_us:
            out.records += self._ask(list(self.analyses), final, out)

    def closed(self, finals: list[Record]) -> ClosedWindow:
        details = {final.kind: self.analyses[final.kind].details(final) for final in finals}
        return ClosedWindow(self.graph, self.log, finals, details)

    def counts(self) -> WindowCounts:
        """For the baseline. A window whose baseline could not be used counts as refused."""
        if not any(ANALYSES[kind].reads_baseline for kind in self.analyses):
            return WindowCounts.refused(self.start_us)
        log = self.log
        counts = WindowCounts.of(self.start_us, log.names.packed(), log.sources, log.targets)
        keeps_rows = any(ANALYSES[kind].reads_earlier_rows for kind in self.analyses)
        return replace(counts, kept=KeptRows.of(log.rows)) if keeps_rows else counts

    def _note_revision(self) -> None:
        """The next provisional record is a new one: an `as_of` is never used twice."""
        self._revised = {kind for kind, us in self._reported_us.items() if us > self.start_us}
        self._revised_us = self._passed_us

    def _due_us(self, kind: str) -> int | None:
        reported_us = self._reported_us[kind]
        return reported_us + 1 if kind in self._revised else self.analyses[kind].due_us(reported_us)

    def _makes_room_for(self, rows: Interactions, out: Emission) -> bool:
        """False if there are no rows, or nobody is left to want them."""
        if not rows or not self.analyses:
            return False
        limit = self._settings.max_window_interactions
        if self.size + len(rows) > limit:
            self.refuse_all(overflow_error(limit), out)
            return False
        return True

    def _append(self, rows: Interactions, out: Emission) -> None:
        if self._makes_room_for(rows, out):
            self.log.append(rows)
            # A stale window's analyses will be thrown away, so they work only for a record.
            # Several that give only finals run side by side best if each does all at the close.
            may_wait = len(self.analyses) > 1 and not self._reported_us
            if not self.is_stale and (self._context.keeps_up or not may_wait):
                self._catch_up(out)

    def _catch_up(self, out: Emission) -> None:
        if self._analysed_rows == len(self.log):
            return
        self._analysed_rows = len(self.log)
        for kind, analysis in list(self.analyses.items()):
            try:
                analysis.catch_up()
            except self._context.refusing as error:
                self._refuse(kind, error, out)

    def _ask(
        self, kinds: list[str], report: Callable[[str], Record], refused: Emission | None
    ) -> list[Record]:
        """These analyses' records. One that refuses loses the window, if `refused` is given."""

        def attempt(kind: str) -> Record | Exception:
            try:
                record = self._completed(report(kind))
                may_vary = self._settings.is_filtered or ANALYSES[kind].reads_baseline
                return with_id(record, self._settings.analyses[kind].revision, may_vary)
            except self._context.refusing as error:
                return error

        if len(self.log) < FEWEST_ROWS_FOR_A_JOB:
            answers = list(map(attempt, kinds))
        else:
            answers = self._context.jobs.each([partial(attempt, kind) for kind in kinds])
        for kind, answer in zip(kinds, answers, strict=True):
            if isinstance(answer, Exception) and refused:
                self._refuse(kind, answer, refused)
        return [each for each in answers if not isinstance(each, Exception)]

    def _report(self, as_of_us: int, final: bool, kind: str) -> Record:
        end_us = as_of_us if self.end_us is None else self.end_us
        header = Header(
            schema=SCHEMA_VERSION,
            id="",
            graph=self.graph,
            window=Span(Time.from_us(self.start_us), Time.from_us(end_us)),
            as_of=Time.from_us(as_of_us),
            final=final,
            interactions=len(self.log),
            settings=dict(self._context.recorded[kind]),
        )
        claim, jobs = self._context.claim, self._context.jobs
        return cast(Record, self.analyses[kind].report_within(header, claim, jobs.each))

    def _completed(self, record: Record) -> Record:
        """With what the window knows, and its analysis does not."""
        if self.end_us is None:
            return record
        if (part_us := self._settings.part_read(self.start_us, self.end_us)) is None:
            return record
        part = Span(*map(Time.from_us, part_us))
        first, stop = map(format_time, part_us)
        note = f"Only part of the window was read: from {first} until {stop}."
        return msgspec.structs.replace(record, partial=part, notes=(*record.notes, note))

    def _refuse(self, kind: str, error: Exception, out: Emission) -> None:
        out.refusals.append(self.refusal(kind, error))
        del self.analyses[kind]
        self._reported_us.pop(kind, None)
        if not self.analyses:
            self.log, self._aside = WindowLog(self.start_us, self.end_us), None
