"""The default for --choose: the best of the paper's methods, and then a search among the choices."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np

from stream_dense.bff.bounds import choice_bound, combined, pruned, snapshot_bounds
from stream_dense.bff.effort import CHOICE_PASSES, CHOICE_UNPRUNED, Effort
from stream_dense.bff.history import History
from stream_dense.bff.objectives import profile_of
from stream_dense.bff.on_off import (
    AUTO_SHARE,
    ON_OFF_METHODS,
    Choice,
    OnOff,
    Snapshots,
    best_choice,
    edges_visited,
    iterate,
    with_best_snapshots,
)
from stream_dense.bff.peeling import DegreePeeling
from stream_dense.bff.solving import Solver

#: With no more choices of snapshots than this, each is solved or ruled out while effort lasts.
MAX_LISTED_CHOICES = 5_000
#: What the default solver costs for one choice, in peelings.
_PASSES_PER_SOLVE = 4


def choose(
    history: History, objective: str, count: int, start: Choice | None = None
) -> tuple[Choice, Fraction]:
    """A group with `count` snapshots, and a bound over all groups and all such choices."""
    if count == history.snapshot_count:
        group, bound = Solver(history).solve(objective)
        best = Choice(*group, tuple(range(count)))
        return best_choice([best, start or best]), bound

    best = _best_of_methods(history, objective, count, start)
    best = _polished(history, objective, best)
    region = pruned(history, objective, count, best.value)
    bound = choice_bound(region, objective, count, best.value)
    if bound > best.value:
        before, effort = best.value, Effort.for_choice(history)
        if math.comb(history.snapshot_count, count) <= MAX_LISTED_CHOICES:
            best, listed_bound = _best_of_all_choices(region, objective, best, effort)
            bound = min(bound, listed_bound)
        else:
            best = _best_of_swaps(region, objective, best, effort)
        if best.value > before:
            best = _polished(history, objective, best)
    return with_best_snapshots(history, objective, best.nodes, count), bound


def choose_automatically(history: History, objective: str) -> tuple[Choice, Fraction]:
    """Start from the best two snapshots, and add all in which the group stays dense enough."""
    best, bound = choose(history, objective, min(2, history.snapshot_count))
    threshold, first_count = AUTO_SHARE * best.value, len(best.snapshots)
    nodes, on_off = best.nodes, OnOff(history, objective)
    while threshold:
        profile = profile_of(history, objective, nodes)
        dense = np.flatnonzero(profile.totals >= math.ceil(threshold * profile.divisor))
        if len(dense) <= len(best.snapshots):
            break
        best = with_best_snapshots(history, objective, nodes, len(dense))
        nodes = best_choice([best, on_off.peel(best.snapshots)]).nodes
    if len(best.snapshots) == first_count:
        return best, bound
    return choose(history, objective, len(best.snapshots), best)


def _best_of_methods(history: History, objective: str, count: int, start: Choice | None) -> Choice:
    """The paper's methods are costly, so a large history is first pruned, and some may be left out."""
    on_off = OnOff(history, objective)
    lasting = DegreePeeling(history, by_least=False).best("aa").nodes
    best = on_off.iterate(with_best_snapshots(history, objective, lasting, count))
    best = best_choice([best, start or best])
    allowance = CHOICE_UNPRUNED + CHOICE_PASSES * history.edge_count
    small = sum(edges_visited(history, method, count) for method in ON_OFF_METHODS) <= allowance
    for method in ON_OFF_METHODS:
        if not small:
            history = pruned(history, objective, count, best.value)
            on_off = OnOff(history, objective)
        if history.edge_count and (cost := edges_visited(history, method, count)) <= allowance:
            allowance -= cost
            best = best_choice([best, on_off.iterate(on_off.run(method, count))])
    return best


def _polished(history: History, objective: str, start: Choice) -> Choice:
    """The iterative method, with the default solver inside it."""
    solved: dict[Snapshots, Choice] = {}

    def solve(snapshots: Snapshots) -> Choice:
        if snapshots not in solved:
            group = Solver(history.during(snapshots)).solve(objective).best
            solved[snapshots] = Choice(*group, snapshots)
        return solved[snapshots]

    return iterate(history, objective, best_choice([start, solve(start.snapshots)]), solve)


def _best_of_all_choices(
    region: History, objective: str, best: Choice, effort: Effort
) -> tuple[Choice, Fraction]:
    """Solve the choices, most promising first, until the rest cannot win. Gives a bound too."""
    alone = snapshot_bounds(region, objective)
    promises = {
        snapshots: combined(objective, [alone[index] for index in snapshots])
        for snapshots in combinations(range(region.snapshot_count), len(best.snapshots))
    }
    bound = best.value
    for snapshots in sorted(promises, key=promises.__getitem__, reverse=True):
        part = region.during(snapshots)
        if promises[snapshots] <= best.value or not effort.allows(
            part.edge_count, _PASSES_PER_SOLVE
        ):
            return best, max(bound, promises[snapshots])
        group, own_bound = Solver(part).solve(objective, best.value)
        best = best_choice([best, Choice(*group, snapshots)])
        bound = max(bound, min(own_bound, promises[snapshots]))
    return best, bound


def _best_of_swaps(region: History, objective: str, best: Choice, effort: Effort) -> Choice:
    """Trade the group's worst chosen snapshots for its best unchosen ones, while that helps."""
    on_off, count = OnOff(region, objective), len(best.snapshots)
    edges = region.edge_count * count // region.snapshot_count
    while True:
        totals, chosen = profile_of(region, objective, best.nodes).totals, set(best.snapshots)
        ranked = np.argsort(-totals, kind="stable").tolist()
        leaving = [index for index in reversed(ranked) if index in chosen]
        swaps = ((out, into) for into in ranked if into not in chosen for out in leaving)
        for out, into in swaps:
            if not effort.allows(edges):
                return best
            if (swapped := on_off.peel(chosen ^ {out, into})).value > best.value:
                best = on_off.iterate(swapped)
                break
        else:
            return best
