"""The settings that say what to compute. `analyses.registry.parse_settings` validates them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypedDict, TypeVar

from stream_dense.errors import InputError, LimitError
from stream_dense.notation.times import (
    AFTER_ALL_US,
    BEFORE_ALL_US,
    MAX_TIME_US,
    MIN_TIME_US,
    Duration,
    format_duration,
)
from stream_dense.settings.flags import Flag, GivenOptions

MAX_TOP = 100
MAX_JOBS = 1_024
MAX_SNAPSHOTS = 100_000
MAX_WINDOWS_PER_INTERACTION = 100
BASELINE_WINDOWS = 14
MAX_BASELINE_WINDOWS = 10_000
# With a largest window's, both ends of so many pairs can be counted in 32 bits.
MAX_BASELINE_PAIRS = 900_000_000
MAX_BASELINE_ROWS = 50_000_000
MAX_NAME_LENGTH = 1_024
MAX_WINDOW_INTERACTIONS = 100_000_000
# For one target in one window. A thousand touches at once stay just within it.
MAX_PAIRS_TOGETHER = 500_000

ALL_STARTS_US = range(BEFORE_ALL_US, AFTER_ALL_US)
# A row is late once this has passed it.
LATE_RULES = ("window", "watermark")

# The flags that several analyses share.
SNAPSHOT = Flag("snapshot", "DURATION", "Snapshot length.", "to suit the data")
BASELINE = Flag(
    "baseline",
    "DURATION",
    "The time before a window that shows what is usual.",
    f"{BASELINE_WINDOWS} windows, or the rest of the log",
)
TOP = Flag("top", "N", "How many findings.", "1")

SettingValue = bool | int | float | str


class CommonOptions(TypedDict, total=False):
    """Settings as users give them: the flags, with underscores. None means the default."""

    find: str | Sequence[str] | None
    window: Duration | None
    hop: Duration | None
    grace: Duration | None
    late: str | None
    emit_every: Duration | None
    emit_slow: bool | None
    snapshot: Duration | None
    baseline: Duration | None
    top: int | None
    method: str | Sequence[str] | None
    bipartite: bool | None
    together: Duration | None
    max_window_interactions: int | None
    max_memory: int | str | None
    jobs: int | None


@dataclass(frozen=True)
class AnalysisOptions(ABC):
    """One analysis's own options. `method` is an algorithm of its paper, or None for ours."""

    method: str | None

    @classmethod
    @abstractmethod
    def parse(cls, given: GivenOptions, method: str | None = None) -> Self: ...

    @abstractmethod
    def recorded(self, settings: "Settings") -> dict[str, SettingValue | None]:
        """The options that decide a record, as `parse` reads them back. None is left out."""

    @property
    def revision(self) -> int:
        """A part of records' ids. Raise it when the same options come to give other records."""
        return 1

    def for_warm_up(self) -> Sequence[Self]:
        """Options with which a small sample reaches every kernel that these can reach.

        They must not keep the user's numbers, with which a search could end early on the sample.
        """
        return [self.parse(GivenOptions({}), self.method)]


Own = TypeVar("Own", bound=AnalysisOptions)


