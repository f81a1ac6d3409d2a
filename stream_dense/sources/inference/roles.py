"""`layout_of`: the one place that decides which column plays which role, for every kind of input.

The options decide first. Then `nodes.py` and `times.py` weigh a header's words with the values, or
`guessing.py` goes by the values alone. Where no choice clearly beats its rivals, the user is asked.
"""

from collections.abc import Callable, Sequence

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.sources.cells import Layout
from stream_dense.sources.inference import headers, nodes, times
from stream_dense.sources.inference.currencies import warn_of_currencies
from stream_dense.sources.inference.guessing import guess_positions
from stream_dense.sources.inference.headers import TimeWord
from stream_dense.sources.inference.profiles import Profile
from stream_dense.sources.inference.spellings import layout_from
from stream_dense.sources.inference.table import (
    ENDS,
    Doubt,
    Positions,
    Table,
    filtered_by,
    given_by_fields,
    table_of,
    with_ends,
)
from stream_dense.sources.inference.tuples import TUPLE, suit_tuples
from stream_dense.sources.inference.unused import is_temporal, warn_of_unused
from stream_dense.sources.origin import Origin


def layout_of(
    header: Sequence[str] | None,
    columns: Sequence[Profile],
    origin: Origin,
    third_is_weight: bool = False,
    may_be_tuples: bool = False,
) -> Layout:
    """`third_is_weight` is what a KONECT comment declares. `may_be_tuples` is for Python's rows."""
    options = origin.options
    width = len(columns) if header is None or options.columns else len(header)
    table = table_of(header, columns[:width], origin)
    if options.columns:
        positions = with_ends({role: at for at, role in enumerate(options.columns) if role != "_"})
        if max(positions.values()) >= width:
            raise origin.error(
                f"--columns lists {len(options.columns)} columns, but the rows have {width}. "
                "Correct it, or give --separator."
            )
    elif header is not None:
        positions = _by_header(table, origin, may_be_tuples)
    elif options.fields:
        raise origin.error("no header has the names in --fields. Check them, or use --columns.")
    else:
        positions = _by_values(table, origin, third_is_weight)
    if "time" not in positions and (options.columns or header is None):
        try:
            positions |= times.choose_time(table, range(width, len(table.header)), {}, False)
        except Doubt as doubt:
            raise origin.error(f"{doubt.cause}. Add a header, and give --fields.") from None
    warn_of_unused(table, positions, origin)
    if origin.reads_payments:
        warn_of_currencies(table, positions, origin)
    return layout_from(table, header, positions | filtered_by(table, origin), origin)


def ends_of(header: Sequence[str], columns: Sequence[Profile], origin: Origin) -> Positions:
    """The source, the target and maybe the weight of a graph that needs no times."""
    table = table_of(header, columns, origin)
    found, doubts = given_by_fields(table, origin), list[Doubt]()
    found |= _settled(lambda: nodes.named_nodes(table, found, bipartite=False) or {}, doubts)
    found |= _settled(lambda: _named("weight", table, found, must_choose=True), doubts)
    dated = {f"time {at}": at for at in nodes.unclaimed(table, found) if is_temporal(table, at)}
    if not found.keys() >= set(ENDS):
        left = [at for at in range(table.width) if at not in (found | dated).values()]
        if len(left) in (2, 3) and not found.keys() & set(ENDS):
            found |= dict(zip(ENDS, left, strict=False))
        else:
            found |= _settled(lambda: nodes.unnamed_nodes(table, found | dated), doubts)
    if doubts:
        raise _question(table, found, doubts, origin, offers_columns=False)
    left = nodes.unclaimed(table, found | dated)
    is_number = table.width == 3 and left and table.columns[left[0]].is_numeric
    if is_number and not headers.names_an_id(table.header[left[0]]):
        found["weight"] = left[0]
    return {role: at for role, at in found.items() if role in (*ENDS, "weight")}


def _settled(decide: Callable[[], Positions], doubts: list[Doubt]) -> Positions:
    """A doubt is noted and its likeliest choice taken, so that the question can be a whole one."""
    try:
        return decide()
    except Doubt as doubt:
        doubts.append(doubt)
        return doubt.choices[0] if doubt.choices else {}


