"""Judging a window against the windows before it."""

import math

import numpy as np

from stream_dense.analyses.anomalies import volumes
from stream_dense.analyses.anomalies.contacts import ContactLog, Contacts
from stream_dense.analyses.anomalies.groups import Quota, Suspect, lone_hubs
from stream_dense.analyses.anomalies.options import (
    FEWEST_BASELINE_WINDOWS,
    FEWEST_BUSY_PAIRS,
    FLOORS,
    SCALES,
)
from stream_dense.analyses.anomalies.rings import RingSearch
from stream_dense.analyses.anomalies.surprise import Model
from stream_dense.analyses.anomalies.volumes import Period, Tally
from stream_dense.analyses.base import Share
from stream_dense.analyses.baseline import Usual, WindowBaseline
from stream_dense.kernels.arrays import Array, Int32s, with_room
from stream_dense.rows.interactions import SOURCE_SIDE

# For provisional records, floods and fans are sought again once this share of the window is new,
# or it is small, or one node has gained this share of the best score.
_NEW_SHARE, _SMALL_WINDOW, _GAINED_SHARE = 1 / 8, 4_096, 1 / 2


class AgainstBaseline:
    """Each call costs about as much as the contacts that came since the last one."""

    def __init__(
        self, log: ContactLog, baseline: WindowBaseline, length_us: int, bipartite: bool, top: int
    ) -> None:
        self._log, self._baseline, self._length_us = log, baseline, length_us
        self._bipartite, self._top = bipartite, top
        extent = baseline.extent()
        self.start_us, self.windows, self.extent = extent.start_us, extent.windows, extent
        #: About how many pairs of earlier windows a search for new groups reads.
        self.recent_pairs = (
            extent.summed_pairs * (SCALES[-1] - 1) // max(extent.windows, SCALES[-1] - 1)
        )
        self._nodes = self._pairs = Usual(np.zeros(0, np.int32), np.zeros(0))
        self._degrees, self._is_source = np.zeros(0, np.int32), np.zeros(0, np.bool_)
        self._known_nodes = self._known_pairs = self._known_contacts = self._new_pairs = 0
        self._search = RingSearch(log, top)
        self.hubs: list[int] = []
        self._floods: list[Suspect] = []
        self._fans: list[Suspect] = []
        self._judged_contacts = 0
        self._gains = np.zeros((0, 2))

    def suspects(self, final: bool, share: Share) -> list[Suspect]:
        log = self._log
        self._look_up()
        if final:
            self._search = RingSearch(log, self._top)
        if final or self._volumes_have_moved():
            period = self._period()
            self._floods = volumes.floods(log, period, self._top)
            self._fans = volumes.fans(log, period, self._fan_quota(final))
            self.hubs = lone_hubs(self._fans)
            self._judged_contacts, self._gains = len(log), np.zeros((0, 2))
        self._known_contacts = len(log)
        return [
            *self._search.rings(self.model(), self.hubs, share),
            *self._floods,
            *self._fans,
        ]

    def new_pairs(self, pairs: Int32s, suspect: Suspect) -> int:
        return int(np.count_nonzero(self._pairs.seen[pairs] == 0))

    def new_nodes(self, suspect: Suspect) -> int:
        return int(np.count_nonzero(self._nodes.seen[suspect.nodes] == 0))

    def _fan_quota(self, final: bool) -> Quota:
        """The rules learn only from finals, so other records add only the fans that can alert."""
        quota = Quota.of("fan", self._top)
        if final:
            return quota
        can_alert = self.windows >= FEWEST_BASELINE_WINDOWS
        return quota._replace(strong=FLOORS["fan"] if can_alert else math.inf)

    def _look_up(self) -> None:
        names, first_node, first_pair = self._log.names, self._known_nodes, self._known_pairs
        lows, highs = (ends[first_pair:] for ends in self._log.pairs.ends())
        nodes, pairs = self._baseline.usual(names.packed(), first_node, lows, highs)
        self._nodes = Usual._make(map(_extended, self._nodes, nodes, (first_node,) * 2))
        self._pairs = Usual._make(map(_extended, self._pairs, pairs, (first_pair,) * 2))
        self._degrees = _extended(self._degrees, nodes.seen, first_node)
        is_new = pairs.seen == 0
        np.add.at(self._degrees, np.append(lows[is_new], highs[is_new]), np.int32(1))
        self._new_pairs += int(np.count_nonzero(is_new))
        self._is_source = with_room(self._is_source, len(names))
        if self._bipartite:
            sides = [name.startswith(SOURCE_SIDE) for name in names[first_node:]]
            self._is_source[first_node : len(names)] = sides
        self._known_nodes, self._known_pairs = len(names), len(self._log.pairs)

    def model(self) -> Model:
        pairs = self.extent.distinct_pairs + self._new_pairs
        # In a very quiet graph a ring would run the clock by itself, and so seem no surprise.
        slowing = max(min(self._known_pairs, FEWEST_BUSY_PAIRS) / (self.extent.usual_pairs + 1), 1)
        return Model(
            self._pairs.seen,
            self._degrees,
            float(pairs if self._bipartite else 2 * pairs),
            float(self.extent.summed_pairs + self._known_pairs) * slowing,
            False,
            self._is_source,
            self._log.pairs_of(self.hubs),
        )

    def _period(self) -> Period:
        log, pairs, nodes = self._log, self._known_pairs, self._known_nodes
        return Period(
            0,
            len(log),
            self._length_us,
            Tally(np.arange(pairs), log.counts, self._pairs.counts[:pairs]),
            Tally(np.arange(nodes), log.partners, self._nodes.counts[:nodes]),
            self.extent.usual_pairs,
        )

    def _volumes_have_moved(self) -> bool:
        size = len(self._log)
        if size <= _SMALL_WINDOW or size - self._judged_contacts >= _NEW_SHARE * size:
            return True
        new = Contacts._make(column[self._known_contacts :] for column in self._log.contacts)
        ends, is_first = np.stack([new.ones, new.others]), new.previous < 0
        self._gains = with_room(self._gains, self._known_nodes)
        excess = (new.interactions - is_first) / (self._pairs.counts[new.pairs] + 1)
        for nodes in ends:
            np.add.at(self._gains[:, 0], nodes, excess / 2)
            np.add.at(self._gains[:, 1], nodes, is_first / (self._nodes.counts[nodes] + 1))
        best = [found[0].score if found else 2.0 for found in (self._floods, self._fans)]
        return bool((self._gains[ends] >= _GAINED_SHARE * np.array(best)).any())


def _extended(array: Array, values: Array, at: int) -> Array:
    array = with_room(array, at + len(values))
    array[at : at + len(values)] = values
    return array