@dataclass(frozen=True, slots=True)
class Settings:
    """The validated settings of one run. A window of None is the whole log.

    `analyses` has the options of every kind of analysis, whether or not `find` names it.
    `columns` has the optional columns that those in `find` read.
    Only rows from `since_us` and before `until_us` are read. Those two come from `within`.
    Only windows that start in `starts_us` give records. Earlier ones just join their baseline.
    """

    find: tuple[str, ...]
    window_us: int | None
    hop_us: int | None
    grace_us: int | None
    late_by_window: bool
    emit_every_us: int | None
    emit_slow: bool
    snapshot_us: int | None
    baseline_us: int | None
    bipartite: bool
    columns: frozenset[str]
    max_window_interactions: int
    analyses: Mapping[str, AnalysisOptions]
    together_us: int | None = None
    jobs: int = 1
    # For a baseline, and for one window's pairs under --together.
    max_bytes: int | None = None
    # Whether --where chooses the rows.
    is_filtered: bool = False
    since_us: int = MIN_TIME_US
    until_us: int = MAX_TIME_US + 1
    starts_us: range = ALL_STARTS_US

    @property
    def two_sided(self) -> bool:
        """Whether a row's source and target are different things, even if their names are equal."""
        return self.bipartite or self.together_us is not None

    def within(self, since_us: int, until_us: int = MAX_TIME_US + 1) -> "Settings":
        return replace(self, since_us=since_us, until_us=until_us)

    def part_read(self, start_us: int, end_us: int) -> tuple[int, int] | None:
        """The part of a window between `since_us` and `until_us`, or None if that is all of it."""
        first_us = max(start_us, self.since_us) if self.since_us > MIN_TIME_US else start_us
        stop_us = min(end_us, self.until_us) if self.until_us <= MAX_TIME_US else end_us
        return None if (first_us, stop_us) == (start_us, end_us) else (first_us, stop_us)

    def options(self, own: type[Own]) -> Own:
        return next(each for each in self.analyses.values() if isinstance(each, own))

    def with_options(self, changed: AnalysisOptions) -> "Settings":
        own = {kind: changed for kind, each in self.analyses.items() if type(each) is type(changed)}
        return replace(self, analyses={**self.analyses, **own})

    def for_record(self, kind: str) -> dict[str, SettingValue]:
        """The options that decide a record of this kind, as they are read back."""
        options = self.analyses[kind]
        recorded = options.recorded(self) | {"method": options.method} | self.of_windows()
        return {name: value for name, value in recorded.items() if value is not None}

    def of_windows(self) -> dict[str, SettingValue]:
        """The options that decide what a window holds."""
        recorded = {
            "window": spelled(self.window_us),
            "hop": spelled(self.hop_us) if self.hop_us != self.window_us else None,
            "bipartite": self.bipartite or None,
            "together": spelled(self.together_us),
        }
        return {name: value for name, value in recorded.items() if value is not None}

    def baseline_starts(self, start_us: int) -> range:
        """Where the windows start that make up the baseline of the one that starts then.

        Of overlapping windows, only those count that start on a multiple of the range's step.
        """
        assert self.baseline_us
        assert self.window_us
        assert self.hop_us
        step_us = -(-self.window_us // self.hop_us) * self.hop_us
        first_us = -((self.baseline_us - start_us) // step_us) * step_us
        return range(first_us, start_us - self.window_us + 1, step_us)

    def joins_baselines(self, start_us: int) -> bool:
        """Whether the window that starts then is one that later baselines are made of."""
        return start_us % self.baseline_starts(start_us).step == 0

    def check_baseline(self) -> None:
        if self.baseline_us is None:
            return
        if self.window_us is None:
            raise InputError(
                "--baseline is the time before a window. Add --window, or leave --baseline out "
                "to judge each part of the log against the rest."
            )
        if self.baseline_us < self.window_us:
            raise InputError("--baseline is shorter than --window. Lengthen the baseline.")
        if self.baseline_us > MAX_BASELINE_WINDOWS * self.window_us:
            raise LimitError(
                f"--baseline spans over {MAX_BASELINE_WINDOWS:,} windows. "
                "Shorten the baseline or lengthen the window."
            )

    def check_windows(self) -> None:
        if self.hop_us is None:
            return
        if self.window_us is None:
            raise InputError("--hop needs a window to move. Add --window, or leave --hop out.")
        if self.hop_us > self.window_us:
            raise InputError(
                "--hop is longer than --window, which would skip interactions. Shorten the hop."
            )
        if self.window_us > self.hop_us * MAX_WINDOWS_PER_INTERACTION:
            raise LimitError(
                f"--hop puts each interaction in over {MAX_WINDOWS_PER_INTERACTION} windows. "
                "Lengthen the hop or shorten the window."
            )
        if self.snapshot_us is None:
            return
        if self.snapshot_us > self.window_us:
            raise InputError("--snapshot is longer than --window. Shorten the snapshot.")
        if self.window_us > self.snapshot_us * MAX_SNAPSHOTS:
            raise LimitError(
                f"--snapshot cuts a window into over {MAX_SNAPSHOTS:,} snapshots. Lengthen it."
            )


def spelled(duration_us: int | None) -> str | None:
    return None if duration_us is None else format_duration(duration_us)
