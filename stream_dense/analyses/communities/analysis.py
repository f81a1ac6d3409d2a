"""Recurring communities of one window, found one after another."""

from fractions import Fraction

from stream_dense.analyses.base import Analysis, WindowLog
from stream_dense.analyses.communities.candidate import Candidate, Limits, tidied
from stream_dense.analyses.communities.options import CommunityOptions
from stream_dense.analyses.communities.pair_log import PairLog, pair_log, without
from stream_dense.analyses.communities.papers.alternation import alternate
from stream_dense.analyses.communities.papers.programme import SIZE_LIMIT
from stream_dense.analyses.communities.record import CommunitiesRecord, Community
from stream_dense.analyses.communities.search.race import best_community
from stream_dense.analyses.communities.single import at_least_single, best_single
from stream_dense.analyses.episodes.solving import warm_up_solving
from stream_dense.errors import LimitError
from stream_dense.notation.times import SECOND_US, Time
from stream_dense.records import Header, Span
from stream_dense.settings import Settings

_DEFAULT_BUDGETS_PER_WINDOW = 10


class CommunityAnalysis(Analysis):
    """Keeps nothing between reports: each is computed afresh from the window's log."""

    slow = True

    def __init__(self, log: WindowLog, settings: Settings) -> None:
        super().__init__(log, settings)
        self.options = settings.options(CommunityOptions)

    def catch_up(self) -> None:
        size = len(self.log) * self.options.intervals
        if self.options.method == "dp" and size > SIZE_LIMIT:
            raise LimitError(
                f"--method dp takes at most {SIZE_LIMIT // self.options.intervals:,} interactions "
                f"a window at --intervals {self.options.intervals}. "
                "Shorten --window, or use the default method."
            )

    def warm_up(self) -> None:
        warm_up_solving()

    def report(self, header: Header) -> CommunitiesRecord:
        window, budget_us = header["window"], self.options.budget_us
        if budget_us is None:
            budget_us = (window.end.us - window.start.us) // _DEFAULT_BUDGETS_PER_WINDOW
        limits = Limits(self.options.intervals, budget_us, self.share)
        log = pair_log(self.log.times_us, self.log.sources, self.log.targets, len(self.log.names))
        communities: list[Community] = []
        notes: list[str] = []
        while True:
            found, tolerance = self._find(log, limits)
            found, counted = tidied(log, found)
            communities.append(self._community(found))
            if tolerance:
                notes.append(
                    f"Community {len(communities)} may be up to {float(tolerance):.1%} short of "
                    "the best single interval: too many intervals come close for an exact proof."
                )
            if len(communities) == self.options.top:
                break
            log = without(log, counted)
            if len(log.pairs) == 0:
                notes.append(f"No pair is left after community {len(communities)}.")
                break
        return CommunitiesRecord(
            **header,
            notes=tuple(notes),
            budget_seconds=budget_us / SECOND_US,
            communities=tuple(communities),
        )

    def _find(self, log: PairLog, limits: Limits) -> tuple[Candidate, Fraction]:
        """A community, and how far it falls short of a promise to be exact."""
        method = self.options.method
        if method not in (None, "single"):
            return alternate(log, limits, str(method)), Fraction(0)
        if method == "single" or limits.intervals == 1:
            return best_single(log, limits.budget_us)
        return at_least_single(log, limits.budget_us, best_community(log, limits))

    def _community(self, found: Candidate) -> Community:
        return Community(
            nodes=self.log.names_of(found.nodes),
            intervals=tuple(Span(*map(Time.from_us, ends)) for ends in found.intervals.tolist()),
            edges=found.edges,
            density=float(found.density),
        )
