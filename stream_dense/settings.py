"""What to compute. Settings are validated once, here, into a frozen object."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, Self, TypedDict, Unpack

from stream_dense.errors import InputError, LimitError
from stream_dense.text import quoted
from stream_dense.times import Duration, format_duration, parse_duration

MAX_K = 100
MIN_EPSILON = 0.001
MAX_INTERVALS = 100
MAX_TOP = 100
MAX_SNAPSHOTS = 100_000
MAX_WINDOWS_PER_INTERACTION = 100
MAX_NAME_LENGTH = 1_024
MAX_WINDOW_INTERACTIONS = 100_000_000

METHODS = {
    "episodes": ("optimal", "greedy", "kgapprox", "kgoptdp", "kgoptds", "kgcvr"),
    "bff": (
        "findbff-min",
        "findbff-average",
        "findbff-greedy",
        "dcs",
        "iterative-random",
        "iterative-contiguous",
        "iterative-at-least-k",
        "incremental-density",
        "incremental-overlap",
    ),
    "communities": ("ba", "ga", "dp", "single"),
    "hotspots": ("fides", "baseline"),
}
KINDS = tuple(METHODS)
OBJECTIVES = ("mm", "ma", "am", "aa")
COVERS = ("indicator", "sqrt")

SettingValue = bool | int | float | str


class Options(TypedDict, total=False):
    """Settings as users give them: the flags, with underscores. None means the default."""

    find: str | Sequence[str] | None
    window: Duration | None
    hop: Duration | None
    grace: Duration | None
    emit_every: Duration | None
    emit_slow: bool | None
    k: int | None
    epsilon: float | None
    diversity: float | None
    cover: str | None
    sketch: bool | None
    snapshot: Duration | None
    objective: str | Sequence[str] | None
    choose: int | str | None
    intervals: int | None
    budget: Duration | None
    top: int | None
    above: float | None
    below: float | None
    missing: float | None
    method: str | Sequence[str] | None
    bipartite: bool | None
    max_window_interactions: int | None


@dataclass(frozen=True, slots=True)
class Settings:
    """Build with `Settings.parse`. A window of None is the whole log."""

    find: tuple[str, ...]
    window_us: int | None
    hop_us: int | None
    grace_us: int | None
    emit_every_us: int | None
    emit_slow: bool
    k: int
    epsilon: float
    diversity: float
    cover: str
    sketch: bool
    snapshot_us: int | None
    objectives: tuple[str, ...]
    choose: int | Literal["auto"] | None
    intervals: int
    budget_us: int | None
    top: int
    above: float | None
    below: float | None
    missing: float
    methods: tuple[str, ...]
    bipartite: bool
    max_window_interactions: int

    @classmethod
    def parse(cls, **options: Unpack[Options]) -> Self:
        given = _Given(options)
        find = given.choices("find", KINDS, ("episodes",))
        window_us = given.duration("window")
        settings = cls(
            find=find,
            window_us=window_us,
            hop_us=given.duration("hop") or window_us,
            grace_us=given.duration("grace", may_be_zero=True),
            emit_every_us=given.duration("emit_every"),
            emit_slow=given.flag("emit_slow"),
            k=given.count("k", MAX_K, 5),
            epsilon=given.number("epsilon", 0.1, MIN_EPSILON, 1),
            diversity=given.number("diversity", 0.0, 0, 1e6),
            cover=given.choices("cover", COVERS, COVERS[:1], most=1)[0],
            sketch=given.flag("sketch"),
            snapshot_us=given.duration("snapshot"),
            objectives=given.choices("objective", OBJECTIVES, OBJECTIVES),
            choose=given.choose(),
            intervals=given.count("intervals", MAX_INTERVALS, 5),
            budget_us=given.duration("budget", may_be_zero=True),
            top=given.count("top", MAX_TOP, 1),
            above=given.number("above", 0.0) if "above" in given else None,
            below=given.number("below", 0.0) if "below" in given else None,
            missing=given.number("missing", 0.0),
            methods=given.choices("method", [name for kind in find for name in METHODS[kind]], ()),
            bipartite=given.flag("bipartite"),
            max_window_interactions=given.count(
                "max_window_interactions", MAX_WINDOW_INTERACTIONS, MAX_WINDOW_INTERACTIONS
            ),
        )
        settings._check_windows()
        settings._check_analyses()
        return settings

    def method(self, kind: str) -> str | None:
        """The papers' algorithm chosen for this analysis, or None for our default."""
        return next((name for name in self.methods if name in METHODS[kind]), None)

    def for_record(self, kind: str) -> dict[str, SettingValue]:
        """The options that decide a record of this kind, as `parse` reads them back."""
        diverse = self.diversity > 0 or self.method(kind) == "kgcvr"
        own: dict[str, dict[str, SettingValue | None]] = {
            "episodes": {
                "k": self.k,
                "epsilon": self.epsilon,
                "diversity": self.diversity if diverse else None,
                "cover": self.cover if diverse else None,
                "sketch": self.sketch or None,
            },
            "bff": {
                "snapshot": _spelled(self.snapshot_us),
                "objective": ",".join(self.objectives),
                "choose": self.choose,
                "top": self.top,
            },
            "communities": {
                "intervals": self.intervals,
                "budget": _spelled(self.budget_us),
                "top": self.top,
            },
            "hotspots": {
                "snapshot": _spelled(self.snapshot_us),
                "above": self.above,
                "below": self.below,
                "missing": self.missing,
                "top": self.top,
            },
        }
        common: dict[str, SettingValue | None] = {
            "method": self.method(kind),
            "window": _spelled(self.window_us),
            "hop": _spelled(self.hop_us) if self.hop_us != self.window_us else None,
            "bipartite": self.bipartite or None,
        }
        return {name: value for name, value in (own[kind] | common).items() if value is not None}

    def _check_windows(self) -> None:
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

    def _check_analyses(self) -> None:
        for kind in self.find:
            if sum(name in METHODS[kind] for name in self.methods) > 1:
                raise InputError(f"--method names two algorithms for {kind}. Keep one.")
        if self.above is not None and self.below is not None:
            raise InputError("--above and --below point opposite ways. Keep one.")
        if self.diversity and self.method("episodes") not in (None, "kgcvr"):
            raise InputError(
                f"--method {self.method('episodes')} ignores --diversity. "
                "Use the default method or kgcvr."
            )
        if self.sketch and self.method("episodes") != "kgcvr":
            raise InputError("--sketch belongs to one algorithm. Add --method kgcvr.")


