"""Lists the candidates for the time: single columns, dates with clocks, and calendar parts."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from stream_dense.rows.dates import is_clock
from stream_dense.sources.inference.candidates import DAY, TimeCandidate, candidate_of
from stream_dense.sources.inference.headers import TimeWord, Word
from stream_dense.sources.inference.profiles import Profile
from stream_dense.sources.inference.spellings import clock_digits, digit_form
from stream_dense.sources.inference.table import Doubt, Positions, Table
from stream_dense.sources.values import parts

_DAY_PARTS = {"year": (1000, 9999), "month": (1, 12), "day": (1, 31)}
_CLOCK_PARTS = {"hour": (0, 24), "minute": (0, 59), "second": (0, 60)}


class TimeFinder:
    """Lists the candidates. A date that has a clock beside it is one only with that clock."""

    def __init__(self, table: Table, free: Sequence[int], is_partial: bool) -> None:
        self._table, self._is_partial = table, is_partial
        self._free = sorted(free, key=lambda at: table.word(at).time)

    def candidates(self) -> list[TimeCandidate]:
        joined = self.joined()
        years = [each.positions.get("year") for each in joined]
        calendar = [each for each in self._calendar if each.positions["year"] not in years]
        used = {at for each in (*joined, *calendar) for at in each.positions.values()}
        found = [*joined, *calendar, *(e for e in self._singles if e.positions["time"] not in used)]
        self._doubt_digit_clocks(found)
        return found

    @cached_property
    def _singles(self) -> list[TimeCandidate]:
        return list(filter(None, map(self._single, self._free)))

    def _single(self, at: int) -> TimeCandidate | None:
        column, word = self._table.columns[at], self._table.word(at)
        rank, form = word.time, None
        if column.is_numeric:
            form = digit_form(self._table, at, self._is_partial)
            is_large = form or column.is_epoch
            if rank > (TimeWord.ANOTHER_TIME if is_large else TimeWord.STEP) or word.is_duration:
                return None
        elif not column.is_date and not (column.resembles_a_time and rank < TimeWord.UNKNOWN):
            return None
        rank = min(rank, TimeWord.UNKNOWN) if rank == TimeWord.NO_TIME else rank
        return TimeCandidate({"time": at}, (rank, 0, rank), column, form)

    def _parts(self, ranges: Mapping[str, tuple[int, int]], stem: str) -> Positions:
        """The columns that are called so, and have such values. Each needs those before it."""
        found: Positions = {}
        for part, (least, most) in ranges.items():
            for at in self._free:
                word, column = self._table.word(at), self._table.columns[at]
                is_named = word.part == part and word.stem == stem and not word.is_duration
                if is_named and (column.is_within(least, most) or _names_months(part, column)):
                    found.setdefault(part, at)
            if part not in found:
                break
        return found

    @cached_property
    def _calendar(self) -> list[TimeCandidate]:
        """Dates in a column each for the year, the month and maybe the day."""
        years = [self._table.word(at) for at in self._free if self._table.word(at).part == "year"]
        found = [(self._parts(_DAY_PARTS, w.stem), (w.time, 0, w.time)) for w in years[:3]]
        return [candidate_of(self._table, ats, None, rank) for ats, rank in found if len(ats) > 1]

    def joined(self) -> list[TimeCandidate]:
        """Each date with each clock that could be its own."""
        clocks = list(self._clocks())[:4]
        days = [each for each in (*self._singles, *self._calendar) if clocks and self._is_day(each)]
        found: list[TimeCandidate] = []
        for clock in clocks:
            word = self._table.word(clock["time"])
            # `call_time` belongs to `call_date`, whatever other dates there are.
            own = [day for day in days if word.stem and self._word(day).stem == word.stem]
            found += filter(None, (self._with_clock(day, clock) for day in (own or days)[:4]))
        return found

    def _word(self, candidate: TimeCandidate) -> Word:
        return self._table.word(next(iter(candidate.positions.values())))

    def _with_clock(self, day: TimeCandidate, clock: Positions) -> TimeCandidate | None:
        dated = {"date": day.positions["time"]} if "time" in day.positions else day.positions
        if clock["time"] in dated.values() or _is_duration(self._table, clock["time"], day.values):
            return None
        one, other = self._word(day), self._table.word(clock["time"])
        best, worst = sorted((day.rank[0], other.time))
        are_apart = one.stem != other.stem
        is_other = are_apart and one.time == worst and TimeWord.ANOTHER_TIME in (worst, other.time)
        rank = (worst if is_other else best, are_apart, worst, -len(clock))
        joined = candidate_of(self._table, dated | clock, day.form, rank)
        return joined if joined.values.is_date else None

    def _is_day(self, candidate: TimeCandidate) -> bool:
        is_written = bool(candidate.form) or not candidate.values.is_numeric
        is_month = candidate.positions.keys() == {"year", "month"}
        return is_written and candidate.grain >= DAY and not is_month

    def _clocks(self) -> Iterator[Positions]:
        for at in self._free:
            word, column = self._table.word(at), self._table.columns[at]
            if word.is_duration:
                continue
            if word.part == "hour" and column.is_within(0, 24):
                found = self._parts(_CLOCK_PARTS, word.stem)
                yield {"time": found.pop("hour")} | found
            elif column.is_clock:
                # 2h is more often a length of time.
                if word.time <= TimeWord.SOME_TIME or not column.spread[0].endswith("h"):
                    yield {"time": at}
            elif self._may_be_digit_clock(at) and _is_padded(column):
                yield {"time": at}

    def _may_be_digit_clock(self, at: int) -> bool:
        word, column = self._table.word(at), self._table.columns[at]
        is_named = word.time <= TimeWord.SOME_TIME and word.part in (None, "hour")
        is_other = word.is_date or word.is_duration
        if not is_named or is_other or not column.is_numeric or column.is_epoch:
            return False
        digits = clock_digits(column)
        clocks = (parts.spelled_clock(cell, digits) for cell in column.spread if cell)
        return (digits > 2 or word.time == TimeWord.TIME) and all(map(is_clock, clocks))

    def _doubt_digit_clocks(self, candidates: Sequence[TimeCandidate]) -> None:
        """Beside a date, 93000 could be half past nine, or a count of seconds."""
        used = {at for c in candidates if len(c.positions) > 1 for at in c.positions.values()}
        moments = [c for c in candidates if not c.is_counter and c.rank[0] < TimeWord.ANOTHER_TIME]
        if not moments or not all(map(self._is_day, moments)) or "time" not in moments[0].positions:
            return
        for at in self._free:
            column, day = self._table.columns[at], moments[0].positions["time"]
            if at not in used and at != day and self._may_be_digit_clock(at):
                alone = {"time": at if self._table.word(at).time <= TimeWord.STEP else day}
                shown = self._table.shown
                cause = f"{shown(at)} could be the clock of {shown(day)}, or a count"
                is_count = column.is_sorted and min(column.numbers) <= 1
                are_hours = clock_digits(column) == 2 and not is_count
                if max(column.numbers) >= 1000 or len(column.distinct) > 20 or are_hours:
                    raise Doubt(cause, [{"date": day, "time": at}, alone])


def _names_months(part: str, column: Profile) -> bool:
    dates = [f"1 {cell} 2000" for cell in column.spread if cell.isalpha()]
    return part == "month" and Profile(dates).is_date


def _is_padded(column: Profile) -> bool:
    """A count has no zeros in front."""
    widths = set(map(len, column.distinct))
    return len(widths) == 1 and widths != {1} and any(c[0] == "0" for c in column.distinct)


def _is_duration(table: Table, at: int, days: Profile) -> bool:
    """Clocks that stay within the first hour, day after day, are lengths of time."""
    cells = filter(None, table.columns[at].spread) if table.columns[at].is_clock else ()
    clocks = list(map(parts.spelled_clock, cells))
    are_short = len(set(clocks)) > 2 and all(clock.startswith(("0:", "00:")) for clock in clocks)
    word = table.word(at).time
    is_open = word > (TimeWord.START if len(days.distinct) > 2 else TimeWord.SOME_TIME)
    return are_short and is_open
