"""The papers' algorithm: peel for nodes, pick intervals for them, and repeat while that helps."""

import numpy as np

from stream_dense.communities.candidate import Candidate, Limits, peeled_within
from stream_dense.communities.greedy import by_penalty, by_ratio
from stream_dense.communities.pair_log import NO_INTERVALS, PairLog, among, intervals_of, merged
from stream_dense.communities.programme import by_programme
from stream_dense.communities.restarts import run_starts
from stream_dense.communities.starts import Start, random_intervals

PICKERS = {"ba": by_penalty, "ga": by_ratio, "dp": by_programme}
# The paper's number of random starts. A large window stops sooner, when its steps are spent.
RANDOM_STARTS = 200
MOST_STEPS = 10_000_000_000
_STEPS_PER_ROW = 20


def alternate(log: PairLog, limits: Limits, method: str) -> Candidate:
    """The best result from the whole window and from random intervals."""
    pick = PICKERS[method]

    def search(start: Start) -> tuple[Candidate, int]:
        nodes = peeled_within(log, start.astype(np.int64)).nodes
        best, steps = Candidate(nodes, NO_INTERVALS, 0), 0
        while steps < MOST_STEPS // 2:
            own = among(log, nodes)
            spans, taken = pick(own, limits.intervals, limits.budget_us)
            steps += taken + _STEPS_PER_ROW * len(log.pairs)
            found = peeled_within(log, merged(intervals_of(own, spans)))
            if found.density <= best.density:
                break
            best, nodes = found, found.nodes
        return best, steps

    count = min(RANDOM_STARTS, 1 + len(log.pairs) // 4)
    starts = random_intervals(log, limits.budget_us, np.random.default_rng(0), count)
    return run_starts(search, [log.times_us[np.newaxis, [0, -1]], *starts], MOST_STEPS)[0]
