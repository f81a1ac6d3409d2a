"""Anomalies as an analysis: from a window's log and its baseline to a record with reasons."""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from stream_dense.analyses.anomalies.against_baseline import AgainstBaseline
from stream_dense.analyses.anomalies.against_rest import AgainstRest
from stream_dense.analyses.anomalies.contacts import ContactLog
from stream_dense.analyses.anomalies.groups import Quota, Suspect
from stream_dense.analyses.anomalies.listing import without_repeats
from stream_dense.analyses.anomalies.new_groups import NewGroups
from stream_dense.analyses.anomalies.options import (
    FEWEST_BASELINE_WINDOWS,
    FLOORS,
    ONE_WAY,
    AnomalyOptions,
)
from stream_dense.analyses.anomalies.record import DECIMALS, PATTERNS, AnomaliesRecord, Anomaly
from stream_dense.analyses.base import Analysis, WindowLog
from stream_dense.analyses.baseline import CUT_NOTE, warm_up_baselines
from stream_dense.errors import LimitError
from stream_dense.kernels.arrays import Bools, Int32s
from stream_dense.kernels.jit import kernel
from stream_dense.notation.sizes import format_size
from stream_dense.notation.text import counted
from stream_dense.notation.times import Time
from stream_dense.records import Header, Span
from stream_dense.rows.columns import REVERSED
from stream_dense.rows.interactions import Interactions
from stream_dense.settings import Settings

# For provisional records, new groups are sought again once the window has gained this share of
# the pairs that the search reads, or once a strong group is so much larger.
_NEW_SHARE, _GROWTH = 1 / 32, 1.25
_BYTES_PER_BASELINE_PAIR, _BYTES_PER_BASELINE_NAME = 12, 60
_BYTES_PER_RECENT_PAIR, _BYTES_PER_RECENT_NODE = 26, 80
_SEEN = {
    "ring": "{seen:,} pairs met, where {usual} usually would",
    "flood": "The pairs that flooded had {seen:,} interactions, where they usually have {usual}",
    "fan": "The hub had {seen:,} partners, where it usually has {usual}",
}


