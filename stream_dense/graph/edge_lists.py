"""Users' static graphs, in the shapes that Python has for them, as numbered edges."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from stream_dense.arrays import Floats, Int32s
from stream_dense.errors import InputError

_EDGE_SHAPES = "Give (source, target) for every edge, or (source, target, weight) for every edge."


def numbered_edges(edges: Any, weights: Any = None) -> tuple[list[Hashable], Int32s, Floats | None]:
    """The names, each row's two node numbers, and each row's weight."""
    if hasattr(edges, "is_multigraph"):
        named = isinstance(weights, str)
        edges = edges.edges(data=weights, default=1) if named else edges.edges()
        weights = None if named else weights
    elif hasattr(edges, "columns") and hasattr(edges, "__getitem__"):
        edges = zip(*(edges[column].to_list() for column in edges.columns), strict=True)
    numbers: dict[Hashable, int] = {}
    number = numbers.setdefault
    try:
        rows = edges.tolist() if isinstance(edges, np.ndarray) else list(edges)
        widths = set(map(len, rows))
        ends = [number(row[end], len(numbers)) for row in rows for end in (0, 1)]
    except (TypeError, LookupError) as error:
        raise InputError(f"the edges cannot be read ({error}). {_EDGE_SHAPES}") from None
    if widths not in ({2}, {3}, set()) or (rows and isinstance(rows[0], str | bytes)):
        raise InputError(f"the edges are not all pairs or all triples. {_EDGE_SHAPES}")
    if widths == {3}:
        if weights is not None:
            raise InputError("the edges carry weights already. Leave weights out.")
        weights = [row[2] for row in rows]
    checked = None if weights is None else _checked_weights(weights, len(rows))
    return list(numbers), np.array(ends, np.int32).reshape(-1, 2), checked


def _checked_weights(weights: Any, count: int) -> Floats:
    remedy = "Give one finite number, zero or more, for each edge."
    try:
        values = np.fromiter(weights, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the weights are not all numbers. {remedy}") from None
    if len(values) != count:
        raise InputError(f"there are {len(values):,} weights for {count:,} edges. {remedy}")
    for edge in np.flatnonzero(~((values >= 0) & (values < 1e290))):
        raise InputError(f"edge {edge} has the weight {values[edge]}. {remedy}")
    return values
