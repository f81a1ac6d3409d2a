"""How to read a log. Every option settles something that is otherwise detected."""

import codecs
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, Self, TypedDict, Unpack

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.notation.times import MAX_TIME_US, MIN_TIME_US, TIME_UNITS_NS, format_time, to_us
from stream_dense.rows.epochs import OTHER_EPOCHS
from stream_dense.rows.filters import Condition, parse_where
from stream_dense.rows.naming import SCOPES, Naming
from stream_dense.settings.flags import GivenOptions

ROLES = ("time", "source", "target", "weight", "graph", "date", "zone", "members", *SCOPES.values())
DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = ("point", "comma")
QUOTINGS = ("double", "backslash", "none")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
MAX_LINE_BYTES = 1 << 20
MAX_EXPANSION = 200
# How far into nested objects columns are looked for. --fields reaches any depth in JSON.
MAX_DEPTH = 4
MEMBERS_HAVE_NO_SIDES = (
    "a list of members has no sources and targets. Leave out --bipartite and --together."
)

# The last three are a worker's.
_RECORDED = ["time_unit", "date_order", "decimal", "separator", "quoting", "encoding", "sheet"]
_RECORDED += ["source", "envelope", "graph_from_key"]
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?")
_PLACE = re.compile(r"[\w+-]{1,30}(?:/[\w+-]{1,30}){0,3}", re.ASCII)


class GivenReadOptions(TypedDict, total=False):
    """Reading options as users give them: the flags, with underscores. None means detect."""

    columns: str | Sequence[str] | None
    fields: str | Mapping[str, str] | None
    names: str | Sequence[str] | None
    time_unit: str | None
    timezone: str | tzinfo | None
    date_order: str | None
    decimal: str | None
    separator: str | None
    quoting: str | None
    encoding: str | None
    sheet: str | None
    skip_bad_rows: bool | None
    max_expansion: int | None
    where: str | Sequence[str] | None
    since: date | str | float | None
    until: date | str | float | None


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Build with `ReadOptions.parse`. `fields` holds (role, column name) pairs.

    The span that is read includes `since_us`, and excludes `until_us`.
    """

    columns: tuple[str, ...] | None = None
    fields: tuple[tuple[str, str], ...] = ()
    naming: Naming = field(default_factory=Naming)
    time_unit: str | None = None
    serial_dates: bool = False
    timezone: tzinfo = UTC
    has_timezone: bool = False
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    quoting: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    max_expansion: int = MAX_EXPANSION
    where: tuple[Condition, ...] = ()
    since_us: int = MIN_TIME_US
    until_us: int = MAX_TIME_US + 1
    # It is a part of a longer log, as a quiet night is.
    may_be_empty: bool = False
    jobs: int | None = None

    @property
    def has_span(self) -> bool:
        return self.since_us > MIN_TIME_US or self.until_us <= MAX_TIME_US

    @property
    def span_us(self) -> tuple[int, int] | None:
        return (self.since_us, self.until_us) if self.has_span else None

    @property
    def spelled_span(self) -> str:
        ends = {"--since": self.since_us, "--until": self.until_us}
        given = {flag: us for flag, us in ends.items() if MIN_TIME_US < us <= MAX_TIME_US}
        return " ".join(f"{flag} {format_time(us)}" for flag, us in given.items())

    @property
    def scopes(self) -> list[str]:
        return [role for role in SCOPES.values() if role in (self.columns or dict(self.fields))]

    @property
    def reads_members(self) -> bool:
        return "members" in (self.columns or dict(self.fields))

    @classmethod
    def parse(cls, **given: Unpack[GivenReadOptions]) -> Self:
        for name in given.keys() - GivenReadOptions.__annotations__.keys():
            known = ", ".join(GivenReadOptions.__annotations__)
            raise InputError(f"{quoted(name)} is not a reading option. Use: {known}.")
        if given.get("columns") and given.get("fields"):
            raise InputError("--columns and --fields both choose the columns. Keep one.")
        decimal = {".": "point", ",": "comma"}.get(given.get("decimal") or "", given.get("decimal"))
        words = GivenOptions({**given, "decimal": decimal})
        unit = words.choice("time_unit", [*TIME_UNITS_NS, *OTHER_EPOCHS, "excel"], "") or None
        options = cls(
            columns=_columns(given.get("columns")),
            fields=tuple(parse_fields(given.get("fields")).items()),
            naming=Naming.parse(given.get("names")),
            time_unit=None if unit == "excel" else unit,
            serial_dates=unit == "excel",
            timezone=_zone(given.get("timezone")),
            has_timezone=given.get("timezone") is not None,
            date_order=words.choice("date_order", DATE_ORDERS, "") or None,
            decimal=words.choice("decimal", DECIMAL_MARKS, "") or None,
            separator=_separator(given.get("separator")),
            quoting=words.choice("quoting", QUOTINGS, "") or None,
            encoding=_encoding(given.get("encoding")),
            sheet=given.get("sheet"),
            skip_bad_rows=bool(given.get("skip_bad_rows")),
            max_expansion=words.count("max_expansion", 10**15, MAX_EXPANSION),
            where=parse_where(given.get("where")),
        )
        options = replace(
            options,
            since_us=_time_us("--since", given.get("since"), options, options.since_us),
            until_us=_time_us("--until", given.get("until"), options, options.until_us),
        )
        if options.since_us >= options.until_us:
            raise InputError(f"{options.spelled_span} is an empty span. Make --until the later.")
        return options


def recorded_reading(options: Mapping[str, Any]) -> dict[str, str | bool | list[str]]:
    """Those of these valid options that `explain` needs again, as the command line spells them."""
    where, zone = options.get("where") or [], options.get("timezone")
    zone = str(getattr(zone, "zone", zone) or "")
    spelled = {name: options.get(name) for name in _RECORDED} | {
        "columns": ",".join(_columns(options.get("columns")) or ()),
        "fields": ",".join(map("=".join, parse_fields(options.get("fields")).items())),
        "names": str(Naming.parse(options.get("names"))),
        "where": [where] if isinstance(where, str) else list(where),
        "timezone": zone_named(zone) and zone,
    }
    return {name: value for name, value in spelled.items() if value}


def is_now(given: object) -> bool:
    return isinstance(given, str) and given.strip().lower() == "now"


def _time_us(flag: str, given: object, options: ReadOptions, default_us: int) -> int:
    """It is read as the log's times are, in their unit and zone."""
    if given is None:
        return default_us
    if is_now(given):
        return to_us(datetime.now(UTC))
    from stream_dense.rows.scalars import BadValueError, time_us_from

    try:
        return time_us_from(given, options.time_unit, options.timezone)
    except BadValueError:
        wanted = "a time such as 2026-03-01 or 2026-03-01T12:00:00Z, an epoch number, or now"
        raise _refusal(flag, given, wanted) from None


