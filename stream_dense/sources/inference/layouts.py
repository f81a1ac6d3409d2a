"""Finding where a table of text starts: its titles, its header and its first row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from stream_dense.notation.text import quoted
from stream_dense.rows.dates import is_clock
from stream_dense.sources.cells import Layout
from stream_dense.sources.inference import headers
from stream_dense.sources.inference.profiles import Profile, is_time
from stream_dense.sources.inference.roles import layout_of
from stream_dense.sources.origin import Origin

HEAD_ROWS = 100

TextRow = Sequence[str]

# Split by the wrong separator, a row has its time inside a longer cell.
_INNER_TIME = re.compile(r"\d{9}|\d\d:\d\d:\d\d")
_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+[a-z_]+\s*")


def commonest_width(rows: Sequence[TextRow]) -> int:
    """Of two widths that are as common, the greater."""
    return max(Counter(map(len, rows)).items(), key=lambda item: item[::-1])[0]


def find_layout(
    rows: Sequence[TextRow], comments: Sequence[str], origin: Origin
) -> tuple[Layout, int]:
    """The layout of sampled rows of text, and how many of them are titles or the header."""
    at = find_header(rows, origin)
    header, start = (rows[at], at + 1) if at is not None else _unknown_header(rows, origin)
    body = rows[start:]
    width = commonest_width(body) if body else len(header or ())
    body = [row for row in body if len(row) == width and row != header]
    written_header = header
    above = rows[: start if header is None else start - 1]
    has_summary = at and (_names_under(rows[at], above) or find_header(above, origin) is not None)
    if above and (header is None or (has_summary and not origin.options.fields)):
        title = quoted(" ".join(above[-1]))
        origin.warn("title", f"{title} was skipped as a title. If it is a row, correct it.")
    if header is None and comments:
        header = _header_in(comments, width, origin)
    if header is not None and body and not origin.options.columns:
        header = _fitted(header, body, origin)
        width = max(width, len(header))
    columns = [Profile([row[at] if at < len(row) else "" for row in body]) for at in range(width)]
    konect = next(filter(None, map(_KONECT.fullmatch, comments)), None)
    layout = layout_of(header, columns, origin, third_is_weight=konect is not None)
    if konect and konect[1] == "bip":
        layout = replace(layout, two_kinds="the comment '% bip'")
    _review_sample(layout, columns, origin)
    return replace(layout, written_header=written_header), start


def _review_sample(layout: Layout, columns: Sequence[Profile], origin: Origin) -> None:
    """What a title may have done to the names."""
    if layout.folders.keys() & {"source", "target"}:
        return
    ends = [columns[layout.positions[role]].cells[:HEAD_ROWS] for role in ("source", "target")]
    are_numbers = [all(map(str.isdigit, cells)) for cells in zip(*ends, strict=True)]
    if not layout.header and len(are_numbers) > 5 and all(are_numbers[1:]) and not are_numbers[0]:
        names = f"{quoted(ends[0][0])} and {quoted(ends[1][0])}"
        origin.warn("title", f"{names} were read as names. If they are a title, start it with #.")


def find_header(rows: Sequence[TextRow], origin: Origin) -> int | None:
    """The row whose words name the columns. Above it there may be a summary, but no data."""
    asked, found = {headers.one_line(name).casefold() for _, name in origin.options.fields}, None
    for at, row in enumerate(rows[:HEAD_ROWS]):
        if asked and asked <= {headers.one_line(cell).casefold() for cell in row}:
            return at
        are_values = all if found is None else any
        if len(row) < 2 or are_values(is_time(cell) for cell in row[:20] if cell):
            continue
        times, below = headers.columns_named("time", tuple(row)), rows[at + 1 :]
        has_time = any(is_time(cell) or _INNER_TIME.search(cell) for cell in row)
        is_doubtful = not times and (found is not None or has_time)
        if is_doubtful or not (ends := _ends_of(row)) or (not times and _recurs(row, ends, below)):
            continue
        above = _names_under(row, rows[:at])
        above |= set() if found is None else _names_under(rows[found], rows[found + 1 : at])
        # A summary has a heading, and fewer names than the log below it, and other ones.
        if above and (
            _names_under(row, rows[:1])
            or len(above) >= len(names := _names_under(row, below))
            or not above.isdisjoint(names)
            or (found is not None and row == rows[found])
        ):
            break
        found = at
    return found


def _ends_of(header: TextRow) -> list[int]:
    return [end for p in headers.pairs_named(tuple(header))[:1] for end in (p.source, p.target)]


def _names_under(header: TextRow, rows: Sequence[TextRow]) -> set[str]:
    """The nodes of those rows that would be data under this header."""
    ends, times = _ends_of(header), headers.columns_named("time", tuple(header))[:1]
    full = (row for row in rows if len(row) == len(header) and all(row[end] for end in ends))
    timed = (row for row in full if all(is_time(row[at]) or is_clock(row[at]) for at in times))
    return {row[end] for row in timed for end in ends}


def _recurs(row: TextRow, positions: Sequence[int], below: Sequence[TextRow]) -> bool:
    """Whether the row's words are names further down, so that it is data."""
    words = {row[at] for at in positions if row[at]}
    return any(other != row and not words.isdisjoint(other) for other in below)


def _unknown_header(rows: Sequence[TextRow], origin: Origin) -> tuple[TextRow | None, int]:
    """Above the data there may be titles, and a header in words that we do not know."""
    width = commonest_width(rows)
    full = [row for row in rows if len(row) == width]
    lower = full[len(full) // 2 :]
    columns = [Profile([row[at] for row in lower]) for at in range(width)]
    typed = [at for at, column in enumerate(columns) if column.is_numeric or column.is_date]
    if (given := origin.options.columns) and "time" in given[:width]:
        typed = [given.index("date" if "date" in given[:width] else "time")]
    header = None
    for at, row in enumerate(rows[:HEAD_ROWS]):
        filled = [cell for cell in row if cell.strip()]
        if len(row) == width and len(filled) > max(1, width - 3):
            is_numbering = filled == [str(number) for number in range(len(filled))]
            if is_numbering and at == 0 and any(column.is_moment for column in columns):
                return row, 1  # pandas' default header
            if not typed or any(is_time(row[position]) for position in typed):
                return header, at
            has_digits = any(row[position].strip()[:1].isdigit() for position in typed)
            if has_digits or any(map(is_time, row)) or _recurs(row, range(width), rows[at + 1 :]):
                return header, at
            header = row
        elif header or all(map(is_time, filled)) or _recurs(row, range(len(row))[:2], full):
            return header, at
    return None, 0


def _header_in(comments: Sequence[str], width: int, origin: Origin) -> TextRow | None:
    """SNAP names its columns in a comment."""
    for comment in reversed(comments[-5:]):
        for text in (comment.lstrip("#%/ \t"), comment):
            between = r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", text) else " +"
            words = re.split(between, text.strip())
            if len(words) == width and find_header([words], origin) is not None:
                return words
    return None


def _fitted(header: TextRow, body: Sequence[TextRow], origin: Origin) -> TextRow:
    """A header may be shorter than its rows, but only in ways that leave no doubt."""
    surplus = len(body[0]) - len(header)
    if surplus <= 0 or not any(cell.strip() for row in body for cell in row[len(header) :]):
        return header
    if surplus == 1 and Profile([row[0] for row in body]).counts_rows:
        # R leaves the row names out of the header.
        return header if headers.columns_named("time", tuple(header)) == [0] else ["", *header]
    # Unless the last column is a list, every row is then reported as too wide.
    return [*header, *[""] * surplus] if re.search("(?i)feature|list", header[-1]) else header