def _by_header(table: Table, origin: Origin, may_be_tuples: bool) -> Positions:
    given = given_by_fields(table, origin)
    found, doubts = dict(given), list[Doubt]()

    def free() -> list[int]:
        return [at for at in range(len(table.header)) if at not in found.values()]

    found |= _settled(lambda: nodes.named_nodes(table, given, origin.bipartite) or {}, doubts)
    found |= _settled(lambda: _named("weight", table, found, "weight" in origin.required), doubts)
    found |= _settled(lambda: _named("graph", table, found, must_choose=True), doubts)
    found |= _settled(lambda: times.choose_time(table, free(), given, origin.is_partial), doubts)
    if "zone" not in found:
        found |= times.choose_zone(table, free(), found, origin.options.has_timezone)
    if not found.keys() >= set(ENDS):
        found |= _settled(lambda: nodes.unnamed_nodes(table, found), doubts)
    # Objects cannot have --columns, so naming just their nodes says that there is no time.
    is_told = given.keys() >= set(ENDS) and not origin.has_column_order
    if not found.keys() & {"time", "year"} and not doubts and not is_told:
        _settled(lambda: _doubt_timelessness(table, found), doubts)
    if may_be_tuples and not given and suit_tuples(table, found, doubts):
        return {role: at for at, role in enumerate(TUPLE[: table.width])}
    if not doubts:
        return found
    earlier = origin.earlier
    if earlier and tuple(earlier.header or ())[: table.width] == table.header[: table.width]:
        folders = {role: name for role, (name, _) in earlier.folders.items()}
        named = {role: table.header.index(n) for role, n in folders.items() if n in table.header}
        return {role: at for role, at in earlier.positions.items() if at < table.width} | named
    raise _question(table, found, doubts, origin, origin.has_column_order)


def _named(role: str, table: Table, found: Positions, must_choose: bool) -> Positions:
    named = headers.columns_named(role, table.header[: table.width])
    claims = [{role: at} for at in named if at not in found.values() and role not in found]
    if len(claims) > 1 and must_choose:
        raise Doubt.between(table, claims)
    return claims[0] if claims else {}


def _doubt_timelessness(table: Table, found: Positions) -> Positions:
    """A file is a snapshot only if nothing in it could be a time."""
    unclaimed = nodes.unclaimed(table, found)
    if not (possible := [at for at in unclaimed if _may_be_the_time(table, at)]):
        return {}
    # Beside them, an id that rises through the log, as a block's number does, is the likelier.
    rising = [at for at in unclaimed if table.columns[at].is_sorted]
    at = min(possible + rising, key=lambda at: table.columns[at].is_numeric and at not in rising)
    is_unlikely = table.word(at).time == TimeWord.NO_TIME and at in possible
    choices = [{}, {"time": at}] if is_unlikely else [{"time": at}, {}]
    raise Doubt(f"it is not clear whether {table.shown(at)} is the time", choices)


def _may_be_the_time(table: Table, at: int) -> bool:
    column = table.columns[at]
    is_number = column.is_numeric and not headers.names_an_id(table.header[at])
    is_named = table.word(at).time in (TimeWord.SOME_TIME, TimeWord.ANOTHER_TIME)
    has_digits = any(sum(map(str.isdigit, cell)) > 1 for cell in column.spread)
    return is_number or column.resembles_a_time or (is_named and has_digits)


def _question(
    table: Table,
    found: Positions,
    doubts: Sequence[Doubt],
    origin: Origin,
    offers_columns: bool = True,
) -> InputError:
    """Each choice for the first doubt, with the likeliest for the others."""
    first = doubts[0]
    others = {r: at for r, at in found.items() if not first.choices or r not in first.choices[0]}
    whole = [
        {r: at for r, at in others.items() if at not in each.values()} | each
        for each in first.choices
    ]
    options = [table.option(each, offers_columns) for each in whole if each.keys() >= set(ENDS)]
    remedy = " or ".join(dict.fromkeys(options)) or "--fields time=NAME,source=NAME,target=NAME"
    order = "" if "--columns" in remedy or not offers_columns else ", or the order with --columns"
    return origin.error(f"{'; and '.join(doubt.cause for doubt in doubts)}. Give {remedy}{order}.")


def _by_values(table: Table, origin: Origin, third_is_weight: bool) -> Positions:
    columns = table.columns[: table.width]
    found, doubts = guess_positions(columns, third_is_weight), list[Doubt]()
    if guessed := found:
        found = guessed | _settled(lambda: times.doubt_guessed_time(table, guessed), doubts)
        found |= _settled(lambda: nodes.doubt_guessed_nodes(table, guessed, origin), doubts)
        if not doubts:
            return found
    if origin.earlier and origin.earlier.width == len(columns):
        return dict(origin.earlier.positions)
    if found:
        raise _question(table, found, doubts, origin)
    first_row = quoted(" ".join(column.cells[0] for column in columns))
    if len(columns) < 2:
        raise origin.error(
            f"the rows have one column, as in {first_row}. A log has a time, a source and a "
            "target. Check the file, or give --separator."
        )
    raise origin.error(
        f"there is no header, and rows such as {first_row} can be read in more than one way. "
        "Give the order, as in --columns source,target,time or --columns time,source,target,weight."
    )
