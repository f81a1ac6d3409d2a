"""Which columns of a table with a header are the time.

Every column, or group of columns, that looks like a time is a candidate. The best-named one leads.
A finer one takes its place if both tell of the same moments, and raises a doubt if they do not.
"""

import re
from collections.abc import Sequence

from stream_dense.sources.inference import headers
from stream_dense.sources.inference.candidates import DAY, HOUR, TimeCandidate, candidate_of
from stream_dense.sources.inference.finder import TimeFinder
from stream_dense.sources.inference.headers import TimeWord
from stream_dense.sources.inference.spellings import digit_form
from stream_dense.sources.inference.table import Doubt, Positions, Table
from stream_dense.sources.values import parts

_MOST_CANDIDATES = 12
# `event_tz` is the row's zone, whatever its time is called. `user_tz` may not be.
_OWN_STEMS = ("", "event", "call", "log", "record", "transaction", "txn", "tx")


def choose_time(table: Table, free: Sequence[int], given: Positions, is_partial: bool) -> Positions:
    """The time's columns among the `free` ones, or none. `given` has what --fields names."""
    if "date" in given:
        return {}
    finder = TimeFinder(table, [*free, *([given["time"]] if "time" in given else [])], is_partial)
    if "time" in given:
        joined = [each for each in finder.joined() if each.positions.get("time") == given["time"]]
        is_clock = table.columns[given["time"]].is_clock or table.word(given["time"]).part == "hour"
        return _best(table, joined).positions if joined and is_clock else {}
    candidates = finder.candidates()
    own = [each for each in candidates if min(each.positions.values()) < table.width]
    if own or candidates:
        return _best(table, own or candidates).positions
    # Its rows are then bad rows, whose message says what is wrong with them.
    named = [at for at in headers.columns_named("time", table.header[: table.width]) if at in free]
    if len(named) > 1:
        raise Doubt.between(table, [{"time": at} for at in named])
    return {"time": named[0]} if named else {}


def _best(table: Table, candidates: Sequence[TimeCandidate]) -> TimeCandidate:
    candidates = sorted(candidates, key=lambda each: each.rank)[:_MOST_CANDIDATES]
    leader, *rest = candidates
    if not rest:
        return leader
    tied = [each for each in candidates if each.rank == leader.rank]
    if len(tied) > 1:
        tied = [each for each in tied if not each.is_counter] or tied
        leader = min(tied, key=lambda each: (each.grain, each.is_local))
        if not all(each is leader or each.contains(leader) for each in tied):
            raise _doubt(table, tied)
    rest = [each for each in candidates if each.rank > leader.rank and not each.is_counter]
    rest = [each for each in rest if each.rank[0] <= TimeWord.UNKNOWN and all(each.values.spread)]
    if leader.is_counter:
        refining, contesting = _against_a_counter(table, leader, rest)
    else:
        refining, contesting = _against_a_date(leader, rest)
    if refining:
        return _best(table, refining)
    if contesting:
        raise _doubt(table, [*contesting, leader])
    return leader


def _against_a_date(
    leader: TimeCandidate, rivals: Sequence[TimeCandidate]
) -> tuple[list[TimeCandidate], list[TimeCandidate]]:
    """The finer times that replace a coarse one, and those that cast doubt on it."""
    is_sure = leader.rank[0] <= TimeWord.DATETIME
    is_coarse = leader.grain >= (DAY if is_sure else HOUR)
    finer = [each for each in rivals if is_coarse and each.grain < leader.grain]
    is_joined = "date" in leader.positions
    is_open = not is_sure and (leader.grain >= DAY or is_joined)
    contesting = [each for each in finer if is_open and not _is_mere_number(each)]
    # One date throughout may be that of the export, if another could go with the same clock.
    if is_joined and not is_sure and len(leader.days) == 1:
        sharing = [r for r in rivals if r.positions.get("time") == leader.positions["time"]]
        if others := [each for each in sharing if each.days != leader.days]:
            return [], others
    return [each for each in finer if leader.contains(each)], contesting


