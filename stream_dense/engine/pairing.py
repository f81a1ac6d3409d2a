"""`--together`: from touches of targets to interactions between their sources.

A touch is a row of the input. Two touches of one target by different sources, at most `span_us`
apart, are one interaction at the later time, with the mean of their weights.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from stream_dense.analyses.base import WindowLog
from stream_dense.engine.ordering import in_canonical_order
from stream_dense.errors import LimitError
from stream_dense.kernels.arrays import Bools, Int32s, Int64s
from stream_dense.records import Span
from stream_dense.rows.columns import WEIGHT
from stream_dense.rows.interactions import SOURCE_SIDE, Interactions
from stream_dense.rows.packed_names import name_array
from stream_dense.settings import MAX_PAIRS_TOGETHER

# Bounds the memory of pairs that may turn out to be of one source.
_CANDIDATES_PER_STEP = 1 << 20


class Pairing:
    """One window's touches, as a two-sided log, and the pairs among those that `catch_up` has seen.

    A target is crowded once over `MAX_PAIRS_TOGETHER` pairs of its touches are within the span,
    even if they are of one source. It then gives no pairs anywhere in the window, since its first
    touches alone would be the densest group.
    """

    def __init__(self, touches: WindowLog, span_us: int) -> None:
        self.touches, self._span_us = touches, span_us
        self._seen = 0
        # For each node of `touches`, how many pairs of its touches are within the span.
        self._close_pairs: Int64s = np.zeros(0, np.int64)
        # Each pair's two rows of `touches`, in the order of the later.
        self._earlier: Int32s = np.empty(0, np.int32)
        self._later: Int32s = np.empty(0, np.int32)

    def __len__(self) -> int:
        return len(self._later)

    @property
    def nbytes(self) -> int:
        return self._close_pairs.nbytes + self._earlier.nbytes + self._later.nbytes

    @property
    def is_behind(self) -> bool:
        return self._seen < len(self.touches)

    def catch_up(
        self, most_pairs: int, make_room: Callable[[int, int], None] = lambda standing, total: None
    ) -> int:
        """Pair the new touches. Gives how many pairs stand as they were: all, or else none.

        Before any pair is made, `make_room` gets that number and the total. If it raises, or the
        total is over `most_pairs`, nothing changes.
        """
        times_us, targets = self.touches.times_us, self.touches.targets
        first = int(times_us.searchsorted(times_us[self._seen] - self._span_us))
        rows, partners = self._partners(first, targets[first:])
        close_pairs = np.zeros(len(self.touches.names), np.int64)
        close_pairs[: len(self._close_pairs)] = self._close_pairs
        np.add.at(close_pairs, targets[rows], partners)
        is_crowded = close_pairs > MAX_PAIRS_TOGETHER
        partners[is_crowded[targets[rows]]] = 0

        earlier, later = self._earlier, self._later
        if np.count_nonzero(is_crowded) > len(self._crowded()):
            stands = ~is_crowded[targets[later]]
            earlier, later = earlier[stands], later[stands]
        standing = len(later) if len(later) == len(self) else 0
        # A source does not pair with itself.
        ends = targets[first:].astype(np.int64) << 32 | self.touches.sources[first:]
        own_rows, own = self._partners(first, np.unique(ends, return_inverse=True)[1])
        added = partners.sum() - own[~is_crowded[targets[own_rows]]].sum()
        if (total := len(later) + int(added)) > most_pairs:
            raise LimitError(
                f"--together gives the window over {most_pairs:,} interactions. "
                "Shorten it or --window, or raise --max-window-interactions."
            )
        make_room(standing, total)

        found = _candidates(rows, partners)
        new = np.hstack([pairs[:, np.not_equal(*self.touches.sources[pairs])] for pairs in found])
        new = new[:, new[1].argsort(kind="stable")]
        self._earlier, self._later = np.append(earlier, new[0]), np.append(later, new[1])
        self._close_pairs, self._seen = close_pairs, len(self.touches)
        return standing

    def _partners(self, first: int, groups: Int32s | Int64s) -> tuple[Int64s, Int64s]:
        """The touches from `first` on, by group and then by row.

        With each new one, how many of those just before it are of its group and within the span.
        """
        times_us, count = self.touches.times_us[first:], len(groups)
        keys = np.sort(groups.astype(np.int64) * count + np.arange(count))
        rows = keys % count
        earliest = times_us.searchsorted(times_us - self._span_us)[rows]
        partners = np.arange(count) - keys.searchsorted(keys - rows + earliest)
        rows += first
        partners[rows < self._seen] = 0
        return rows, partners

    def interactions(self, begin: int = 0) -> Interactions:
        """The pairs from this one on, in canonical order. There must be some."""
        touches, earlier, later = self.touches, self._earlier[begin:], self._later[begin:]
        used, ends = np.unique(touches.sources[np.append(earlier, later)], return_inverse=True)
        sources, targets = ends.astype(np.int32).reshape(2, -1)
        names = name_array(list(map(self._name, used.tolist())))
        means = {}
        if (weights := touches.columns.get(WEIGHT)) is not None:
            means[WEIGHT] = weights[earlier] / 2 + weights[later] / 2
        rows = Interactions(touches.times_us[later], sources, targets, names, means)
        return in_canonical_order([rows.with_columns(touches.columns)])

    def crowded_targets(self) -> list[tuple[str, int]]:
        """Each with its number of touches, most first."""
        if not len(crowded := self._crowded()):
            return []
        return self._ranked(crowded, np.bincount(self.touches.targets)[crowded])

    def shared_by(self, members: Sequence[str], spans: Iterable[Span]) -> list[tuple[str, int]]:
        """The targets that paired members in these spans, each with how many, most first."""
        touches = self.touches
        is_member: Bools = np.zeros(len(touches.names), np.bool_)
        is_member[touches.names.find(SOURCE_SIDE + name for name in members)] = True
        stretches = [np.arange(0)]
        for span in spans:
            rows = touches.times_us.searchsorted((span.start.us, span.end.us + 1))
            stretches.append(np.arange(*self._later.searchsorted(rows.astype(np.int32))))
        chosen = np.concatenate(stretches)
        pairs = np.stack([self._earlier[chosen], self._later[chosen]])
        inside = pairs[:, is_member[touches.sources[pairs]].all(axis=0)].ravel()
        distinct = np.unique(
            touches.targets[inside].astype(np.int64) << 32 | touches.sources[inside]
        )
        return self._ranked(*np.unique(distinct >> 32, return_counts=True))

    def _crowded(self) -> Int64s:
        return np.flatnonzero(self._close_pairs > MAX_PAIRS_TOGETHER)

    def _ranked(self, nodes: Int64s, counts: Int64s) -> list[tuple[str, int]]:
        named = zip(map(self._name, nodes.tolist()), counts.tolist(), strict=True)
        return sorted(named, key=lambda each: (-each[1], each[0]))

    def _name(self, node: int) -> str:
        return self.touches.names[node][len(SOURCE_SIDE) :]


def _candidates(rows: Int64s, partners: Int64s) -> Iterator[Int32s]:
    """Each row, under each of the `partners` rows that come just before it."""
    totals = partners.cumsum()
    cuts = totals.searchsorted(np.arange(_CANDIDATES_PER_STEP, totals[-1], _CANDIDATES_PER_STEP))
    for places in np.split(np.arange(len(rows)), cuts):
        counts = partners[places]
        later = places.repeat(counts)
        back = counts.cumsum().repeat(counts) - np.arange(len(later))
        yield np.stack([rows[later - back], rows[later]]).astype(np.int32)
