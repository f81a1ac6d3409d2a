"""Which two columns of a table with a header are the nodes.

The names choose. The values never overrule them, since a few rows can mislead: they rule out what
cannot be a node, and raise a doubt when another pair looks more like one.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from stream_dense.sources.inference import headers
from stream_dense.sources.inference.guessing import guess_positions
from stream_dense.sources.inference.headers import ColumnPair, TimeWord
from stream_dense.sources.inference.profiles import Profile, describes, is_one_to_one, shared
from stream_dense.sources.inference.table import ENDS, Doubt, Positions, Table
from stream_dense.sources.origin import Origin

_TELLING_ROWS = 4
CLEAR_OVERLAP = 0.3
_WEAK_NAMES = 20  # The doubt from which a pair's names do not say that they belong together.
_MOST_RIVALS, _MOST_PAIRED = 30, 12
_REMARK = re.compile(
    r"memo|\bnote|comment|remark|descri|subject|narrat|purpose|\bref(?:erence)?\b|zweck|betreff"
    r"|libell|motif|concepto|causale|назначение|备注|摘要"
)


def named_nodes(table: Table, given: Positions, bipartite: bool) -> Positions | None:
    """None if the names suggest no pair."""
    if given.keys() >= set(ENDS):
        return {role: given[role] for role in ENDS}
    free = [at for at in range(table.width) if at not in given.values()]
    pairs = _completing(table, given, free)
    pairs = [pair for pair in pairs if _may_be_nodes(table, pair)] or pairs
    if not pairs:
        return None
    choices = [_positions(pair) for pair in pairs if pair.doubt == pairs[0].doubt]
    if len(choices) == 1:
        rivals = _rivals(table, pairs, free, bipartite)
        choices[:0] = (r for r in rivals if all(given.get(e, r[e]) == r[e] for e in ENDS))
    if len(choices := _likeliest_first(table, choices)) > 1:
        raise Doubt.between(table, choices)
    return choices[0]


def doubt_guessed_nodes(table: Table, found: Positions, origin: Origin) -> Positions:
    """With no header, the first columns stand only if no others look more like nodes."""
    guessed = ColumnPair(_WEAK_NAMES, found["source"], found["target"])
    free = [at for at in range(table.width) if at not in (found.get("time"), found.get("date"))]
    if rivals := list(_rivals(table, [guessed], free, origin.bipartite)):
        raise Doubt.between(table, _likeliest_first(table, [*rivals, _positions(guessed)]))
    return {}


def _likeliest_first(table: Table, choices: Iterable[Positions]) -> list[Positions]:
    """Without repeats. The likeliest ends share names, and have many: accounts, not their banks."""

    def likelihood(ends: tuple[int, int]) -> tuple[int, ...]:
        one, other = (table.columns[at] for at in ends)
        have_names = sum(_may_hold_names(table, at) and not is_remark(table, at) for at in ends)
        common = one.distinct & other.distinct
        count = min(len(one.distinct), len(other.distinct)) if have_names == 2 else len(common)
        are_two = one.cells != other.cells and (bool(common) or not is_one_to_one(one, other))
        return are_two, bool(common), have_names, count

    distinct = {(each["source"], each["target"]): each for each in choices}
    return [distinct[ends] for ends in sorted(distinct, key=likelihood, reverse=True)]


def likeliest_pairs(table: Table, found: Positions) -> list[Positions]:
    """The ways to complete the ends from the columns that are left."""
    left = sorted(unclaimed(table, found), key=lambda at: not _may_hold_names(table, at))
    known = {role: found[role] for role in ENDS if role in found}
    missing = [role for role in ENDS if role not in known]
    choices = combinations(sorted(left[:_MOST_PAIRED]), len(missing))
    return _likeliest_first(table, (known | dict(zip(missing, c, strict=True)) for c in choices))


def _positions(pair: ColumnPair) -> Positions:
    return {"source": pair.source, "target": pair.target}


def _completing(table: Table, given: Positions, free: Sequence[int]) -> list[ColumnPair]:
    """The pairs that agree with --fields. If it names one end, any pair can suggest the other."""
    return [
        ColumnPair(pair.doubt, given.get("source", pair.source), given.get("target", pair.target))
        for pair in headers.pairs_named(table.header[: table.width])
        if all(getattr(pair, role) in free for role in ENDS if role not in given)
    ]


def _may_be_nodes(table: Table, pair: ColumnPair) -> bool:
    """`from` and `to` may be the ends of a span of time."""
    ends = table.columns[pair.source], table.columns[pair.target]
    return not any(end.is_empty or end.is_date or end.is_clock for end in ends)


def _rivals(
    table: Table, pairs: Sequence[ColumnPair], free: Sequence[int], bipartite: bool
) -> Iterator[Positions]:
    """Pairs whose values look more like nodes than those of the best-named pair do."""
    best, columns = pairs[0], table.columns
    source, target = columns[best.source], columns[best.target]
    if len(source.cells) < _TELLING_ROWS or shared(source, target) >= CLEAR_OVERLAP / 3:
        return
    has_label = _is_label(source, target) or _is_label(target, source)
    for pair in pairs[1:]:
        one, other = columns[pair.source], columns[pair.target]
        least = min(len(one.distinct), len(other.distinct))
        fewest = min(len(source.distinct), len(target.distinct))
        if (shared(one, other) >= CLEAR_OVERLAP and least > 2 and not bipartite) or (
            (has_label and least > 1)
            or (1 < fewest <= 3 and least > 2 * fewest and pair.doubt < _WEAK_NAMES)
        ):
            yield _positions(pair)
    if not has_label and (best.doubt < _WEAK_NAMES or bipartite):
        return
    named = {at for half in headers.halves(table.header[: table.width]) for at in half}
    is_hopeless = _is_label(source, target) and _is_label(target, source)
    others = [at for at in free if at not in best[1:3] and len(columns[at].distinct) > 2]
    others = [at for at in others if is_hopeless or _may_hold_names(table, at)][:_MOST_RIVALS]
    for role, own, kept in (("source", source, target), ("target", target, source)):
        for at in others:
            if shared(columns[at], kept) >= CLEAR_OVERLAP or (at in named and _is_label(own, kept)):
                yield _positions(best) | {role: at}
    if has_label or not any(table.header):
        for one_at, other_at in combinations(others, 2):
            one, other = columns[one_at], columns[other_at]
            are_traits = describes(one.cells, source.cells) and describes(other.cells, target.cells)
            if shared(one, other) >= CLEAR_OVERLAP and (has_label or not are_traits):
                yield {"source": one_at, "target": other_at}


def _is_label(column: Profile, other_end: Profile) -> bool:
    """One value, as a log's file or sensor is, unless it is plainly a hub among its own kind."""
    if len(column.distinct) != 1:
        return all(cell.startswith("/") for cell in column.spread) and len(column.distinct) < 5
    (value,) = column.distinct
    is_alike = _marks(value) and _marks(value) in map(_marks, other_end.spread)
    return not is_alike and value not in other_end.distinct


