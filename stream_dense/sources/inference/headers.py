"""What the words of a header suggest about its columns. `roles.py` weighs that with the values."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted

_ITEMS = (
    "item|product|movie|film|song|track|artist|page|article|post|thread|forum|topic|tag|hashtag"
    "|merchant|shop|store|business|device|venue|location|book|paper|repo|video|ad|url|domain|group"
)
_PEOPLE = "user|customer|client|buyer|account|card|author|person|member|reviewer|visitor"
_PARTNERS = (
    f"counterparty|counterpart|other(?:party|{_PEOPLE})|peer|partner|friend"
    "|(?:reply|replied|sent|paid)to"
)
# Each pair names a source and its target.
_PAIRS = (
    ("source", "target"),
    ("source|src|origin|orig", "dst|dest|destination|tgt|trg|target|sink"),
    ("from", "to"),
    ("sender", "receiver|recipient"),
    ("caller", "callee|called"),
    ("payer|debtor", "payee|creditor|beneficiary"),
    ("buyer", "seller"),
    ("follower", "followee|followed"),
    ("rater|trustor", "ratee|trustee"),
    ("ego", "alter"),
    ("head", "tail"),
    ("von|absender|quelle", "an|nach|empfänger|ziel"),
    ("origen", "destino"),
    ("idorigh", "idresph"),  # Zeek
    ("u", "v"),
    ("i", "j"),
    ("u", "i"),
)
_RARER_PAIRS = (
    ("calling|caller|originating", "called|dialed|dialled|receiving|terminating"),
    ("aparty|anumber|anum|amsisdn", "bparty|bnumber|bnum|bmsisdn"),
    ("orig|originator|initiator", "resp|responder|beneficiary"),
    ("sending|remitter", "receiving|beneficiary"),
    ("ani", "dnis"),
    ("cip", "sip"),
    ("txhosts", "rxhosts"),
    *_PAIRS[1:5],
)
_GENERIC = "id|node|vertex|name|user|account|acct|ip|address|addr|email|number|subreddit"
_RARER_GENERIC = f"{_GENERIC}|h|host|party|no|num|nr|phone|msisdn|iban|wallet|mac"
_NUMBERED = re.compile(
    rf"(node|vertex|id|n|v|p|player|party|agent|{_PEOPLE})(?:id)?([12ab])(?:id)?"
)
_UNITS = {"s": "s|sec|secs|seconds", "ms": "ms|millis|milliseconds", "us": "us|micros", "ns": "ns"}
_SUFFIX = f"(?:utc|{'|'.join(_UNITS.values())})?"
# Best first. Two columns on one line are a tie, which the user must break.
_RANKED = {
    "weight": ("weight", "w|wt|weights|edgeweight|gewicht", "value|amount|rating|score|reading"),
    "graph": ("graph", "graphid|graphname"),
}
# Search engines and APIs put a row's own keys inside one of these.
_WRAPPER = re.compile(r"^(?:_source|attributes|fields|properties)\.")
_ROW_NUMBERS = re.compile(r"|#|id|idx|index|row|no|unnamed\d*|indexlevel\d*")


class TimeWord(IntEnum):
    """How surely a column's name says that it is the time of the interaction. Surest first."""

    TIME = 0
    TIMESTAMP = 1
    DATETIME = 2
    DATE = 3
    START = 4
    STEP = 5
    SOME_TIME = 6
    UNKNOWN = 7
    ANOTHER_TIME = 8
    NO_TIME = 9


