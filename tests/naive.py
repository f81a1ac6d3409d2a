"""Slow, plainly right versions that the kernels are tested against."""

from fractions import Fraction
from functools import cache
from itertools import combinations


def best_density(edges):
    """The densest subgraph's weight / nodes, over every subset. An edge is (u, v[, weight])."""
    nodes = sorted({node for edge in edges for node in edge[:2]})
    subsets = (set(s) for size in range(2, len(nodes) + 1) for s in combinations(nodes, size))
    return max((Fraction(weight_inside(edges, s)) / len(s) for s in subsets), default=Fraction(0))


def weight_inside(edges, nodes):
    return sum(e[2] if len(e) > 2 else 1 for e in edges if e[0] in nodes and e[1] in nodes)


def pairs_between(rows, start, end):
    """The distinct pairs of (time, u, v) rows, with both ends of the interval included."""
    return {tuple(sorted((str(u), str(v)))) for t, u, v, *_ in rows if start <= t <= end and u != v}


def best_profit(rows, k):
    """The optimum over every way to cut the timestamps into at most k intervals."""
    ticks = sorted({row[0] for row in rows})

    @cache
    def density(pairs):
        return best_density(pairs)

    @cache
    def best(first, left):
        if first == len(ticks) or left == 0:
            return 0
        return max(
            density(frozenset(pairs_between(rows, ticks[first], ticks[last])))
            + best(last + 1, left - 1)
            for last in range(first, len(ticks))
        )

    return float(best(0, k))