def _is_mere_number(candidate: TimeCandidate) -> bool:
    """Only its size says that it is a time, and phone numbers are that large too."""
    is_spelled = not candidate.values.is_numeric or "hhmm" in (candidate.form or "")
    return candidate.rank[0] == TimeWord.UNKNOWN and not is_spelled


def _against_a_counter(
    table: Table, counter: TimeCandidate, rivals: Sequence[TimeCandidate]
) -> tuple[list[TimeCandidate], list[TimeCandidate]]:
    """The real times that replace a column of small numbers, and those that cast doubt on it."""
    word = table.word(counter.positions["time"])
    if word.part in ("year", "day") and (whole := [r for r in rivals if r.has(word.part, counter)]):
        return whole, []
    rivals = [r for r in rivals if not _is_mere_number(r) or counter.keeps_order_with(r)]
    if counter.rank[0] <= TimeWord.TIMESTAMP:
        # Under such a name, numbers are a time unless they run against a real one.
        named = [r for r in rivals if r.rank[0] < TimeWord.UNKNOWN and not counter.values.is_sorted]
        telling = [r for r in named if r.rank[0] == TimeWord.DATE or r.grain < DAY]
        return [], [r for r in telling if not counter.keeps_order_with(r)]
    if word.part == "day" or table.header[counter.positions["time"]].strip().lower() == "week":
        return [r for r in rivals if r.grain < DAY or counter.keeps_order_with(r)], list(rivals)
    return [], list(rivals)


def doubt_guessed_time(table: Table, found: Positions) -> Positions:
    """With no header, a day or a counter stands only if no other column has the finer time."""
    if "time" not in found or "date" in found:
        return {}
    epochs = [at for at in range(table.width) if at != found["time"] and table.columns[at].is_epoch]
    guessed, *rivals = (
        candidate_of(table, {"time": at}, digit_form(table, at, False), (TimeWord.UNKNOWN,))
        for at in (found["time"], *epochs)
    )
    finer = [r for r in rivals if r.grain < DAY and (guessed.contains(r) or not _is_mere_number(r))]
    if finer and (guessed.is_counter or guessed.grain >= DAY):
        raise _doubt(table, [*finer, guessed])
    return {}


def _doubt(table: Table, candidates: Sequence[TimeCandidate]) -> Doubt:
    return Doubt.between(table, [each.positions for each in candidates])


def is_zone(table: Table, at: int) -> bool:
    column = table.columns[at]
    if headers.names_a_timezone(table.header[at]):
        return not column.is_empty
    # Under other names, GET could be a method and +01:00 a delay, but Europe/Paris is a zone.
    is_place = any(re.match(r"[A-Z]\w+/", cell) for cell in column.spread[:3])
    return (is_place or table.word(at).is_zone) and column.is_zone


def choose_zone(
    table: Table, free: Sequence[int], found: Positions, has_timezone: bool
) -> Positions:
    """The column that says in which zone each row's wall clock is."""
    dated = found.get("date", found.get("year", found.get("time")))
    if dated is None:
        return {}
    positions = {role: at for role, at in found.items() if role in parts.ROLES}
    stems = {*_OWN_STEMS, *(table.word(at).stem for at in positions.values())}
    named = [at for at in free if table.word(at).is_zone and table.word(at).stem in stems]
    zones = [at for at in named if is_zone(table, at)]
    if not zones or any(table.word(at).is_utc for at in positions.values()):
        return {}
    time = candidate_of(table, positions, digit_form(table, dated, is_partial=False))
    at = max(zones, key=lambda at: table.columns[at].is_zone)
    # --timezone overrules the column, but it is also what gives an abbreviation its meaning.
    is_overruled = has_timezone and not any(map(parts.is_abbreviation, table.columns[at].spread))
    has_clock = time.grain < DAY or any(":" in cell for cell in time.values.spread)
    return {"zone": at} if time.is_local and has_clock and not is_overruled else {}
