"""Whether the chosen columns are the parties, judged by the graph that a sample of them gives."""

import re
from collections.abc import Sequence
from itertools import permutations

from stream_dense.notation.text import quoted
from stream_dense.rows.naming import SCOPES
from stream_dense.sources.inference.nodes import CLEAR_OVERLAP, is_remark, likeliest_pairs
from stream_dense.sources.inference.profiles import is_one_to_one, shared
from stream_dense.sources.inference.table import ENDS, Positions, Table
from stream_dense.sources.origin import Origin

_MOST_COLUMNS = 30
_ISSUER = re.compile(r"ban[kcq]|branch|sort.?code|routing|institut|b(?:ic|lz|sb)\b|банк|[银銀]行")
# What a party may have several of, and still be one.
_TRAIT = re.compile(r"port|cell|tower|curr|ccy|balance|device", re.IGNORECASE)


def other_things(table: Table, positions: Positions, origin: Origin) -> str | None:
    """Ends that share no names may be one party twice, or a party and a remark."""
    ats = [positions[role] for role in ENDS]
    source, target = (table.columns[at] for at in ats)
    if shared(source, target) >= CLEAR_OVERLAP:
        return None
    if is_one_to_one(source, target) and not origin.is_partial:
        cause = f"{' and '.join(map(table.shown, ats))} go one to one, as two names of a party do"
    elif not origin.bipartite and (remarks := [at for at in ats if is_remark(table, at)]):
        cause = f"{table.shown(remarks[0])} is read as a party, but looks like a remark or a sum"
    else:
        return None
    rest = {role: at for role, at in positions.items() if role not in ENDS}
    best = likeliest_pairs(table, rest)[0]
    if set(best.values()) == set(ats):
        return f"{cause}. Add a column for the other party, or confirm these with --fields."
    return f"{cause}. If so, give {table.option(rest | best, origin.has_column_order)}."


def namesakes(table: Table, positions: Positions, is_chosen: bool, origin: Origin) -> str | None:
    """Two other columns, one for each end, may tell apart the parties that have one name."""
    source, target = (table.columns[positions[role]].cells for role in ENDS)
    free = [at for at in range(table.width) if at not in positions.values()]
    free = [at for at in free if not _TRAIT.search(table.header[at])][:_MOST_COLUMNS]
    for ats in permutations([at for at in free if "" not in table.columns[at].distinct], 2):
        one, other = (table.columns[at] for at in ats)
        if one.distinct.isdisjoint(other.distinct) or one.is_date or one.has_fractions:
            continue
        parties = dict.fromkeys(zip(source + target, one.cells + other.cells, strict=True))
        if len(parties) == len(one.distinct | other.distinct):
            # They are finer names. A message's id and its parent's fit too, but never come twice.
            have_repeats = max(len(one.distinct), len(other.distinct)) < len(source)
            roles: Sequence[str] = ENDS if have_repeats and not is_chosen else ()
        else:
            roles = (*SCOPES.values(),) if _are_scopes(table, positions, ats) else ()
        last = dict(parties.keys())
        for name, value in (each for each in parties if roles and each[1] != last[each[0]]):
            chosen = positions | dict(zip(roles, ats, strict=True))
            return (
                f"{quoted(name)} is one node, but has both {quoted(value)} and "
                f"{quoted(last[name])} in {' and '.join(map(table.shown, ats))}. If those are "
                f"two parties, give {table.option(chosen, origin.has_column_order)}."
            )
    return None


def _are_scopes(table: Table, positions: Positions, ats: tuple[int, ...]) -> bool:
    """Columns of banks, or like-named ones that differ wherever a name meets itself."""
    words = [table.header[at].casefold() for at in ats]
    is_twin = words[0][:3] == words[1][:3] or words[0][-3:] == words[1][-3:]
    if (ats[0] < ats[1]) != (positions["source"] < positions["target"]):
        return False
    columns = (table.columns[at].cells for at in (positions["source"], positions["target"], *ats))
    loops = [row[2] != row[3] for row in zip(*columns, strict=True) if row[0] == row[1]]
    return all(map(_ISSUER.search, words)) or (is_twin and len(loops) > 1 and all(loops))
