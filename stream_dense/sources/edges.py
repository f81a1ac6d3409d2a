"""Static graphs in the shapes that Python has for them, as plain rows for `graph/`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, count, zip_longest
from typing import Any

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.rows.columns import WEIGHT
from stream_dense.rows.scalars import text_of
from stream_dense.sources.formats.frames import (
    Frame,
    column_of,
    is_sequence,
    paths_in,
    pieces_of,
    profiles_of,
)
from stream_dense.sources.inference.profiles import PROFILED_ROWS, sample_positions
from stream_dense.sources.inference.roles import ends_of
from stream_dense.sources.inference.table import ENDS
from stream_dense.sources.options import ReadOptions
from stream_dense.sources.origin import Origin
from stream_dense.sources.values import damage


def plain_edges(
    edges: Any, weights: Any, options: ReadOptions, warn: Callable[[str], None]
) -> tuple[Any, Any]:
    """Rows of (source, target[, weight]), and the weights if they are still apart.

    Columns are chosen as those of a log are. Nodes keep their Python values.
    """
    paths = paths_in(edges)
    selects = options.where or options.has_span or options.reads_members
    if not paths and (selects or str(options.naming) or options.scopes):
        named = "where, since, until, names, scopes and members"
        raise InputError(f"{named} need a file here. Give plain edges.")
    if hasattr(edges, "is_multigraph"):
        return edges, weights
    if isinstance(weights, str):
        options = replace(options, fields=(*options.fields, ("weight", weights)))
    are_apart = weights is not None and not isinstance(weights, str)
    if paths:
        return _rows_in_files(paths, options, are_apart, warn), weights if are_apart else None
    origin = Origin("the edges", options, row_word="edge", is_typed=True)
    rows = [row for piece in pieces_of(edges, origin) for row in _rows(piece, are_apart, origin)]
    for warning in origin.remarks:
        warn(warning)
    return rows, weights if are_apart else None


def _rows_in_files(
    paths: Any, options: ReadOptions, has_weights_apart: bool, warn: Callable[[str], None]
) -> list[Any]:
    """All the rows of a log, whatever their times and graphs."""
    from stream_dense.sources.log import open_log

    rows: list[Any] = []
    with open_log(paths, options, optional=[WEIGHT], bipartite=True, warn=warn) as log:
        for batch in (batch for chunk in log.chunks() for batch in chunk.values()):
            columns: list[Any] = [batch.names[batch.sources], batch.names[batch.targets]]
            if WEIGHT in batch.columns and not has_weights_apart:
                columns.append(batch.columns[WEIGHT])
            rows += _zipped(columns)
    return rows


def _rows(piece: Frame | list[Any], has_weights_apart: bool, origin: Origin) -> Iterable[Any]:
    if isinstance(piece, list):
        piece = _frame_of_dicts(piece, origin) or piece
    order = origin.options.columns
    if not order and (isinstance(piece, list) or piece.names is None):
        if origin.options.fields:
            raise origin.error(
                "the columns have no names. Give no `fields`, and weights as numbers."
            )
        rows = piece if isinstance(piece, list) else _zipped(piece.columns)
        _warn_of_keys(rows, origin)
        _warn_of_times(rows, origin)
        for role, column in zip(ENDS, getattr(piece, "columns", ()), strict=False):
            _review_floats(column, role, origin)
        return rows
    if not len(piece):
        return ()
    if isinstance(piece, list):
        if not all(map(is_sequence, piece)):
            raise origin.error("--columns needs every edge to be a row of values. Correct them.")
        piece = Frame(None, list(map(list, zip_longest(*piece))))
    if not order:
        positions = ends_of(piece.names or (), profiles_of(piece), origin)
    elif len(order) <= len(piece.columns):
        positions = {role: at for at, role in enumerate(order)}
    else:
        raise origin.error(
            f"--columns lists more than the {len(piece.columns)} columns. Correct it."
        )
    columns = [_nodes(piece.columns[positions[role]], role, origin) for role in ENDS]
    if "weight" in positions and not has_weights_apart:
        columns.append(_values(piece.columns[positions["weight"]]))
    return zip(*columns, strict=True)


def _frame_of_dicts(rows: list[Any], origin: Origin) -> Frame | None:
    """As in networkx, an edge that lacks the weight weighs 1."""
    if not all(isinstance(row, Mapping) for row in rows):
        return None
    keys = [key for key in dict.fromkeys(chain.from_iterable(rows)) if isinstance(key, str)]
    blanks = {dict(origin.options.fields).get("weight", "weight"): 1}
    return Frame(keys, [[row.get(key, blanks.get(key)) for row in rows] for key in keys])


def _zipped(columns: Iterable[Any]) -> list[Any]:
    return list(zip(*map(_values, columns), strict=True))


def _review_floats(column: Any, role: str, origin: Origin) -> None:
    kind = getattr(column, "dtype", None) or getattr(column, "type", "")
    if len(column) and "float" in str(kind).lower():
        damage.review_floats(column_of(column), role, origin)


def _nodes(column: Any, role: str, origin: Origin) -> list[Any]:
    nodes = _values(column)
    _review_floats(column, role, origin)
    if not set(map(type, nodes)) <= {int, str}:
        for row, node in enumerate(nodes):
            if type(node) is not str and not text_of(node):
                raise origin.error(f"the {role} is missing. Name it, or leave the edge out.", row)
    texts = list(dict.fromkeys(node for node in nodes if type(node) is str))
    damage.review_names(texts, role, nodes.index, origin)
    return nodes


def _values(column: Any) -> list[Any]:
    for name in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, name):
            return list(getattr(column, name)())
    return list(column)


def _warn_of_times(rows: list[Any], origin: Origin) -> None:
    """A log's rows are (time, source, target) or (source, target, time), and have no weight."""
    sample = [rows[at] for at in sample_positions(len(rows), PROFILED_ROWS)]
    if not sample or not all(type(row) in (tuple, list) and len(row) == 3 for row in sample):
        return
    first, second, third = profiles_of(Frame(None, list(zip(*sample, strict=True))))
    for column, order in ((first, "time,source,target"), (third, "source,target,time")):
        if column.is_moment and not second.is_moment:
            origin.warn(
                "time",
                f"rows are read as (source, target, weight), but {quoted(column.cells[0])} looks "
                f'like a time. If it is, give columns="{order}".',
            )


def _warn_of_keys(rows: list[Any], origin: Origin) -> None:
    """In `list(multigraph.edges)`, the third value counts the pair's earlier edges."""
    keys: dict[Any, Iterator[int]] = defaultdict(count)

    def has_key(row: Any) -> bool:
        is_triple = type(row) is tuple and len(row) == 3 and type(row[2]) is int
        return is_triple and row[2] == next(keys[repr(row[:2])])

    if len(rows) > 1 and all(map(has_key, rows)):
        message = "the third values are read as weights, but look like a multigraph's keys. "
        origin.warn("keys", message + "If they are, give the graph itself.")
