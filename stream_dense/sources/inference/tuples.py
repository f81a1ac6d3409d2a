"""Python's rows, which are (time, source, target[, weight]) unless something says otherwise."""

from collections.abc import Callable, Sequence

from stream_dense.sources.cells import Layout
from stream_dense.sources.inference import headers
from stream_dense.sources.inference.guessing import guess_positions
from stream_dense.sources.inference.profiles import Profile, shared
from stream_dense.sources.inference.spellings import layout_from
from stream_dense.sources.inference.table import (
    Doubt,
    Positions,
    Table,
    filtered_by,
    table_of,
    with_ends,
)
from stream_dense.sources.inference.unused import is_temporal
from stream_dense.sources.origin import Origin

TUPLE = ("time", "source", "target", "weight")


def layout_of_tuples(
    width: int, profiles: Callable[[], Sequence[Profile]], origin: Origin
) -> Layout:
    """Python rows with no names have a fixed order. The first ones are checked against it."""
    options = origin.options
    if options.fields:
        raise origin.error("the columns have no names. Use --columns instead of --fields.")
    if width < len(options.columns) if options.columns else width not in (3, 4):
        raise origin.error(
            f"there are {width} columns, and no names. Give time, source, target and maybe weight, "
            "or say which is which with --columns."
        )
    order = options.columns or TUPLE[:width]
    positions = with_ends({role: at for at, role in enumerate(order) if role != "_"})
    if options.where:
        positions |= filtered_by(Table(tuple(order), (), width), origin)
    earlier = origin.earlier
    if earlier and earlier.header is None and earlier.positions == positions:
        return earlier
    table = table_of(None, profiles(), origin)
    if not options.columns:
        _review_tuples(table, origin)
    return layout_from(table, None, positions, origin)


def _review_tuples(table: Table, origin: Origin) -> None:
    """networkx and SNAP put the time last."""
    first, second, third = table.columns[:3]
    if first.is_date:
        return
    are_names = len(first.distinct) > 2 and shared(first, second) >= 0.3 > 3 * shared(second, third)
    late = [at for at in range(2, table.width) if table.columns[at].is_moment]
    stands_out = bool(late) and not first.is_moment and not second.is_moment
    guessed = guess_positions(table.columns, third_is_weight=False) if are_names else None
    at = late[-1] if stands_out else (guessed or {}).get("time", 0)
    if at < 2:
        return
    order = ",".join(["source", "target", *["weight"] * (at - 2), "time"])
    message = (
        f"rows are read as (time, source, target), but {table.shown(at)} looks more like the "
        f"time than {table.shown(0)}. Give --columns {order} or --columns time,source,target."
    )
    if not first.is_numeric or (stands_out and are_names):
        raise origin.error(message)
    origin.warn("time last", message)


def suit_tuples(table: Table, found: Positions, doubts: Sequence[Doubt]) -> bool:
    """Whether named rows are (time, source, target[, weight]), with no name to say otherwise."""
    order = dict(zip(TUPLE, range(table.width), strict=False))
    if not doubts and "time" in found:
        return table.width == 4 and found.items() < order.items() and table.columns[3].is_numeric
    sources, targets = headers.halves(table.header)
    is_contradicted = (
        not {0, 3}.isdisjoint([*sources, *targets])
        or any(is_temporal(table, at) for at in range(1, table.width))
        or any(pair[1:3] != (1, 2) for pair in headers.pairs_named(table.header))
    )
    return table.width in (3, 4) and not is_contradicted
