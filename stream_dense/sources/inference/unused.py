"""Columns that play no role, but look as if they should."""

import re
from itertools import combinations

from stream_dense.sources.inference.candidates import DAY, HOUR, candidate_of
from stream_dense.sources.inference.headers import TimeWord, items_named
from stream_dense.sources.inference.nodes import CLEAR_OVERLAP
from stream_dense.sources.inference.parties import review_parties
from stream_dense.sources.inference.profiles import Profile, shared
from stream_dense.sources.inference.table import ENDS, Positions, Table
from stream_dense.sources.inference.times import is_zone
from stream_dense.sources.origin import Origin
from stream_dense.sources.values import parts

_HHMMSS = re.compile(r"(?:[01]\d|2[0-3])[0-5]\d[0-5]\d")


def is_temporal(table: Table, at: int) -> bool:
    """Whether a column looks like a time or a clock."""
    column, word = table.columns[at], table.word(at)
    if not column.is_numeric:
        return column.is_date or column.is_clock or column.resembles_a_time
    if word.time == TimeWord.UNKNOWN:
        return column.is_epoch and (column.is_sorted or not table.header[at])
    weakest = TimeWord.ANOTHER_TIME if column.is_epoch else TimeWord.SOME_TIME
    return not word.is_duration and word.time <= weakest


def warn_of_unused(table: Table, positions: Positions, origin: Origin) -> None:
    review_parties(table, positions, origin)
    if not any(table.header[: table.width]) and not origin.options.columns:
        # A number that was left over was taken for the weight, but could be anything.
        if (weight := positions.get("weight")) and "time" in positions:
            is_sure = weight < positions["time"] and table.columns[weight].is_like_a_weight
            positions = {role: at for role, at in positions.items() if is_sure or at != weight}
        _warn_of_nodes(table, positions, origin)
    elif not origin.is_told("target"):
        _warn_of_items(table, positions, origin)
    _warn_of_times(table, positions, origin)


def _warn_of_items(table: Table, positions: Positions, origin: Origin) -> None:
    """`url` beats `product_id` only by being the plainer name."""
    items = items_named(table.header[: table.width])
    rivals = [at for at in items if at not in positions.values()]
    if rivals and positions["target"] in items:
        taken, rival = table.shown(positions["target"]), table.shown(rivals[0])
        message = f"{taken} was taken for the target, but {rival} could be. --fields chooses."
        origin.warn("unused nodes", message)


def _warn_of_nodes(table: Table, positions: Positions, origin: Origin) -> None:
    """With no header, nothing but their values shows that the first columns are the nodes."""
    columns = table.columns[: table.width]
    others = [c for at, c in enumerate(columns) if at not in positions.values() and not c.is_empty]
    ends = [columns[positions[role]] for role in ENDS]
    # Phone numbers pass for epoch times, but times are never names too.
    time = table.columns[positions["time"]] if "time" in positions else None
    if time and time.is_epoch and any(shared(time, end) for end in ends):
        others.append(time)
    if not others or origin.bipartite:
        return
    overlap, fewest = shared(*ends), min(len(end.distinct) for end in ends)
    varied = [column for column in (*ends, *others[:10]) if 2 * len(column.distinct) > fewest]
    if overlap < CLEAR_OVERLAP or any(shared(*pair) > overlap for pair in combinations(varied, 2)):
        shown = " and ".join(table.shown(positions[role]) for role in ENDS)
        message = "were taken for the nodes, but other columns could be. --columns chooses."
        origin.warn("unused nodes", f"there is no header. {shown} {message}")


def _is_half_of_day(column: Profile, times: Profile) -> bool:
    """AM and PM, beside times that have no afternoon."""
    cells = {cell.upper().replace(".", "") for cell in column.spread}
    afternoons = (re.search(r"(?:^|[ T])(?:1[3-9]|2\d):|[pP]", cell) for cell in times.spread)
    return "PM" in cells and cells <= {"AM", "PM"} and not any(afternoons)


def _is_numeric_clock(table: Table, at: int) -> bool:
    """Digits such as 093000 under any name, or a count of seconds that reaches into the day."""
    column, word = table.columns[at], table.word(at)
    if not column.numbers or word.time > TimeWord.UNKNOWN:
        return False
    if re.search("sec", table.header[at], re.IGNORECASE):
        return 6 * HOUR < max(column.numbers) < DAY
    are_clocks = all(map(_HHMMSS.fullmatch, column.distinct))
    return are_clocks and len(column.distinct) > 2


def _look_of(table: Table, at: int, time: int | None, is_day: bool, origin: Origin) -> str | None:
    """Whoever names the time has chosen among the times, but may have missed a clock or a zone."""
    column, word = table.columns[at], table.word(at)
    is_clock = column.is_clock or word.part == "hour"
    if time is not None and _is_half_of_day(column, table.columns[time]):
        return "part of a clock"
    if is_day and not word.is_duration and (is_clock or _is_numeric_clock(table, at)):
        return "a clock"
    if not origin.is_told("time") and is_temporal(table, at):
        return "a clock" if is_clock else "a time"
    return "a zone" if is_zone(table, at) and not origin.options.has_timezone else None


def _warn_of_times(table: Table, positions: Positions, origin: Origin) -> None:
    time, is_day = positions.get("time"), False
    if time is not None and "date" not in positions:
        is_day = candidate_of(table, {"time": time}, table.columns[time].digit_form).grain >= DAY
    unused = [
        f"{table.shown(at)} looks like {look}"
        for at in range(table.width)
        if at not in positions.values() and (look := _look_of(table, at, time, is_day, origin))
    ]
    if unused:
        listed = ", and ".join(unused[:3]) + f", as do {len(unused) - 3} more" * (len(unused) > 3)
        taken = [table.shown(positions[role]) for role in parts.ROLES if role in positions]
        origin.warn(
            "unused time",
            f"{listed}, but {'is' if len(unused) == 1 else 'they are'} not used. "
            + (f"The time is {' with '.join(taken)}. " if taken else "")
            + f"{'--fields' if any(table.header[: table.width]) else '--columns'} chooses.",
        )
