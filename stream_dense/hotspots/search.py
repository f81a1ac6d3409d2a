"""The default method: climb from seeds, then try the intervals whose bounds could still win."""

from typing import NamedTuple

from stream_dense.hotspots.aggregates import NOTHING, Aggregates, Found, Interval
from stream_dense.hotspots.bounds import IntervalBounds
from stream_dense.hotspots.fides.intervals import candidate_intervals
from stream_dense.hotspots.fides.solver import compute_ads
from stream_dense.hotspots.seeds import Seed, seeds
from stream_dense.hotspots.steiner.prize_graph import Conversion, Tree, convert
from stream_dense.hotspots.steiner.solver import grown, improved, perfected, reaches
from stream_dense.hotspots.steiner.trees import better

# Each phase may solve one interval for this many snapshots, within the limits that follow.
SNAPSHOTS_PER_SOLVE = 64
LEAST_SOLVES, MOST_SOLVES = 4, 40
# On a small network a phase may go on until it has solved this many links in all.
SMALL_NETWORK_LINKS, MOST_SMALL_NETWORK_SOLVES = 4_000, 200
BOXES_PER_SOLVE = 24
MOST_SEEDS_READ = 1_000


class _Solved(NamedTuple):
    interval: Interval
    conversion: Conversion
    tree: Tree


def search(aggregates: Aggregates) -> tuple[Found, float]:
    """The heaviest hotspot found, and a bound on all. Some cell must be positive."""
    solves = max(
        min(max(aggregates.snapshots // SNAPSHOTS_PER_SOLVE, LEAST_SOLVES), MOST_SOLVES),
        min(SMALL_NETWORK_LINKS // aggregates.link_count, MOST_SMALL_NETWORK_SOLVES),
    )
    state, bounds = _Search(aggregates), IntervalBounds(aggregates, BOXES_PER_SOLVE * solves)
    state.climb_from_seeds(solves)
    proven = state.try_highest_bounds(bounds, solves)
    if bounds.highest() > state.best.weight:
        for interval in candidate_intervals(aggregates):
            state.try_interval(interval)
        state.shift_ends(2 * solves)
    state.perfect()
    return aggregates.best_interval(state.best.links), max(proven, bounds.highest())


class _Search:
    """The best hotspot so far, and a bound for each interval that has been solved."""

    def __init__(self, aggregates: Aggregates) -> None:
        self._aggregates, self.best = aggregates, NOTHING
        self._bounds: dict[Interval, float] = {}
        self._best_solved: _Solved | None = None

    def climb_from_seeds(self, solves: int) -> None:
        """Start at each seed that is not much like a hotspot already climbed."""
        network = self._aggregates.network
        climbed: list[tuple[Interval, set[int]]] = []
        for _, seed in zip(range(MOST_SEEDS_READ), seeds(self._aggregates), strict=False):
            if len(self._bounds) >= 2 * solves:
                return
            if not any(_alike(seed, *hotspot) for hotspot in climbed):
                found = self._climb(self._solve(seed.interval))
                nodes = {*network.sources[found.links].tolist(), seed.node}
                nodes.update(network.targets[found.links].tolist())
                climbed += [(found.interval, nodes), (seed.interval, nodes)]

    def try_highest_bounds(self, bounds: IntervalBounds, solves: int) -> float:
        """Returns a bound on the intervals that it took."""
        proven, limit = 0.0, len(self._bounds) + solves
        while len(self._bounds) < limit and (interval := bounds.next_above(self.best.weight)):
            self.try_interval(interval)
            proven = max(proven, self._bounds.get(interval, 0.0))
        return proven

    def shift_ends(self, solves: int) -> None:
        """Move one end of the best interval, further and further while that does not help."""
        limit, distance = len(self._bounds) + solves, 1
        while distance < self._aggregates.snapshots and len(self._bounds) < limit:
            before = self.best
            first, last = before.interval
            for shift in (distance, -distance):
                for begin, end in ((first + shift, last), (first, last + shift)):
                    if 0 <= begin <= end < self._aggregates.snapshots:
                        self.try_interval(Interval(begin, end))
            distance = 3 * distance if self.best is before else 1

    def try_interval(self, interval: Interval) -> None:
        """Solve it if it could win, and climb on if it does."""
        if not reaches(self.best.weight, self._aggregates.positive_weight(interval)):
            found = self._solve(interval)
            if found is self.best:
                self._climb(found)

    def perfect(self) -> None:
        """Spend the slow solver on the interval that gave the best tree."""
        if self._best_solved is not None:
            interval, conversion, tree = self._best_solved
            best = perfected(conversion.graph, tree, self._bounds[interval])
            if best is not tree:
                self._climb(self._keep(Found(best.worth, interval, conversion.links_of(best))))

    def _climb(self, found: Found) -> Found:
        """Alternate between the region's best interval and the interval's best region."""
        while len(found.links):
            moved = self._keep(self._aggregates.best_interval(found.links))
            found = self._solve(moved.interval)
            if reaches(moved.weight, found.weight):
                return moved
        return found

    def _solve(self, interval: Interval) -> Found:
        if interval in self._bounds:
            return NOTHING
        conversion = convert(self._aggregates.network, self._aggregates.weights(interval))
        graph = conversion.graph
        tree, bound = grown(graph)
        self._bounds[interval] = bound
        if not reaches(max(tree.worth, self.best.weight), bound):
            tree = improved(graph, tree, passes=1)
        if not reaches(max(tree.worth, self.best.weight), bound):
            tree = better(tree, compute_ads(graph))
        if tree.worth > (self._best_solved.tree.worth if self._best_solved else 0):
            self._best_solved = _Solved(interval, conversion, tree)
        return self._keep(Found(tree.worth, interval, conversion.links_of(tree)))

    def _keep(self, found: Found) -> Found:
        if found.weight > self.best.weight:
            self.best = found
        return found


def _alike(seed: Seed, interval: Interval, nodes: set[int]) -> bool:
    """Whether the seed is in the region, and the intervals share a third of their union."""
    shared = min(seed.interval.last, interval.last) - max(seed.interval.first, interval.first) + 1
    union = max(seed.interval.last, interval.last) - min(seed.interval.first, interval.first) + 1
    return 3 * shared >= union and seed.node in nodes
