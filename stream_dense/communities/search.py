"""The default method: local searches from many starts, raced so that the best get most effort.

Effort is counted in steps, which are roughly array cells visited. No clock is read.
"""

import math

import numpy as np

from stream_dense.arrays import Int32s
from stream_dense.communities.annealing import Choice, Schedule, anneal, random_state
from stream_dense.communities.candidate import Candidate, Limits, denser, densest_within
from stream_dense.communities.coverage import copies_within
from stream_dense.communities.pair_log import (
    NO_INTERVALS,
    PairLog,
    among,
    core_above,
    intervals_of,
    membership,
    spans_of,
)
from stream_dense.communities.refill import scratch_for
from stream_dense.communities.restarts import run_starts
from stream_dense.communities.starts import Start, varied_starts
from stream_dense.graph.exact import densest

# The steps for one community: so many for each interaction, up to so many interactions.
EFFORT = ((60_000, 10_000), (6_000, 1_000_000))
MOST_STARTS = 256
# Each round of the race spends as much as the others, on this many times fewer searches.
THINNING = 4
FINALISTS = 4
# A search looks for new neighbours this often.
MOVES_PER_STAGE = 1_500
HEAT, THRIFT = 0.6, 1.0
_LEAST_NEIGHBOURS = 24
_SAME_GROUP_OVERLAP = 0.7
_STEPS_PER_SOLVED_ROW = 100


def improve_on(log: PairLog, limits: Limits, single: Candidate) -> Candidate:
    """A community at least as dense as `single`, which is the best with one interval."""
    core = core_above(log, float(single.density))
    own = among(log, core)
    nodes, edges = densest(own.node_count, own.lows, own.highs)
    timeless = Candidate(nodes, NO_INTERVALS, edges)
    if timeless.density <= single.density:
        return single
    steps = sum(each * min(len(log.pairs), most) for each, most in EFFORT)
    count = min(MOST_STARTS, 4 + 3 * math.isqrt(len(own.pairs)), 4 + len(log.pairs) // 16)
    starts = [single.intervals, nodes, *varied_starts(own, limits, count - 2)]
    best = _Race(own, limits, timeless).winner(starts, steps)
    return denser(single, best._replace(nodes=core[best.nodes]))


class _Race:
    """`timeless` is the densest group over all time, which no community can beat."""

    def __init__(self, log: PairLog, limits: Limits, timeless: Candidate) -> None:
        self._log, self._limits, self._ceiling = log, limits, timeless.density
        self._ticks = 1 + int(np.count_nonzero(np.diff(log.times_us)))

    def winner(self, starts: list[Start], steps: int) -> Candidate:
        rounds = 1 + max(1, round(math.log(len(starts) / FINALISTS, THINNING)))
        field = self._round(0, list(starts), steps // rounds)
        for number in range(1, rounds):
            if field[0].density == self._ceiling:
                break
            size = FINALISTS * THINNING ** (rounds - 1 - number)
            entrants = _distinct(field, max(2, min(size, len(field) // 2)))
            found = self._round(number, list(entrants), steps // rounds)
            field = sorted(found + entrants[len(found) :], key=lambda one: -one.density)
        return field[0]

    def _round(self, number: int, entrants: list[Start | Candidate], steps: int) -> list[Candidate]:
        return run_starts(
            lambda entry: self._search(entry[1], (number, entry[0]), steps // len(entrants)),
            list(enumerate(entrants)),
            steps * 5 // 4,
        )

    def _search(
        self, start: Start | Candidate, seed: tuple[int, int], most_steps: int
    ) -> tuple[Candidate, int]:
        log, random, steps = self._log, np.random.default_rng(seed), 0
        if isinstance(start, Candidate):
            best = start
        elif start.ndim == 1:
            best = Candidate(start.astype(np.int32), NO_INTERVALS, 0)
        else:
            best = densest_within(log, start.astype(np.int64))
            steps += self._solving_steps(best)
        while True:
            found, taken = self._stage(best, random, most_steps - steps)
            best = denser(found, best)
            steps += taken
            if steps >= most_steps or best.density == self._ceiling:
                return best, steps

    def _stage(
        self, start: Candidate, random: np.random.Generator, most_steps: int
    ) -> tuple[Candidate, int]:
        """Anneal among the group and its closest neighbours, then choose the nodes exactly."""
        log = self._log
        nearby = np.concatenate([start.nodes, self._neighbours(start, random)])
        own = among(log, nearby)
        spans = np.zeros((min(self._limits.intervals, self._ticks), 2), np.int64)
        spans[: len(start.intervals)] = spans_of(own, start.intervals)
        members = np.arange(len(nearby)) < len(start.nodes)
        best, current, trial = (Choice(members.copy(), spans.copy()) for _ in range(3))
        schedule = Schedule(
            self._limits.budget_us, MOVES_PER_STAGE, max(1, most_steps), HEAT, THRIFT
        )
        state = random_state(int(random.integers(2**31)))
        steps = anneal(own, best, current, trial, scratch_for(own), schedule, state)
        found = densest_within(log, intervals_of(own, best.spans))
        return found, steps + self._solving_steps(found) + 4 * (len(log.pairs) + len(log.lows))

    def _neighbours(self, group: Candidate, random: np.random.Generator) -> Int32s:
        """The outsiders with most pairs into the group. A pair that is covered counts twice."""
        log = self._log
        members = membership(log, group.nodes)
        crossing = np.flatnonzero(members[log.lows] != members[log.highs])
        lows, highs = log.lows[crossing], log.highs[crossing]
        covered = copies_within(log, spans_of(log, group.intervals))[crossing] > 0
        closeness = np.bincount(np.where(members[lows], highs, lows), 1.0 + covered)
        outsiders = np.flatnonzero(closeness)
        order = np.argsort(-closeness[outsiders] - 2 * random.random(len(outsiders)), kind="stable")
        return outsiders[order[: max(_LEAST_NEIGHBOURS, len(group.nodes))]].astype(np.int32)

    def _solving_steps(self, solved: Candidate) -> int:
        return _STEPS_PER_SOLVED_ROW * int(np.diff(spans_of(self._log, solved.intervals)).sum())


def _distinct(field: list[Candidate], count: int) -> list[Candidate]:
    """The `count` densest, except that near copies of a denser one come last."""
    groups: list[set[int]] = []
    fresh, repeated = [], []
    for candidate in field:
        nodes = set(candidate.nodes.tolist())
        if any(len(nodes & seen) > _SAME_GROUP_OVERLAP * len(nodes | seen) for seen in groups):
            repeated.append(candidate)
            continue
        groups.append(nodes)
        fresh.append(candidate)
        if len(fresh) == count:
            break
    return (fresh + repeated)[:count]