def _marks(name: str) -> set[str]:
    """What addresses of one kind have in common: their punctuation, and having digits."""
    return set(re.sub(r"[^\W\d]", "", re.sub(r"\d", "0", name)))


def _may_hold_names(table: Table, at: int) -> bool:
    """Small numbers overlap by chance, so they need a name that says they are ids."""
    column, word = table.columns[at], table.word(at)
    if len(column.distinct) < 3 or column.is_date or column.is_clock or word.is_duration:
        return False
    if not column.is_numeric:
        return True
    is_id = headers.names_an_id(table.header[at]) or min(map(len, column.spread)) > 4
    return is_id and word.time > TimeWord.SOME_TIME and not column.has_fractions


def is_remark(table: Table, at: int) -> bool:
    """Phrases and sums are no parties, unless the header names them as an end."""
    column, name = table.columns[at], table.header[at].casefold().replace("_", " ")
    if headers.names_an_id(name) or any(at in half for half in headers.halves(table.header)):
        return False
    phrases = sum(any(map(str.islower, cell.split()[1:])) for cell in column.spread)
    return 3 * phrases > len(column.spread) or column.has_fractions or bool(_REMARK.search(name))


def unnamed_nodes(table: Table, found: Positions) -> Positions:
    """Where the names suggest no pair: the columns that are left, if they leave no doubt."""
    halves = dict(zip(ENDS, headers.halves(table.header[: table.width]), strict=True))
    free = unclaimed(table, found)
    known = {role: found[role] for role in ENDS if role in found}
    claims = {r: [at for at in halves[r] if at in free] for r in ENDS if r not in known}
    known |= {role: claim[0] for role, claim in claims.items() if len(claim) == 1}
    missing = [role for role in ENDS if role not in known]
    left = [at for at in free if at not in known.values()]
    if len(missing) in (0, len(left)) and all(len(claim) < 2 for claim in claims.values()):
        return known | dict(zip(missing, left, strict=False))
    can_guess = table.width == 3 and table.columns[0].cells
    guessed = guess_positions(table.columns[:3], third_is_weight=False) if can_guess else None
    if guessed and (found | known).items() <= guessed.items():
        time = guessed.get("time")
        if time is None or table.word(time).time != TimeWord.NO_TIME:
            return guessed
    # A lone `source` may be a program or a protocol, beside the two ends.
    choices = [*likeliest_pairs(table, found | known), *likeliest_pairs(table, found)]
    listed = ", ".join(table.shown(at) for at in (left or range(table.width))[:8])
    cause = f"it is not clear which column is the {' and the '.join(missing)}, of {listed}"
    raise Doubt(cause, _likeliest_first(table, choices)[:2])


def unclaimed(table: Table, found: Positions) -> list[int]:
    free = [at for at in range(table.width) if at not in found.values()]
    return [at for at in free if not headers.names_a_row_number(table.header[at])]