class AnomalyAnalysis(Analysis):
    bytes_held, bytes_working = 150, 200

    def __init__(self, log: WindowLog, settings: Settings) -> None:
        super().__init__(log, settings)
        self._contacts = ContactLog(log)
        common = settings.bipartite, settings.options(AnomalyOptions).top
        self._judge: AgainstBaseline | AgainstRest
        if log.baseline is None or log.end_us is None:
            self._judge = AgainstRest(self._contacts, log.start_us, *common)
        else:
            length_us = log.end_us - log.start_us
            self._judge = AgainstBaseline(self._contacts, log.baseline, length_us, *common)
        self._described: dict[int, tuple[Suspect, Anomaly]] = {}
        self._new_groups: list[Anomaly] = []
        self._searched_pairs, self._searched_for = 0, set[tuple[int, int]]()
        self._may_be_growing = False
        self._check_memory()

    @classmethod
    def warm_up_windows(
        cls, settings: Settings, sample: Interactions
    ) -> Iterator[tuple[Settings, Interactions]]:
        yield settings, sample
        # Only among strangers are a ring and a fan unusual enough to be described.
        pairs = [*combinations("abcdefgh", 2), *product("i", "jklm")]
        pairs += ((f"s{each}", f"t{each}") for each in range(len(sample) - len(pairs)))
        yield settings, Interactions.from_names(sample.times_us, *zip(*pairs, strict=True))

    def warm_up(self) -> None:
        if isinstance(self._judge, AgainstBaseline):
            self._search(self._judge)
            warm_up_baselines(self.log.rows, self.settings)

    def working_bytes(self, rows: int) -> int:
        pairs = nodes = 0
        if isinstance(judge := self._judge, AgainstBaseline):
            pairs = rows + judge.recent_pairs
            nodes = len(self.log.names) + min(2 * judge.recent_pairs, judge.extent.names)
        searching = _BYTES_PER_RECENT_PAIR * pairs + _BYTES_PER_RECENT_NODE * nodes
        return super().working_bytes(rows) + searching

    def due_us(self, reported_us: int) -> int | None:
        """The alert rules must see that a group is whole, even if the graph falls silent.

        So a record follows each change, and another once the group has been still for as long as
        it was active.
        """
        if self._may_be_growing:
            return reported_us + 1
        groups = [*(each for _, each in self._described.values()), *self._new_groups]
        spans = ((max(each.start.us, self.log.start_us), each.end.us) for each in groups)
        dues_us = (super().due_us(reported_us), *(2 * end - start for start, end in spans))
        return min((us for us in dues_us if us is not None and us > reported_us), default=None)

    def report(self, header: Header) -> AnomaliesRecord:
        judge, known = self._judge, len(self._contacts)
        self._contacts.catch_up()
        suspects = judge.suspects(header["final"], self.share)
        self._may_be_growing = any(each.end > known for each in suspects)
        self._seek_new_groups(header["final"], suspects)
        self._described = {
            id(each): self._described.get(id(each)) or (each, self._describe(each))
            for each in suspects
        }
        found = without_repeats([each for _, each in self._described.values()], self._new_groups)
        top = self.settings.options(AnomalyOptions).top
        listed, overflow, notes = list[Anomaly](), list[Anomaly](), list(self._notes())
        for pattern in PATTERNS:
            quota = Quota.of(pattern, top)
            own = sorted(
                (each for each in found if each.pattern == pattern), key=lambda each: -each.score
            )
            own = [each for rank, each in enumerate(own) if quota.admits(rank, each.score)]
            listed, overflow = listed + own[:top], overflow + own[top:]
            if len(own) == quota.most and own[-1].score >= FLOORS[pattern]:
                notes.append(f"Only the best {len(own):,} {pattern}s were sought, and can alert.")
        window = header["window"]
        end = window.end if self.log.end_us is None else window.start
        return AnomaliesRecord(
            **header,
            notes=tuple(notes),
            baseline=Span(Time.from_us(judge.start_us), end),
            baseline_windows=judge.windows,
            anomalies=tuple(listed),
            overflow=tuple(overflow),
            left_out=self.log.names_of(np.array(judge.hubs, np.int32)),
        )

    def _check_memory(self) -> None:
        """A shorter baseline would fit, but then a record would depend on the machine."""
        limit = self.settings.max_bytes
        if limit is None or not isinstance(self._judge, AgainstBaseline):
            return
        pairs, names = self._judge.extent.summed_pairs, self._judge.extent.names
        needed = _BYTES_PER_BASELINE_PAIR * pairs + _BYTES_PER_BASELINE_NAME * names
        if (needed := needed + self.working_bytes(0)) > limit:
            raise LimitError(
                f"the baseline has {pairs:,} pairs, which need about {format_size(needed)}, and "
                f"--max-memory is {format_size(limit)}. Shorten --baseline, or raise --max-memory."
            )

    def _seek_new_groups(self, final: bool, suspects: list[Suspect]) -> None:
        """A ring or a fan that may alert is first looked at here, as it may be part of a block."""
        judge, pairs = self._judge, len(self._contacts.pairs)
        if not isinstance(judge, AgainstBaseline) or judge.windows < FEWEST_BASELINE_WINDOWS:
            return
        strong = {
            (int(each.nodes[0]), int(math.log(each.seen, _GROWTH)))
            for each in suspects
            if each.pattern != "flood" and each.score >= FLOORS[each.pattern]
        }
        read, gained = pairs + judge.recent_pairs, pairs - self._searched_pairs
        is_pressing = not strong <= self._searched_for
        if final or gained >= (1 if is_pressing else _NEW_SHARE * read):
            groups = self._search(judge)
            self._may_be_growing |= [g.nodes for g in groups] != [g.nodes for g in self._new_groups]
            self._new_groups, self._searched_pairs, self._searched_for = groups, pairs, strong

    def _search(self, judge: AgainstBaseline) -> list[Anomaly]:
        assert self.log.baseline
        return NewGroups(
            self.log, self._contacts, self.log.baseline, judge.model(), self.settings
        ).found()

    def _notes(self) -> Iterator[str]:
        if isinstance(self._judge, AgainstBaseline) and self._judge.extent.is_cut:
            yield CUT_NOTE
        windows = self._judge.windows
        if windows >= FEWEST_BASELINE_WINDOWS:
            return
        cause = f"it has {counted(windows, 'window')} with interactions"
        if self.log.end_us is None:
            cause = "nearly all of the log is at one time"
        yield f"The baseline is too short to judge: {cause}. Everyday groups will look unusual."

    def _describe(self, suspect: Suspect) -> Anomaly:
        contacts, log = self._contacts.contacts, self.log
        inside = self._contacts.among(suspect.nodes, suspect.begin, suspect.end)
        pairs = contacts.pairs[inside[contacts.previous[inside] < suspect.begin]]
        hubs = (log.names[suspect.nodes[0]],) if suspect.pattern == "fan" else ()
        new_edges, new_nodes = self._judge.new_pairs(pairs, suspect), self._judge.new_nodes(suspect)
        usual = f"{suspect.usual:,.1f}".removesuffix(".0")
        return Anomaly(
            pattern=suspect.pattern,
            start=Time.from_us(contacts.times_us[suspect.begin]),
            end=Time.from_us(contacts.times_us[suspect.end - 1]),
            nodes=hubs + log.names_of(suspect.nodes[len(hubs) :]),
            edges=len(pairs),
            interactions=int(contacts.interactions[inside].sum()),
            score=round(float(suspect.score), DECIMALS),
            new_edges=new_edges,
            new_nodes=new_nodes,
            seen=suspect.seen,
            usual=round(suspect.usual, DECIMALS),
            inbound=suspect.pattern == "fan" and self._is_inbound(suspect),
            reason=(
                f"{_SEEN[suspect.pattern].format(seen=suspect.seen, usual=usual)}. "
                f"New: {new_edges:,} of {counted(len(pairs), 'pair')}, "
                f"{new_nodes:,} of {len(suspect.nodes):,} members."
            ),
        )

    def _is_inbound(self, fan: Suspect) -> bool:
        log, times_us, hub = self.log, self._contacts.contacts.times_us, fan.nodes[0]
        rows = slice(*log.times_us.searchsorted((times_us[fan.begin], times_us[fan.end - 1] + 1)))
        received, sent = _hubs_rows(
            log.sources[rows], log.targets[rows], log.columns[REVERSED][rows], hub
        )
        return self.settings.together_us is None and received >= ONE_WAY * (received + sent)


@kernel
def _hubs_rows(sources: Int32s, targets: Int32s, is_reversed: Bools, hub: int) -> tuple[int, int]:
    """How many rows the hub received, and how many it sent."""
    received = sent = 0
    for row in range(len(sources)):
        first, second = sources[row] == hub, targets[row] == hub
        received += first if is_reversed[row] else second
        sent += second if is_reversed[row] else first
    return received, sent