# These fit a whole name, with its punctuation taken out.
_TIME_NAMES = (
    "time",
    rf"t|(?:ts|time|timestamp|(?:unix|epoch|event)(?:ts|time|timestamp)?(?<!event)){_SUFFIX}",
    rf"(?:datetime|when|zeit|zeitstempel|(?:created|sent|occurred)(?:at|on)?){_SUFFIX}",
    "date|datum|fecha",
    "(?:start|contact|transaction|tx|creation|sent|log)(?:time|timestamp|date|datetime)",
    "tick|step|timestep|snapshot|day|week|year|frame|round",
)
# These fit any one word of a name.
_TIME_WORDS = (
    r"\w*(?:time|stamp|(?<!up)(?<!candi)date|datum|zeit)|ts|dt|tm|dttm|tod|at|on|epoch|timeset|clock|when"
    r"|fecha|hora|heure|day|week|month|quarter|period|start|started|begin|created|posted|sent"
    r"|hhm[mi](?:ss)?|hms"
)
_DURATIONS = (
    r"\w*(?:duration|dauer|latency|elapsed)\w*|dur|dur[ée]e|duraci[oó]n|len|length|delay|lag|rtt|ttl"
    r"|(?:talk|hold|wait|waiting|ring|air|run|up|idle|handle|handling|response|travel|wrap|total|avg"
    r"|dwell|queue)(?:time)?|spent|taken|billsec|hours|minutes|mins|age"
)
_OTHER_EVENTS = (
    r"(?:end|ended|stop|finish|finished|close|closed|until|last|first|prev|next|due|dob|born|since"
    r"|joined|(?:updat|modif|edit|delet|expir|birth|signup|regist|ingest|load|export|import|insert"
    r"|extract|index|crawl|scrap|settle|bill)[a-z]*)(?:time|date|ts|at)?"
)
_NO_TIMES = (
    r"\w*(?<!pa)(?<!val)id|\w*(?:number|num|nr|invoice|amount|bytes|code)|no|key|ref|reference|seq"
    r"|snowflake|ean|upc|isbn|case|booking|transaction"
    r"|serial|(?:order|ticket|receipt|doc|txn|tx|acct|account|phone)(?:no)?|tweet|status|msisdn|imsi"
    rf"|imei|ssn|sku|size|price|balance|count|{_PEOPLE}|{_ITEMS}"
)
_ZONES = r"(?:timezone|tz|zone)(?:id|name|code)?|zeitzone|(?:utc|gmt|tz)offset\w*|offset"
_QUALIFIERS = ("utc", "gmt", "local", "bucket", "bin", "slot")
_PARTS = {
    "year": "year|yr|yyyy|jahr",
    "month": "month|mon|monat",
    "day": "day|dd|dayofmonth|dom",
    "hour": "hour|hr|hh|h|hourofday|stunde|heure|hora",
    "minute": "minute|min|mi",
    "second": "second|sec|ss",
}


class Word(NamedTuple):
    """One column's name. `stem` is what it says besides being a time: 'call' for `call_date`."""

    time: TimeWord
    stem: str
    part: str | None
    is_date: bool
    is_duration: bool
    is_zone: bool
    is_utc: bool


class ColumnPair(NamedTuple):
    """Two columns that could be the source and the target. The least `doubt` is the best claim."""

    doubt: int
    source: int
    target: int
    two_kinds: bool = False


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", _WRAPPER.sub("", name[:100]).casefold())


def _words(name: str) -> list[str]:
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", _WRAPPER.sub("", name[:100]))
    return [word.casefold() for word in words if word]


@lru_cache(maxsize=4096)
def word_of(name: str) -> Word:
    plain, words = _plain(name), _words(name)

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    known = [rank for rank, pattern in enumerate(_TIME_NAMES) if re.fullmatch(pattern, plain)]
    last = [word for word in words if word not in _QUALIFIERS][-1:]
    part = next(
        (p for w in (plain, *last) for p, names in _PARTS.items() if re.fullmatch(names, w)), None
    )
    is_duration = not known and has(_DURATIONS)
    if known:
        time = TimeWord(known[0])
    elif has(_OTHER_EVENTS):
        time = TimeWord.ANOTHER_TIME
    elif is_duration:
        time = TimeWord.NO_TIME
    elif has(_TIME_WORDS) or part:
        time = TimeWord.SOME_TIME
    else:
        time = TimeWord.NO_TIME if has(_NO_TIMES) else TimeWord.UNKNOWN
    is_zone = any(re.fullmatch(_ZONES, w) for w in (plain, *words[-1:]))
    own = "|".join(
        (_ZONES, "timestamp|time|date|datum", *_QUALIFIERS, _PARTS[part] if part else "dt|tm|ts")
    )
    is_date = has(r"\w*(?:date|datum)|fecha|day|dt|month|period|yy\w*")
    return Word(
        time,
        re.sub(f"(?:{own})+$|^(?:date|time)", "", plain),
        part,
        is_date,
        is_duration,
        is_zone,
        has("utc|gmt"),
    )


@lru_cache(maxsize=256)
def columns_named(role: str, header: tuple[str, ...]) -> list[int]:
    """The columns with the best claim to be the weight, the graph or, by name alone, the time."""
    names = list(map(_plain, header))
    patterns = _TIME_NAMES if role == "time" else _RANKED[role]
    found = ([at for at, name in enumerate(names) if re.fullmatch(p, name)] for p in patterns)
    return next(filter(None, found), [])


def _ends(names: Sequence[str], stems: str, generic: str = _GENERIC) -> dict[int, str]:
    """The columns that have one of the stems, and what else each says: 'ip' for `src_ip`."""
    extra = "" if len(stems) == 1 else f"(?:{generic}){{0,3}}"
    pattern = re.compile(f"({extra})(?:{stems})({extra})")
    found = ((at, pattern.fullmatch(name)) for at, name in enumerate(names))
    return {at: match[1] + match[2] for at, match in found if match}


def _plainest(ends: Mapping[int, str]) -> list[int]:
    return [at for at, extra in ends.items() if not extra] or list(ends)


