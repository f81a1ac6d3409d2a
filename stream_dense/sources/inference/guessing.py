"""Which columns hold the time and the names, judged from a sample of their values alone.

The layouts in use are `t u v …`, `u v t …` and `u v w t`. A date or an epoch number gives the time
away. Among small counters the evidence is that the two name columns draw on the same values and
the time does not, and that times tend to be sorted. Without clear evidence there is no answer.
"""

from collections.abc import Sequence

from stream_dense.sources.inference.profiles import Profile, shared
from stream_dense.sources.values import parts


def _likeness(one: Profile, other: Profile) -> float:
    """From 0 to 1: how much two columns look like names from one set."""
    if not one.numbers or not other.numbers:
        return shared(one, other)
    lows, highs = (min(one.numbers), min(other.numbers)), (max(one.numbers), max(other.numbers))
    return max(shared(one, other), (min(highs) - max(lows) + 1) / (max(highs) - min(lows) + 1))


def guess_positions(columns: Sequence[Profile], third_is_weight: bool) -> dict[str, int] | None:
    """Each role's column, or None. `third_is_weight` is what a KONECT comment declares."""
    filled = [at for at, column in enumerate(columns) if not column.is_empty]
    found = _guess([columns[at] for at in filled], third_is_weight)
    return found and {role: filled[at] for role, at in found.items()}


def _guess(columns: Sequence[Profile], third_is_weight: bool) -> dict[str, int] | None:
    width = len(columns)
    dates = [at for at, column in enumerate(columns) if column.is_date]
    clocks = [at for at, column in enumerate(columns) if column.is_clock]
    if len(dates) == 1:
        clocks = [at for at in clocks if _go_together(columns[dates[0]], columns[at])]
    if width < 2 or len(dates) > 1 or (clocks and (len(clocks), len(dates)) != (1, 1)):
        return None
    if dates:
        timed = {"time": clocks[0], "date": dates[0]} if clocks else {"time": dates[0]}
        return _around(timed, columns)
    names = {"source": 0, "target": 1}
    if width == 2:
        return None if columns[0].is_epoch != columns[1].is_epoch else names
    if third_is_weight and (width > 3 or not (columns[2].is_epoch or columns[2].is_sorted)):
        return names | {"weight": 2} | ({"time": 3} if width > 3 else {})
    time = _numeric_time(columns)
    return None if time is None else _around({"time": time}, columns)


def _go_together(days: Profile, clocks: Profile) -> bool:
    return Profile(parts.joined({"date": days.spread, "time": clocks.spread}, None, None)).is_date


def _around(positions: dict[str, int], columns: Sequence[Profile]) -> dict[str, int] | None:
    """The names are the first two columns left, unless a later one pairs up far better."""
    rest = [at for at in range(len(columns)) if at not in positions.values()]
    if len(rest) < 2:
        return None
    source, target, *others = (columns[at] for at in rest)
    if others and len(source.cells) >= 6:
        overlap = shared(source, target)
        rivals = [each for each in others if not each.is_like_a_weight and len(each.distinct) > 2]
        better = max((shared(a, b) for a in (source, target) for b in rivals), default=0)
        is_index = source.counts_rows and any(len(other.distinct) > 2 for other in others)
        if is_index or better > 0.3 + 2 * overlap:
            return None
        if any(column.has_fractions for column in (source, target)):
            return None
    weight = {"weight": rest[2]} if len(others) == 1 and others[0].is_numeric else {}
    return positions | {"source": rest[0], "target": rest[1]} | weight


def _numeric_time(columns: Sequence[Profile]) -> int | None:
    epochs = [at for at, column in enumerate(columns) if column.is_epoch]
    first, middle, third = columns[:3]
    if len(epochs) == 1 and _is_no_long_id(epochs[0], first, middle, third):
        return epochs[0]
    # A time that is not first is third or fourth.
    late = [at for at in (2, 3) if at < len(columns) and columns[at].is_numeric]
    if len(late) == 2:
        late = _more_like_a_time(columns[2], columns[3])
    if not first.is_numeric:
        return _if_credible(late, columns)
    if not middle.is_numeric or not third.is_numeric:
        if middle.is_numeric == third.is_numeric:
            return None if late and first.counts_rows else 0
        # One name is text and the other a number, so only their order can tell them from a time.
        in_order = [at for at in (0, *late) if columns[at].is_sorted]
        return in_order[0] if len(in_order) == 1 else None
    last = max((columns[at] for at in late), key=lambda column: column.is_sorted)
    time_is_first = _is_time_first(first, middle, third, last)
    if time_is_first is None:
        return None
    return 0 if time_is_first else _if_credible(late, columns)


def _is_no_long_id(at: int, first: Profile, middle: Profile, third: Profile) -> bool:
    """Phone and account numbers can be as large as epoch numbers."""
    if at == 1:
        return not first.is_numeric or middle.is_sorted
    if at == 0 and third.is_sorted and not first.is_sorted and len(first.cells) > 5:
        return False
    return at > 2 or _likeness(third if at else first, middle) < 0.3


def _more_like_a_time(third: Profile, fourth: Profile) -> list[int]:
    ranks = [(c.is_epoch, c.is_sorted, not c.is_like_a_weight) for c in (third, fourth)]
    if len(third.distinct) == 1 < len(fourth.distinct):
        return [3]
    return [at for at, rank in zip((2, 3), ranks, strict=True) if rank == max(ranks)]


def _if_credible(late: list[int], columns: Sequence[Profile]) -> int | None:
    """`u v w` with no time at all is a layout too."""
    return late[0] if len(late) == 1 and not columns[late[0]].is_like_a_weight else None


def _is_time_first(first: Profile, middle: Profile, third: Profile, last: Profile) -> bool | None:
    """`t u v` against `u v … t`, where `last` is the time of the second reading."""
    for sign in ("has_fractions", "has_steps"):
        before, between, after = (getattr(column, sign) for column in (first, middle, third))
        signed, other = (first, last) if before else (last, first)
        if not between and before != after and (signed.is_sorted or not other.is_sorted):
            return bool(before)
    if middle.is_epoch and first.is_epoch != third.is_epoch:
        return third.is_epoch
    as_source, as_target = _likeness(first, middle), _likeness(third, middle)
    if last.is_sorted and not first.is_sorted:
        # A first column that never changes may be one moment as well as one hub.
        margin = 0.2 if len(first.distinct) == 1 else 0.5
        return False if as_target < as_source + margin else None
    if as_source >= 0.2 and as_target <= as_source * (0.7 if as_source > 0.8 else 0.5):
        # A sorted first column is the likelier time, unless it is plainly one of the names.
        return False if not first.is_sorted or last.is_sorted or as_source > 0.5 else None
    if first.is_sorted:
        # The start of a file sorted by source looks the same: low numbers, in order.
        least, most = min(middle.numbers) - 1, max(middle.numbers)
        is_inside = all(least <= number <= most for number in first.numbers)
        is_clear = as_target >= (0.8 if is_inside else 0.2) and as_source <= 0.7 * as_target
        return True if is_clear else None
    return True if as_target >= 0.6 and as_source <= 0.25 * as_target else None