def _refusal(flag: str, given: object, wanted: str) -> InputError:
    return InputError(f"{flag} cannot be {quoted(given)}. Give {wanted}.")


def parse_fields(
    given: str | Mapping[str, str] | None, roles: Sequence[str] = ROLES
) -> dict[str, str]:
    """The role-to-name mapping in `time=ts,source=from,target=to`."""
    if not given:
        return {}
    if isinstance(given, str):
        pairs = [part.partition("=")[::2] for part in given.split(",")]
    else:
        pairs = list(given.items())
    fields = {_role(role): str(name).strip() for role, name in pairs}
    distinct = len(set(fields.values()) - {""}) == len(pairs)
    if not distinct or not fields.keys() <= set(roles):
        wanted = f"each of {', '.join(roles)} at most one name of its own"
        raise _refusal("--fields", given, f"{wanted}, as in time=ts,source=from,target=to")
    if "members" in fields and fields.keys() & {*SCOPES, *SCOPES.values()}:
        raise InputError("--fields members= takes the place of source and target. Leave them out.")
    if "date" in fields and "time" not in fields:
        fields["time"] = fields.pop("date")
    return fields


def _role(given: object) -> str:
    """`amount` is another name for `weight`."""
    role = str(given).strip().lower()
    return "weight" if role == "amount" else role


def _columns(given: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    words = given.split(",") if isinstance(given, str) else given
    columns = tuple(map(_role, words))
    used = [word for word in columns if word != "_"]
    ends = sorted(word for word in used if word in ("source", "target", "members"))
    are_known = len(set(used)) == len(used) and set(used) <= set(ROLES)
    if not are_known or ends not in (["source", "target"], ["members"]):
        raise InputError(
            f"--columns cannot be {quoted(','.join(columns))}. List source, target and any of "
            "time, date, zone, weight, graph, source_scope and target_scope once each, in the "
            "file's order; _ skips a column. members can replace both names. To choose columns by "
            "their header, use --fields."
        )
    return tuple("time" if word == "date" and "time" not in used else word for word in columns)


def _separator(given: str | None) -> str | None:
    if given is None:
        return None
    mark = SEPARATORS.get(given.lower(), "\t" if given == r"\t" else given)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise _refusal("--separator", given, f"{', '.join(SEPARATORS)} or one punctuation mark")
    return mark


def _encoding(given: str | None) -> str | None:
    if given is None:
        return None
    try:
        "a".encode(given)
        return codecs.lookup(given).name
    except (LookupError, ValueError):
        raise _refusal("--encoding", given, "a name such as utf-8, utf-16 or cp1252") from None


def _zone(given: str | tzinfo | None) -> tzinfo:
    # A pytz zone gives wrong offsets unless asked in its own way, so only its name is taken.
    given = getattr(given, "zone", None) or given
    if isinstance(given, tzinfo):
        return given
    zone = UTC if given is None else zone_named(given)
    if zone is None:
        wanted = "a name such as Europe/Paris, or an offset such as +05:30"
        raise _refusal("--timezone", given, wanted)
    return zone


@lru_cache(maxsize=1024)
def zone_named(name: str) -> tzinfo | None:
    """The zone of a place, or an offset."""
    if name.upper() in ("UTC", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name) if _PLACE.fullmatch(name) else None
    except (KeyError, ValueError, OSError):
        return None