def _spelled(duration_us: int | None) -> str | None:
    return None if duration_us is None else format_duration(duration_us)


def _flag_of(name: str) -> str:
    return "-k" if name == "k" else "--" + name.replace("_", "-")


class _Given:
    """Reads users' options one at a time, and names the flag in each complaint."""

    def __init__(self, options: Options) -> None:
        for name in options.keys() - Options.__annotations__.keys():
            raise InputError(
                f"{quoted(name)} is not a setting. Use: {', '.join(Options.__annotations__)}."
            )
        self._values = {name: value for name, value in options.items() if value is not None}

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def _complaint(self, name: str, wanted: str) -> InputError:
        return InputError(
            f"{_flag_of(name)} cannot be {quoted(self._values[name])}. Give {wanted}."
        )

    def flag(self, name: str) -> bool:
        value = self._values.get(name, False)
        if not isinstance(value, bool):
            raise self._complaint(name, "true or false")
        return value

    def count(self, name: str, most: int, default: int) -> int:
        value = self._values.get(name, default)
        if isinstance(value, str) and value.isdecimal() and len(value) < 20:
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, Integral) or not 0 < int(value) <= most:
            raise self._complaint(name, f"a whole number from 1 to {most:,}")
        return int(value)

    def choose(self) -> int | Literal["auto"] | None:
        if self._values.get("choose") == "auto":
            return "auto"
        return self.count("choose", MAX_SNAPSHOTS, 1) if "choose" in self else None

    def number(
        self, name: str, default: float, least: float = -math.inf, most: float = math.inf
    ) -> float:
        value = self._values.get(name, default)
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise self._complaint(name, "a finite number")
        if not least <= float(value) <= most:
            raise self._complaint(name, f"a number from {least:g} to {most:,.0f}")
        return float(value)

    def duration(self, name: str, may_be_zero: bool = False) -> int | None:
        if name not in self:
            return None
        duration_us = parse_duration(self._values[name], _flag_of(name))  # type: ignore[arg-type]
        if duration_us == 0 and not may_be_zero:
            raise self._complaint(name, "a length above zero, such as 15m")
        return duration_us

    def choices(
        self, name: str, allowed: Collection[str], default: tuple[str, ...], most: int = 99
    ) -> tuple[str, ...]:
        if name not in self:
            return default
        value = self._values[name]
        words = value if isinstance(value, list | tuple) else str(value).split(",")
        chosen = {str(word).strip().lower() for word in words}
        if not 0 < len(chosen) <= most or not chosen.issubset(allowed):
            hint = ", or change --find" if name == "method" else ""
            raise self._complaint(name, f"one of {', '.join(allowed)}{hint}")
        return tuple(word for word in allowed if word in chosen)
