"""How hard the default searches. Effort is counted in work, never in time, so answers repeat.

Each allowance is a multiple of the history's edges, so a tiny window stays cheap and a huge one
stays linear. Raising one buys better groups or tighter bounds. Every bound holds whatever they are.
"""

from stream_dense.analyses.bff.history import GraphHistory

#: What one pass over a history costs besides its edges, in edges.
PASS_OVERHEAD = 1_000
#: Passes for tightening a bound: the first number up to a cap in edges, and the second without one.
#: The extra edges serve tiny windows.
BOUND_PASSES, BOUND_CAP, BOUND_LINEAR_PASSES, BOUND_EXTRA = 6, 600_000, 1, 3_000
#: Steps of local search for each edge: the first rate up to the cap, and the second without one.
SEARCH_RATE, SEARCH_CAP, SEARCH_LINEAR_RATE = 100, 30_000_000, 8
#: The fewest steps that local search may take.
SEARCH_FLOOR = 30_000
#: The default peels greedily as many nodes as keep nodes² within this rate for each edge, and cap.
GREEDY_RATE, GREEDY_CAP = 300, 10_000_000
#: Passes for each stage of --choose, and the edges allowed on top.
CHOICE_PASSES, CHOICE_EXTRA = 6, 3_000_000
#: The default runs the paper's on-off methods unpruned, if they visit about this many edges.
CHOICE_UNPRUNED = 15_000_000


class Effort:
    """An allowance of edges to visit."""

    def __init__(self, edges: float) -> None:
        self._left = edges

    @classmethod
    def for_choice(cls, history: GraphHistory) -> "Effort":
        return cls(CHOICE_PASSES * history.edge_count + CHOICE_EXTRA)

    def allows(self, edges: int, passes: int = 1) -> bool:
        """Pay for passes over so many edges. The last that is allowed may overdraw."""
        allowed = self._left > 0
        self._left -= passes * (edges + PASS_OVERHEAD)
        return allowed


def bound_edges(edges: int) -> int:
    return BOUND_EXTRA + min(BOUND_PASSES * edges, BOUND_CAP) + BOUND_LINEAR_PASSES * edges


def search_steps(edges: int) -> int:
    return SEARCH_FLOOR + min(SEARCH_RATE * edges, SEARCH_CAP) + SEARCH_LINEAR_RATE * edges
