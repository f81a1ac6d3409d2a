"""Slow rings, loose rings and blocks: dense groups among the new pairs of the last few windows.

A new pair carries -log2 of the chance min(1, d(u) d(v) / 2E · m / N · closeness), in the terms of
`surprise.py`, and any other pair carries nothing. Here m counts the pairs of the group's windows.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_dense.analyses.anomalies import growing
from stream_dense.analyses.anomalies.contacts import ContactLog
from stream_dense.analyses.anomalies.growing import Question
from stream_dense.analyses.anomalies.options import (
    FLOORS,
    MOST_STRONG,
    ONE_WAY,
    SCALES,
    STRONG_SHARE,
)
from stream_dense.analyses.anomalies.recent import (
    RecentGraph,
    ages_of,
    are_new,
    interactions_among,
    recent_links,
    recent_nodes,
    triangle_support,
    twins,
)
from stream_dense.analyses.anomalies.record import DECIMALS, Anomaly, ring_shape
from stream_dense.analyses.anomalies.surprise import Model
from stream_dense.analyses.base import WindowLog
from stream_dense.analyses.baseline import WindowBaseline
from stream_dense.graph.packed_pairs import Pairs
from stream_dense.kernels.arrays import Floats, Int32s
from stream_dense.notation.text import counted
from stream_dense.notation.times import Time
from stream_dense.rows.columns import REVERSED
from stream_dense.settings import Settings

# The search's own scores run lower, as its degrees count the group's pairs. From this share of the
# floor on, a group is scored in full.
_PROMISING = 1 / 3
# A smaller group in one window is dense, if it scores at all, and the search for rings finds it.
_FEWEST_IN_LOOSE_RING = 7
# Blocks are sought at no longer scale.
_LONGEST_BLOCK = 8


class _Seed(NamedTuple):
    score: float
    question: Question
    one: int
    other: int


class NewGroups:
    """One search, of the window as it stands. Each group has a pair that met in the window."""

    def __init__(
        self,
        log: WindowLog,
        contacts: ContactLog,
        baseline: WindowBaseline,
        model: Model,
        settings: Settings,
    ) -> None:
        self._log, self._contacts, self._settings = log, contacts, settings
        # Of a pair's gap, the search asks only whether it ends within the baseline.
        gaps = model.meetings[: len(contacts.pairs)].clip(max=1)
        own = Pairs(*contacts.pairs.ends(), contacts.counts, gaps)
        self._recent = recent = baseline.recent(SCALES[-1] - 1, own)
        (_, bounds, stream, nodes, totals), marks = recent, recent.totals.marks
        self._nodes, sizes = recent_nodes(stream, bounds, nodes, marks)
        try:
            first, links = recent_links(stream, bounds, marks, sizes, len(totals.included))
        finally:
            marks[self._nodes] = 0
        self._degrees = degrees = totals.degrees[self._nodes]
        degrees[: len(nodes)] = model.degrees[: len(nodes)]
        self._graph = RecentGraph(first, links, np.log2(np.maximum(degrees, 1), dtype=np.float64))
        self._tallies = growing.empty_tallies(len(degrees))
        self._chances = model.ends * model.all_meetings

    def found(self) -> list[Anomaly]:
        """Best first. None has most of its members in a better one."""
        seeds = [*self._block_seeds(), *(() if self._settings.bipartite else self._ring_seeds())]
        taken: list[set[int]] = []
        groups = []
        for seed in sorted(seeds, key=lambda each: -each.score)[: len(SCALES) * MOST_STRONG]:
            if any(seed.one in each and seed.other in each for each in taken):
                continue
            _, members, sides = growing.grown(self._graph, seed.question, self._tallies, *seed[2:])
            own = set(members.tolist())
            if any(2 * len(own & each) > min(len(own), len(each)) for each in taken):
                continue
            group = self._described(members, sides, seed.question.scale)
            # An everyday block is not listed, and nor is the ring that its members also make.
            taken += [own] * bool(group or seed.question.is_block)
            groups += [group] if group else []
        return sorted(groups, key=lambda each: -each.score)

    def _questions(self, is_block: bool) -> list[Question]:
        bounds = self._recent.bounds.tolist()
        scales = sorted({min(scale, len(bounds) - 1) for scale in SCALES})
        return [Question(k, math.log2(self._chances / bounds[k]), is_block) for k in scales]

    def _ring_seeds(self) -> Iterator[_Seed]:
        questions = self._questions(is_block=False)
        scales, levels, _ = map(np.array, zip(*questions, strict=True))
        ones, others = self._contacts.pairs.ends()
        supports = triangle_support(self._graph, ones, others, scales, levels)
        for question, support in zip(questions, supports, strict=True):
            yield from self._tried(question, ones, others, support)

    def _block_seeds(self) -> Iterator[_Seed]:
        questions = [each for each in self._questions(True) if each.scale <= _LONGEST_BLOCK]
        nodes = (self._contacts.partners > 2).nonzero()[0].astype(np.int32)
        others, support = twins(self._graph, nodes, *questions[-1][:2])
        for question in questions:
            yield from self._tried(question, nodes, others, support)

    def _tried(
        self, question: Question, ones: Int32s, others: Int32s, support: Floats
    ) -> Iterator[_Seed]:
        if not len(supported := support.nonzero()[0]):
            return
        order = supported[np.argsort(-support[supported], kind="stable")]
        ones, others = ones[order], others[order]
        search = self._graph, question, self._tallies
        scores = growing.seed_scores(*search, ones, others, FLOORS["ring"])
        shape = "block" if question.is_block else ring_shape(question.scale)
        for at in (scores >= _PROMISING * FLOORS[shape]).nonzero()[0]:
            yield _Seed(float(scores[at]), question, int(ones[at]), int(others[at]))

    def _described(self, members: Int32s, sides: Int32s, scale: int) -> Anomaly | None:
        """The group over the fewest windows that hold its new pairs. None if this has none."""
        graph, recent, log = self._graph, self._recent, self._log
        histories, ones, others = growing.edges_among(graph, self._tallies, members, scale)
        counts = (sides[ones] != sides[others]) | ~sides.any()
        new_ones = histories[counts & are_new(histories, scale)]
        scale = next(each for each in range(1, scale + 1) if are_new(new_ones, each).all())
        if ages_of(new_ones).min() or (scale == 1 and len(members) < _FEWEST_IN_LOOSE_RING):
            return None
        inside = ages_of(histories) < scale
        ones, others, counts = ones[inside], others[inside], counts[inside]
        is_new = counts & are_new(histories[inside], scale)

        names = recent.totals.names.take(self._nodes[members])
        nodes = log.names.find(names)
        roles = self._roles(nodes, sides)
        # It is everyday for a few to write to one list, or for peers to use the same servers.
        if not self._settings.bipartite and roles.count("source") < 2 * roles.count("target"):
            return None

        contacts = self._contacts.contacts
        own = self._contacts.among(nodes[nodes >= 0], 0, len(self._contacts))
        begin, end = self._contacts.stretch_of(own[0] if scale == 1 else 0, own[-1])
        clock = (
            recent.bounds[scale] - recent.bounds[1] + (contacts.previous[begin:end] < begin).sum()
        )
        # In a quiet graph the group's own pairs would explain themselves, so only one counts.
        inner = np.bincount(np.append(ones[is_new], others[is_new]), minlength=len(members))
        weights = np.log2(self._degrees[members] - inner + 1)
        level = math.log2(self._chances / clock / self._closeness(members))
        bits = (level - weights[ones] - weights[others])[is_new].clip(0)
        seen, new, second = int(counts.sum()), len(bits), int(sides.sum())
        score = growing.group_score(math.fsum(bits), seen, new, len(members) - second, second)
        if score < STRONG_SHARE * FLOORS["block" if second else ring_shape(scale)]:
            return None
        usual = seen - new + math.fsum(np.exp2(-bits))

        order = sorted(range(len(names)), key=names.__getitem__)
        links = (sorted((names[a], names[b])) for a, b in zip(ones, others, strict=True))
        start_us = recent.starts_us[scale - 2] if scale > 1 else contacts.times_us[begin]
        return Anomaly(
            pattern="ring",
            start=Time.from_us(start_us),
            end=Time.from_us(contacts.times_us[end - 1]),
            nodes=tuple(names[at] for at in order),
            edges=len(ones),
            interactions=self._interactions(members, scale),
            score=round(score, DECIMALS),
            new_edges=new,
            new_nodes=int(np.count_nonzero(recent.totals.degrees[self._nodes[members]] == 0)),
            seen=seen,
            usual=round(usual, DECIMALS),
            reason=_reason(roles, scale, seen, usual, new),
            windows=scale,
            roles=tuple(roles[at] for at in order) if roles else (),
            links=tuple(sorted((a, b) for a, b in links)) if scale > 1 else (),
        )

    def _closeness(self, members: Int32s) -> float:
        """How many times more outside partners the members share than their degrees explain.

        Colleagues and friends of friends are that much likelier to meet. Half a partner for each
        pair is added to both counts, so that a few coincidences in a sparse graph weigh little.
        """
        wedges, link_pairs = growing.outside_wedges(self._graph, self._tallies, members)
        prior = math.comb(len(members), 2) / 2
        return max((wedges + prior) / (link_pairs * self._wedge_chance + prior), 1)

    @cached_property
    def _wedge_chance(self) -> float:
        """That two links, drawn at random, lead to one node."""
        degrees = np.diff(self._graph.first).astype(np.int64)
        return int(degrees @ (degrees - 1)) / int(degrees.sum()) ** 2

    def _interactions(self, members: Int32s, scale: int) -> int:
        _, bounds, stream, _, totals = self._recent
        return interactions_among(stream, bounds[: scale + 1], self._nodes[members], totals.marks)

    def _roles(self, nodes: Int32s, sides: Int32s) -> list[str]:
        """A block's sources are its larger side, unless its rows here clearly go the other way."""
        if not sides.any():
            return []
        is_source = sides == (2 * sides.sum() >= len(sides))
        log, signs = self._log, np.zeros(len(self._log.names) + 1, np.int8)
        signs[nodes[nodes >= 0]] = np.where(is_source, 1, -1)[nodes >= 0]
        ones, others = signs[log.sources], signs[log.targets]
        senders = np.where(log.columns[REVERSED], others, ones)[ones * others < 0]
        if self._settings.together_us is None and np.mean(senders < 0) >= ONE_WAY:
            is_source = ~is_source
        return ["source" if each else "target" for each in is_source.tolist()]


def _reason(roles: list[str], scale: int, seen: int, usual: float, new: int) -> str:
    sides = f" of {roles.count('source'):,} sources and {roles.count('target'):,} targets"
    return (
        f"{seen:,} pairs{sides * bool(roles)} met{f' over {scale} windows' * (scale > 1)}, "
        f"where {f'{usual:,.1f}'.removesuffix('.0')} usually would. "
        f"New: {new:,} of {counted(seen, 'pair')}."
    )
