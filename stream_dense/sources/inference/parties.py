"""Whether the chosen columns are the parties, judged by the graph that a sample of them gives."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, combinations

from stream_dense.notation.text import quoted
from stream_dense.rows.naming import SCOPES
from stream_dense.sources.inference import nodes
from stream_dense.sources.inference.profiles import describes, is_one_to_one, shared
from stream_dense.sources.inference.table import ENDS, Positions, Table
from stream_dense.sources.origin import Origin

_MOST_OTHERS = 20
_ISSUER = re.compile(r"ban[kcq]|branch|sort.?code|routing|institut|b(?:ic|lz|sb)\b|банк|[银銀]行")
# What a party may have several of, and still be one.
_TRAIT = re.compile(r"port|cell|tower|curr|ccy|balance|device", re.IGNORECASE)


def review_parties(table: Table, positions: Positions, origin: Origin) -> None:
    if origin.options.reads_members or origin.options.scopes:
        return
    # Objects may have a weight or a graph later on, which is no part of the advice.
    found = {r: at for r, at in positions.items() if r in ENDS or not table.columns[at].is_empty}
    if doubt := _other_things(table, found, origin) or _namesakes(table, found, origin):
        origin.warn("parties", doubt)


def _other_things(table: Table, positions: Positions, origin: Origin) -> str | None:
    """Ends that share no names may be one party twice, or a party and a remark."""
    ats = [positions[role] for role in ENDS]
    source, target = (table.columns[at] for at in ats)
    if origin.is_told(*ENDS) or shared(source, target) >= nodes.CLEAR_OVERLAP:
        return None
    if is_one_to_one(source, target) and not origin.is_partial:
        cause = f"{' and '.join(map(table.shown, ats))} go one to one, as two names of a party do"
    elif not origin.bipartite and (remarks := [at for at in ats if nodes.is_remark(table, at)]):
        cause = f"{table.shown(remarks[0])} is read as a party, but looks like a remark or a sum"
    else:
        return None
    rest = {role: at for role, at in positions.items() if role not in ENDS}
    best = next(iter(nodes.likeliest_pairs(table, rest)), None)
    if best is None or set(best.values()) == set(ats):
        flag = "--fields" if any(table.header) else "--columns"
        return f"{cause}. Add a column for the other party, or confirm these with {flag}."
    return f"{cause}. If so, give {table.option(rest | best, origin.has_column_order)}."


def _namesakes(table: Table, positions: Positions, origin: Origin) -> str | None:
    """Two other columns, one for each end, may tell apart the parties that have one name."""

    def cells(ats: Sequence[int]) -> Iterator[str]:
        return chain.from_iterable(table.columns[at].cells for at in ats)

    ends = [positions[role] for role in ENDS]
    names, rows = list(cells(ends)), len(table.columns[0].cells)
    loops = [row for row in range(rows) if names[row] == names[rows + row]]
    others = [at for at in nodes.unclaimed(table, positions) if _may_tell_apart(table, at)]
    for pair in combinations(sorted(others[:_MOST_OTHERS], reverse=ends[0] > ends[1]), 2):
        one, other = (table.columns[at].distinct for at in pair)
        orders = pair, pair[::-1]
        if one.isdisjoint(other) or any(describes(cells(ats), names) for ats in orders):
            continue
        finer = next((ats for ats in orders if describes(names, cells(ats))), None)
        # A message's id and its parent's fit too, but a message's never comes twice.
        if finer and (origin.is_told(*ENDS) or len(table.columns[finer[0]].distinct) == rows):
            continue
        if ats := finer or (pair if _are_scopes(table, pair, loops) else None):
            parties = list(zip(names, cells(ats), strict=True))
            last = dict(parties)
            name, value = next(each for each in parties if each[1] != last[each[0]])
            chosen = positions | dict(zip(ENDS if finer else SCOPES.values(), ats, strict=True))
            return (
                f"{quoted(name)} is one node, but has both {quoted(value)} and "
                f"{quoted(last[name])} in {' and '.join(map(table.shown, ats))}. If those are "
                f"two parties, give {table.option(chosen, origin.has_column_order)}."
            )
    return None


def _may_tell_apart(table: Table, at: int) -> bool:
    column, is_trait = table.columns[at], _TRAIT.search(table.header[at])
    is_sum = column.is_numeric and any("." in cell for cell in column.spread)
    return not is_trait and all(column.cells) and not column.is_date and not is_sum


def _are_scopes(table: Table, pair: Sequence[int], loops: Sequence[int]) -> bool:
    """Columns of banks, or like-named ones that differ in the rows where a name meets itself."""
    one, other = (table.header[at].casefold() for at in pair)
    if _ISSUER.search(one) or len(loops) < 2:
        return _ISSUER.findall(one) == _ISSUER.findall(other) != []
    differ = all(len({table.columns[at].cells[row] for at in pair}) > 1 for row in loops)
    return differ and (one[:3] == other[:3] or one[-3:] == other[-3:])
