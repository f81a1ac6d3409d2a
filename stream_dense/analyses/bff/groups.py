"""From a history to the groups of a record, by the method that the options name."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from stream_dense.analyses.bff.history import GraphHistory, flags_among
from stream_dense.analyses.bff.objectives import NOBODY, ValuedGroup, best_of, profile_of
from stream_dense.analyses.bff.options import BffOptions
from stream_dense.analyses.bff.papers.greedy import dcs_peeling, greedy_peeling
from stream_dense.analyses.bff.papers.on_off import ON_OFF_METHODS, Choice, OnOff, edges_visited
from stream_dense.analyses.bff.papers.peeling import DegreePeeling
from stream_dense.analyses.bff.search.bounds import choice_bound, pruned
from stream_dense.analyses.bff.search.choosing import choose, choose_automatically
from stream_dense.analyses.bff.search.solving import Solver
from stream_dense.errors import LimitError
from stream_dense.graph.components import join, number_sets, singletons
from stream_dense.kernels.arrays import Int32s
from stream_dense.kernels.jit import kernel

#: A named on-off method is refused if it would visit more edges than this.
MAX_METHOD_EDGES = 1_000_000_000


def find_groups(
    solver: Solver, objective: str, options: BffOptions, seed: ValuedGroup = NOBODY
) -> Iterator[tuple[Choice, Fraction]]:
    """Disjoint groups with their bounds. A first that is worth nothing is given without nodes.

    The history may lack the groups that are no better than `seed`, if only the best is wanted.
    """
    for rank in range(options.top):
        history = solver.history
        choice, bound = _find_group(solver, objective, options, seed)
        if not choice.value:
            if not rank:
                yield Choice(*NOBODY, tuple(range(len(choice.snapshots)))), bound
            return
        if not options.method:
            choice = _in_one_piece(history, objective, choice)
        yield choice, bound
        if rank + 1 < options.top:
            solver = Solver(history.among(~history.flags_of(choice.nodes)))


def _find_group(
    solver: Solver, objective: str, options: BffOptions, seed: ValuedGroup
) -> tuple[Choice, Fraction]:
    history, method = solver.history, options.method
    total, automatic = history.snapshot_count, options.choose == "auto"
    count = min(options.choose, total) if isinstance(options.choose, int) else total
    if method:
        choice = _by_method(history, objective, method, count, automatic)
        count = len(choice.snapshots)
        region = pruned(history, objective, count, choice.value)
        return choice, choice_bound(region, objective, count, choice.value)
    if automatic:
        return choose_automatically(history, objective)
    if count < total:
        return choose(history, objective, count)
    group, bound = solver.solve(objective)
    return Choice(*best_of([group, seed]), tuple(range(total))), max(bound, seed.value)


def _by_method(
    history: GraphHistory, objective: str, method: str, count: int, automatic: bool
) -> Choice:
    if method in ON_OFF_METHODS:
        if (edges := edges_visited(history, method, count)) > MAX_METHOD_EDGES:
            raise LimitError(
                f"--method {method} would visit about {edges:,} edges, over the limit of "
                f"{MAX_METHOD_EDGES:,}. Use the default method, or lengthen --snapshot."
            )
        return OnOff(history, objective).run(method, count, automatic)
    if method == "findbff-greedy":
        peeling = greedy_peeling(history, objective)
    elif method == "dcs":
        peeling = dcs_peeling(history)
    else:
        peeling = DegreePeeling(history, by_least=method == "findbff-min")
    return Choice(*peeling.best(objective), tuple(range(count)))


def _in_one_piece(history: GraphHistory, objective: str, choice: Choice) -> Choice:
    """Rings that never touch are separate findings. Keep the largest, if it is worth as much."""
    if len(choice.nodes) < 2 * math.floor(choice.value) + 2:
        return choice
    inside = history.during(choice.snapshots)
    nodes = _largest_piece(inside.nodes, inside.sources, inside.targets, choice.nodes)
    if len(nodes) == len(choice.nodes):
        return choice
    value = profile_of(history, objective, nodes).value(objective, choice.snapshots)
    return Choice(nodes, value, choice.snapshots) if value >= choice.value else choice


@kernel
def _largest_piece(nodes: Int32s, sources: Int32s, targets: Int32s, group: Int32s) -> Int32s:
    members, parents = flags_among(nodes, group), singletons(len(nodes))
    for edge in range(len(sources)):
        if members[sources[edge]] & members[targets[edge]]:
            join(parents, sources[edge], targets[edge])
    sizes, largest = np.zeros(number_sets(parents), np.int32), 0
    for piece in parents:
        sizes[piece] += 1
    for piece in range(len(sizes)):
        largest = piece if sizes[piece] > sizes[largest] else largest
    found, count = np.empty(sizes[largest], np.int32), 0
    for node in range(len(nodes)):
        if parents[node] == largest:
            found[count], count = nodes[node], count + 1
    return found
