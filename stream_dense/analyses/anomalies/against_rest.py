"""Judging each part of a whole log against the rest of it."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from stream_dense.analyses.anomalies import volumes
from stream_dense.analyses.anomalies.contacts import ContactLog, Contacts
from stream_dense.analyses.anomalies.groups import Quota, Suspect, best_distinct, lone_hubs
from stream_dense.analyses.anomalies.options import PERIODS
from stream_dense.analyses.anomalies.rings import RingSearch
from stream_dense.analyses.anomalies.surprise import Model
from stream_dense.analyses.anomalies.volumes import Period, Tally
from stream_dense.analyses.base import Share
from stream_dense.graph.pair_totals import log_units, usual_of
from stream_dense.kernels.arrays import Int32s, Int64s
from stream_dense.rows.interactions import SOURCE_SIDE

# Every row changes what is usual, so a provisional record is worked out afresh, but only once this
# share of the log is new, or while it is small.
_NEW_SHARE, _SMALL_LOG = 1 / 8, 4_096


class AgainstRest:
    def __init__(self, log: ContactLog, start_us: int, bipartite: bool, top: int) -> None:
        self._log, self._bipartite, self._top = log, bipartite, top
        self.start_us, self.windows = start_us, 0
        self.hubs: list[int] = []
        self._suspects: list[Suspect] = []
        self._judged_contacts = 0
        self._pair_spans = self._node_spans = np.zeros((2, 0), np.int32)

    def suspects(self, final: bool, share: Share) -> list[Suspect]:
        log, size = self._log, len(self._log)
        if final or size <= _SMALL_LOG or size - self._judged_contacts >= _NEW_SHARE * size:
            contacts, top = log.contacts, self._top
            self._pair_spans = _spans(len(log.pairs), contacts.pairs)
            self._node_spans = _spans(len(log.names), contacts.ones, contacts.others)
            floods: list[Suspect] = []
            fans: list[Suspect] = []
            for period in self._periods():
                floods += volumes.floods(log, period, top, may_overlap=False)
                fans += volumes.fans(log, period, Quota.of("fan", top))
            fans = best_distinct(fans, Quota.of("fan", top))
            self.hubs = lone_hubs(fans)
            self._suspects = RingSearch(log, top).rings(self._model(), self.hubs, share)
            self._suspects += best_distinct(floods, Quota.of("flood", top)) + fans
            self._judged_contacts = size
        return self._suspects

    def new_pairs(self, pairs: Int32s, suspect: Suspect) -> int:
        return _only_within(self._pair_spans[:, pairs], suspect)

    def new_nodes(self, suspect: Suspect) -> int:
        return _only_within(self._node_spans[:, suspect.nodes], suspect)

    def _model(self) -> Model:
        """A large fan's pairs would make all others seem rare, so the totals leave them out."""
        log, meetings = self._log, np.bincount(self._log.contacts.pairs).astype(np.int32)
        left_out = log.pairs_of(self.hubs)
        kept = meetings[~left_out] if self.hubs else meetings
        pairs, contacts = len(kept), int(kept.sum())
        is_source = np.zeros(len(log.names), np.bool_)
        if self._bipartite:
            is_source[:] = [name.startswith(SOURCE_SIDE) for name in log.names]
        return Model(
            meetings,
            log.partners,
            float(pairs if self._bipartite else 2 * pairs),
            float(contacts),
            True,
            is_source,
            left_out,
        )

    def _periods(self) -> Iterator[Period]:
        """The log in equal periods, and again with the cuts halfway between those."""
        times_us = self._log.contacts.times_us
        half_us = int(times_us[-1] - times_us[0]) // (2 * PERIODS) + 1
        for shift in (1, 0):
            cuts_us = times_us[0] + half_us * np.arange(-shift, 2 * PERIODS + 2, 2)
            cuts = np.unique(times_us.searchsorted(cuts_us)).tolist()
            self.windows = len(cuts) - 2
            yield from self._each_against_the_others(list(pairwise(cuts)), 2 * half_us)

    def _each_against_the_others(
        self, stretches: list[tuple[int, int]], length_us: int
    ) -> Iterator[Period]:
        log, others = self._log, len(stretches) - 1
        pair_logs = np.zeros(len(log.pairs), np.int64)
        node_logs = np.zeros(len(log.names), np.int64)
        tallies = np.zeros(len(log.pairs), np.int32)
        counted = [self._counts(begin, end, tallies) for begin, end in stretches]
        for pairs, counts, nodes, partners in counted:
            pair_logs[pairs] += log_units(counts)
            node_logs[nodes] += log_units(partners)
        size_logs = math.fsum(math.log1p(len(pairs)) for pairs, *_ in counted)
        for (begin, end), (pairs, counts, nodes, partners) in zip(stretches, counted, strict=True):
            yield Period(
                begin,
                end,
                length_us,
                Tally(pairs, counts, usual_of(pair_logs[pairs] - log_units(counts), others)),
                Tally(nodes, partners, usual_of(node_logs[nodes] - log_units(partners), others)),
                math.expm1((size_logs - math.log1p(len(pairs))) / max(others, 1)),
            )

    def _counts(
        self, begin: int, end: int, tallies: Int32s
    ) -> tuple[Int64s, Int32s, Int64s, Int64s]:
        """The stretch's pairs and their interactions, and its nodes and their partners.

        `tallies` is scratch space for each pair, zero before and after.
        """
        own = Contacts._make(column[begin:end] for column in self._log.contacts)
        is_first = own.previous < begin
        # Pairs are numbered as they appear, and a stable sort gains from what is in order.
        pairs = np.sort(own.pairs[is_first], kind="stable").astype(np.int64)
        np.add.at(tallies, own.pairs, own.interactions)
        counts, tallies[pairs] = tallies[pairs], 0
        partners = np.bincount(np.append(own.ones[is_first], own.others[is_first]))
        nodes = np.flatnonzero(partners > 0)
        return pairs, counts, nodes, partners[nodes]


def _spans(count: int, *columns: Int32s) -> Int32s:
    """The first and the last contact of each pair, or of each node."""
    size = len(columns[0])
    spans, contacts = np.zeros((2, count), np.int32), np.arange(size, dtype=np.int32)
    spans[0] = size
    for column in columns:
        np.minimum.at(spans[0], column, contacts)
        np.maximum.at(spans[1], column, contacts)
    return spans


def _only_within(spans: Int32s, suspect: Suspect) -> int:
    return int(np.count_nonzero((spans[0] >= suspect.begin) & (spans[1] < suspect.end)))