@lru_cache(maxsize=256)
def pairs_named(header: tuple[str, ...]) -> list[ColumnPair]:
    """Every pair that the names suggest, best first."""
    names = list(map(_plain, header))
    best: dict[tuple[int, int], ColumnPair] = {}
    for pair in sorted(_pairs(names)):
        if pair.source != pair.target:
            best.setdefault((pair.source, pair.target), pair)
    return list(best.values())


def _pairs(names: Sequence[str]) -> Iterator[ColumnPair]:
    paired: set[int] = set()
    for base, families, generic in ((0, _PAIRS, _GENERIC), (20, _RARER_PAIRS, _RARER_GENERIC)):
        for family in families:
            sources, targets = (_ends(names, stems, generic) for stems in family)
            for source, target in _product(list(sources), list(targets)):
                # `src_ip` goes with `dst_ip` better than `source` does.
                extras = sources[source], targets[target]
                doubt = 4 * (extras[0] != extras[1]) + 2 * (family != _PAIRS[0])
                is_plain = source in _plainest(sources) and target in _plainest(targets)
                paired |= {source, target}
                yield ColumnPair(base + doubt + (not is_plain), source, target)
    numbered = {m.groups(): at for at, name in enumerate(names) if (m := _NUMBERED.fullmatch(name))}
    for (stem, mark), at in numbered.items():
        second = numbered.get((stem, {"1": "2", "a": "b"}.get(mark)))
        if second is not None and f"{stem}3" not in names:
            yield ColumnPair(10, at, second)
    people, items = (_plainest(_ends(names, stems)) for stems in (_PEOPLE, _ITEMS))
    senders, receivers = ([at for at in half if at not in paired] for half in halves(tuple(names)))
    # Halves of different pairs, such as user and target, are as likely as user and item.
    partners = [at for at in receivers if at not in items]
    yield from (ColumnPair(20, *pair, two_kinds=True) for pair in _product(people, items))
    yield from (ColumnPair(20, *pair) for pair in _product(senders, partners))
    yield from (ColumnPair(30, *pair) for pair in _product(senders, items))
    yield from (
        ColumnPair(40, *pair) for pair in _product(_ends(names, "client"), _ends(names, "server"))
    )


def _product(sources: Iterable[int], targets: Iterable[int]) -> Iterator[tuple[int, int]]:
    """A header of thousands of like names must not give millions of pairs."""
    return product(islice(sources, 8), islice(targets, 8))


@lru_cache(maxsize=256)
def halves(header: tuple[str, ...]) -> tuple[list[int], list[int]]:
    """The columns named as a source, and those named as a target. A letter says too little."""
    names = list(map(_plain, header))
    families = [
        *(pair for pair in _PAIRS if len(pair[0]) > 1),
        (_PEOPLE, _ITEMS),
        ("calling", _PARTNERS),
    ]
    sources, targets = (
        {at for family in families for at in _plainest(_ends(names, family[side]))}
        for side in (0, 1)
    )
    return sorted(sources - targets), sorted(targets)


@lru_cache(maxsize=256)
def items_named(header: tuple[str, ...]) -> list[int]:
    """The columns named as what a person acts on, such as a page or a product."""
    return list(_ends(list(map(_plain, header)), _ITEMS))


def one_line(name: str) -> str:
    """A column's name as it is typed, though its cell may wrap it."""
    return " ".join(filter(None, map(str.strip, name.split("\n"))))


def positions_of(fields: Mapping[str, str], header: Sequence[str]) -> dict[str, int]:
    """The columns that --fields names. Case matters only where two columns differ by it."""
    positions, header = {}, list(map(one_line, header))
    for role, name in zip(fields, map(one_line, fields.values()), strict=True):
        found = [at for at, word in enumerate(header) if word == name]
        found = found or [at for at, w in enumerate(header) if w.casefold() == name.casefold()]
        if len(found) != 1:
            raise InputError(
                f"{'several columns are' if found else 'no column is'} called {quoted(name)}. "
                f"Check --fields against {quoted(', '.join(header), 200)}."
            )
        positions[role] = found[0]
    return positions


def unit_named(name: str) -> str | None:
    """The unit in a header such as `time_ms` or `Timestamp (s)`."""
    last = _words(name)[1:][-1:]
    return next((u for u, names in _UNITS.items() if last and last[0] in names.split("|")), None)


def names_a_timezone(name: str) -> bool:
    """Unlike `zone` and `offset`, these mean nothing else."""
    return "tz" in _words(name) or bool(
        re.search("timezone|zeitzone|^tz|(?:utc|gmt)offset", _plain(name))
    )


def names_an_id(name: str) -> bool:
    return re.search(rf"(?:{_GENERIC}|{_PEOPLE}|{_PARTNERS}|no)$", _plain(name)) is not None


def names_a_row_number(name: str) -> bool:
    return _ROW_NUMBERS.fullmatch(_plain(name)) is not None
