"""How text splits into records, which may span lines, and how a record splits into fields."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, compress

from stream_dense.sources.inference.layouts import commonest_width, find_header
from stream_dense.sources.inference.profiles import Profile
from stream_dense.sources.origin import Origin

BLANKS = " \t"
MAX_RECORD_SIZE = 16 << 20
MARKERS = ("#", "%", "//")
# Unlike "#tag", these cannot be the start of a name in a file with no header.
PLAIN_COMMENT = re.compile(r"[ \t]*(?:[#%]+|//)(?:[ \t]|$)|%%MatrixMarket")
# Zeek's logs, and web servers' in the W3C format, name their columns among other directives.
FIELDS_DIRECTIVE = re.compile(r"#fields(?:[\t,;|]|: *| (?=ts ))", re.IGNORECASE)

# A date and its clock, unquoted, in a file that spaces separate.
_SPACED_TIME = re.compile(
    r"(?<![^ \t\n])(\[?\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) +(\d\d?:\d\d[\d:.,Z+-]*"
    r"(?: [AP]M)?(?: [+-]\d\d:?\d\d| UTC)?\]?)(?![^ \t\n])"
)


@cache
def _patterns(separator: str, quoting: str | None) -> list[re.Pattern[str]]:
    """Of a record, a field, what to mask, and an escape. `.+` takes what is left open."""
    mark, pad, run = (BLANKS, "", "+") if separator == " " else (re.escape(separator), " ", "")
    slash, escape = (r"\\", r"|\\.") if quoting == "backslash" else ("", "")
    inside = rf'[^"{slash}]*+(?:(?:""{escape})[^"{slash}]*+)*+'
    bare = rf"(?:[^{mark}\n\\]++|\\.)*+" if escape else rf"[^{mark}\n]*+"
    opening, closing = rf'[\0{pad}]*+"', rf'"[\0{pad}]*+(?![^{mark}\n])'
    field = rf"(?>{opening}{inside}{closing}|(?!{opening}{inside}\Z){bare})"
    patterns = (
        rf"({field}(?:[{mark}]{field})*+)\n|.+",
        rf"(?:{opening}({inside}){closing}|(?!{opening}{inside}\Z)({bare}))[{mark}\n]{run}|(.+)",
        rf"(?<![^{mark}]){opening}{inside}{closing}{escape}",
        rf'\\([\\"\n{mark}])|"(")',
    )
    return [re.compile(pattern, re.DOTALL) for pattern in patterns]


def by_line(records: Sequence[str], first_line: int) -> dict[int, str]:
    """Those that are not empty, by the line that each starts on."""
    lines = accumulate([record.count("\n") + 1 for record in records], initial=first_line)
    return dict(compress(zip(lines, records, strict=False), records))


@dataclass(slots=True)
class Dialect:
    """A separator of " " means runs of blanks. Blanks beside others count unless `is_padded`.

    `quoting` is as in the option. Until the text has shown it, it is None, and works as "double".
    """

    separator: str
    quoting: str | None
    is_padded: bool = False
    has_spaced_times: bool = False

    def records(self, text: str, is_last: bool) -> tuple[list[str], str]:
        """The records in these lines, and the start of one that goes on after them."""
        if not self.quoting and re.search(rf'\\["\n{re.escape(self.separator)}]', text):
            return self._settle_quoting(text, is_last)
        if self._is_plain(text):
            return text.split("\n")[:-1], ""
        *records, _ = _patterns(self.separator, self.quoting)[0].findall(text + " ")
        rest = text[sum(map(len, records)) + len(records) :]
        is_unclosed = is_last or len(rest) > MAX_RECORD_SIZE
        return (records + rest.split("\n")[:-1], "") if is_unclosed else (records, rest)

    def _settle_quoting(self, text: str, is_last: bool) -> tuple[list[str], str]:
        """A backslash is an escape only if that leaves fewer lines in irregular records."""
        backslash, double = replace(self, quoting="backslash"), replace(self, quoting="double")
        escaped, held = backslash.records(text, is_last)
        plain, rest = double.records(text.removesuffix(held), is_last)
        if gain := double._irregular_lines(plain) - backslash._irregular_lines(escaped):
            self.quoting = "backslash" if gain > 0 else "double"
        return (escaped, held) if gain > 0 else (plain, rest + held)

    def _irregular_lines(self, records: Sequence[str]) -> int:
        """How many lines are in records that have a stray quote or an unusual width."""
        masks = [(r, self._masked(r)) for r in records if r.strip() and not PLAIN_COMMENT.match(r)]
        widths = [(r, 0 if '"' in mask else mask.count(self.separator) + 1) for r, mask in masks]
        usual = dict(Counter(width for _, width in widths if width).most_common(1))
        return sum(record.count("\n") + 1 for record, width in widths if width not in usual)

    def _is_plain(self, text: str) -> bool:
        if '"' in text:
            return self.quoting == "none"
        return self.quoting != "backslash" or "\\" not in text

    def _masked(self, record: str) -> str:
        """The record with an x for each quoted field and each escape."""
        pattern = _patterns(self.separator, self.quoting)[2]
        return record if self._is_plain(record) else pattern.sub("x", record)

    def split(self, record: str) -> list[str]:
        """The fields. There are none if a quote is still open."""
        if self.separator == " ":
            record = self.with_times_quoted(record.lstrip(BLANKS))
        if self._is_plain(record):
            if self.separator == " ":
                return [field for field in record.replace("\t", " ").split(" ") if field]
            fields = record.split(self.separator)
            return [field.strip(BLANKS) for field in fields] if self.is_padded else fields
        _, field, _, escape = _patterns(self.separator, self.quoting)
        found, blanks = field.findall(record + "\n"), BLANKS * self.is_padded
        if found[-1][2]:
            return []
        if self.quoting == "backslash":
            return [escape.sub(r"\1\2", inside or bare.strip(blanks)) for inside, bare, _ in found]
        return [inside.replace('""', '"') or bare.strip(blanks) for inside, bare, _ in found]

    def with_times_quoted(self, text: str) -> str:
        return _SPACED_TIME.sub(r'"\1 \2"', text) if self.has_spaced_times else text

    def fit(self, records: Sequence[str], origin: Origin) -> tuple[bool, ...]:
        """Take on the habits of a sample. Returns how well it splits, to be compared in order."""
        records = list(
            filter(self.split, [*records[:120], *records[120 :: len(records) // 60 + 1]])
        )
        if not (rows := list(map(self.split, records))):
            return ()
        header, masks = find_header(rows, origin), list(map(self._masked, records))
        start = 0 if header is None else min(header + 1, len(rows) - 1)
        if self.separator != " ":
            # Padding is a habit of the whole file. Blanks round a few names are part of them.
            padded = [any(cell != cell.strip(BLANKS) for cell in self.split(m)) for m in masks]
            is_habit = sum(padded[start:]) >= 0.9 * len(padded[start:])
            self.is_padded = is_habit or (header is not None and padded[header])
        elif self.quoting != "none" and "date" not in (origin.options.columns or ()):
            names_both = header is not None and len(rows[header]) == commonest_width(rows[start:])
            self.has_spaced_times = not names_both and any(map(_SPACED_TIME.search, masks))
        width = commonest_width(body := list(map(self.split, records[start:])))
        full = [row for row in body if len(row) == width]
        columns = [Profile(column) for column in list(zip(*full, strict=True))[:20]]
        is_table = width > 1 and 2 * len(full) >= len(body)
        # By any other separator, the lines of a tall cell could pass for a header or a table.
        has_tall_cells = "\n" in "".join(map("".join, full)) and '"' not in "".join(masks)
        return (
            is_table and has_tall_cells,
            header is not None,
            is_table,
            is_table and all(c.is_numeric and "," not in c.cells[-1] for c in columns),
            width > 2 and any(column.is_numeric or column.is_date for column in columns),
        )
