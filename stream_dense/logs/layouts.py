"""Finding a table's header and its layout, from the options, the header's words or the values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from stream_dense.errors import InputError
from stream_dense.logs import headers
from stream_dense.logs.guessing import Profile, guess_positions, is_time, number_in
from stream_dense.logs.source import Layout, Source
from stream_dense.text import counted, quoted

HEAD_ROWS = 100
SAMPLE_ROWS = 2000
# Enough to tell a column's kind, where its name says the rest.
PROFILED_ROWS = 50

Row = Sequence[str]

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+[a-z_]+\s*")


def sample_positions(count: int) -> list[int]:
    """The first rows, and others spread evenly over the rest."""
    first = min(count, SAMPLE_ROWS // 4)
    return [*range(first), *range(first, count, count // SAMPLE_ROWS + 1)]


def commonest_width(rows: Sequence[Row]) -> int:
    """Of two widths that are as common, the greater."""
    return max(Counter(map(len, rows)).items(), key=lambda item: item[::-1])[0]


def find_layout(rows: Sequence[Row], comments: Sequence[str], source: Source) -> tuple[Layout, int]:
    """The layout of sampled rows of text, and how many of them are titles or the header."""
    at = find_header(rows, source)
    header, start = (rows[at], at + 1) if at is not None else _unknown_header(rows, source)
    body = rows[start:]
    width = commonest_width(body) if body else len(header or ())
    body = [row for row in body if len(row) == width and row != header]
    if header is None and comments:
        header = _header_in(comments, width, source)
    if header is not None and body and not source.options.columns:
        header = _fitted(header, body, source)
        width = max(width, len(header))
    columns = [Profile([row[at] if at < len(row) else "" for row in body]) for at in range(width)]
    konect = next(filter(None, map(_KONECT.fullmatch, comments)), None)
    layout = layout_of(header, columns, source, third_is_weight=konect is not None)
    if konect and konect[1] == "bip":
        layout = replace(layout, two_kinds="the comment '% bip'")
    return layout, start


def find_header(rows: Sequence[Row], source: Source) -> int | None:
    """The first row whose words name the columns, with no data above it."""
    fields = dict(source.options.fields)
    for at, row in enumerate(rows[:HEAD_ROWS]):
        words = {cell.strip().casefold() for cell in row}
        if fields and all(name.casefold() in words for name in fields.values()):
            return at
        if len(row) < 2 or all(not cell or is_time(cell) for cell in row[:20]):
            continue
        claims = headers.roles_named(tuple(row)).claims
        if "source" not in claims or "target" not in claims:
            continue
        ends = claims["source"][0], claims["target"][0]
        if "time" not in claims and (any(map(is_time, row)) or _recurs(row, ends, rows[at + 1 :])):
            continue
        for above in rows[:at]:
            is_full = len(above) == len(row) and all(above[end] for end in ends)
            if is_full and all(is_time(above[time]) for time in claims.get("time", ())[:1]):
                return None
        return at
    return None


def _recurs(row: Row, positions: Sequence[int], below: Sequence[Row]) -> bool:
    """Whether the row's words are names further down, so that it is data."""
    words = {row[at] for at in positions if row[at]}
    return any(other != row and not words.isdisjoint(other) for other in below)


def _unknown_header(rows: Sequence[Row], source: Source) -> tuple[Row | None, int]:
    """Above the data there may be titles, and a header in words that we do not know."""
    width = commonest_width(rows)
    full = [row for row in rows if len(row) == width]
    lower = full[len(full) // 2 :]
    columns = [Profile([row[at] for row in lower]) for at in range(width)]
    typed = [at for at, column in enumerate(columns) if column.is_numeric or column.is_date]
    if (given := source.options.columns) and "time" in given[:width]:
        typed = [given.index("date" if "date" in given[:width] else "time")]
    header = None
    for at, row in enumerate(rows[:HEAD_ROWS]):
        filled = [cell for cell in row if cell.strip()]
        if len(row) == width and len(filled) > max(1, width - 3):
            is_numbering = filled == [str(number) for number in range(len(filled))]
            if is_numbering and at == 0 and any(c.is_epoch or c.is_date for c in columns):
                return row, 1  # pandas' default header
            if not typed or any(is_time(row[position]) for position in typed):
                return header, at
            has_digits = any(row[position].strip()[:1].isdigit() for position in typed)
            if has_digits or any(map(is_time, row)) or _recurs(row, range(width), rows[at + 1 :]):
                return header, at
            header = row
        elif header or all(map(is_time, filled)) or _recurs(row, range(len(row))[:2], full):
            return header, at
    return (header, len(rows)) if len(rows) <= HEAD_ROWS else (None, 0)


def _header_in(comments: Sequence[str], width: int, source: Source) -> Row | None:
    """SNAP names its columns in a comment."""
    for comment in reversed(comments[-5:]):
        for text in (comment.lstrip("#%/ \t"), comment):
            words = re.split(
                r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", text) else " +", text.strip()
            )
            if len(words) == width and find_header([words], source) is not None:
                return words
    return None


def _fitted(header: Row, body: Sequence[Row], source: Source) -> Row:
    """A header may be shorter than its rows, but only in ways that leave no doubt."""
    surplus = len(body[0]) - len(header)
    if surplus <= 0 or not any(cell.strip() for row in body for cell in row[len(header) :]):
        return header
    if surplus == 1 and Profile([row[0] for row in body]).counts_rows:
        if headers.roles_named(tuple(header)).claims.get("time") != [0]:
            return ["", *header]  # R leaves the row names out of the header.
    elif re.search("feature|list", header[-1], re.IGNORECASE):
        return [*header, *[""] * surplus]
    # Every row is then reported as too wide.
    return header


def layout_of(
    header: Row | None, columns: Sequence[Profile], source: Source, third_is_weight: bool = False
) -> Layout:
    """The options decide first, then the header, then the values."""
    options, two_kinds, width = source.options, None, len(columns)
    if options.columns:
        positions = {role: at for at, role in enumerate(options.columns) if role != "_"}
        if max(positions.values()) >= width:
            raise source.error(
                f"--columns lists {len(options.columns)} columns, but the rows have {width}. "
                "Correct it, or give --separator."
            )
    elif header is not None:
        positions, width = _by_header(header, columns[: len(header)], source), len(header)
    elif options.fields:
        raise source.error("no header has the names in --fields. Check them, or use --columns.")
    else:
        positions = _by_values(columns, source, third_is_weight)
    if "date" in positions and "time" not in positions:
        positions["time"] = positions.pop("date")

    unit, time = options.time_unit, positions.get("time")
    if header is not None and max(positions.values()) < len(header):
        ends = header[positions["source"]], header[positions["target"]]
        if headers.roles_named(ends).two_kinds:
            two_kinds = f"the header, with {quoted(ends[0])} and {quoted(ends[1])},"
        if unit is None and time is not None and not columns[time].is_epoch:
            unit = headers.unit_named(header[time])
    is_compact = unit is None and time is not None and columns[time].is_compact_date
    return Layout(positions, width, header, unit, is_compact, two_kinds)


def _by_header(header: Row, columns: Sequence[Profile], source: Source) -> dict[str, int]:
    def unclear(cause: str) -> InputError:
        return source.error(
            f"{cause} in {quoted(', '.join(header), 120)}. Name the columns, as in "
            "--fields time=ts,source=from,target=to, or give their order with --columns."
        )

    try:
        positions = headers.positions_of(dict(source.options.fields), header)
    except InputError as error:
        raise source.error(str(error)) from None
    for role, claims in headers.roles_named(tuple(header)).claims.items():
        claims = [at for at in claims if at not in positions.values()]
        if role in positions or not claims:
            continue
        if len(claims) > 1 and (role != "weight" or source.wants_weights):
            raise unclear(f"several columns could be the {role}")
        positions[role] = claims[0]

    def unclaimed() -> list[int]:
        return [
            at
            for at, word in enumerate(header)
            if at not in positions.values() and not headers.names_a_row_number(word)
        ]

    if "time" not in positions:
        times = [at for at in unclaimed() if columns[at].is_date or columns[at].is_epoch]
        if len(times) == 1:
            positions["time"] = times[0]
    if "time" in positions and "date" not in positions:
        time = positions["time"]
        dates = [at for at in unclaimed() if columns[at].is_date or columns[at].is_compact_date]
        clocks = [at for at in unclaimed() if columns[at].is_clock]
        dates = [at for at in dates if headers.names_a_date(header[at])] or dates
        if columns[time].is_clock and len(dates) == 1:
            positions["date"] = dates[0]
        elif len(clocks) == 1 and not any(":" in cell for cell in columns[time].cells[:50]):
            if columns[time].is_date or columns[time].is_compact_date:
                positions |= {"date": time, "time": clocks[0]}

    missing = [role for role in ("source", "target") if role not in positions]
    if missing and len(unclaimed()) == len(missing):
        positions |= dict(zip(missing, unclaimed(), strict=True))
    elif missing:
        guessed = guess_positions(columns, False) if len(header) == 3 and columns[0].cells else None
        if not guessed or not positions.items() <= guessed.items():
            raise unclear(f"it is not clear which column is the {' and the '.join(missing)}")
        return guessed
    if "time" not in positions:
        for at in unclaimed():
            if columns[at].is_numeric or columns[at].is_date or columns[at].is_clock:
                raise unclear(f"it is not clear whether {quoted(header[at])} is the time")
    return positions


def _by_values(columns: Sequence[Profile], source: Source, third_is_weight: bool) -> dict[str, int]:
    positions = guess_positions(columns, third_is_weight)
    if positions:
        return positions
    if source.earlier and source.earlier.width == len(columns):
        return dict(source.earlier.positions)
    first_row = quoted(" ".join(column.cells[0] for column in columns))
    if len(columns) < 2:
        raise source.error(
            f"the rows have one column, as in {first_row}. A log has a time, a source and a "
            "target. Check the file, or give --separator."
        )
    first = (
        "time,source,target" if number_in(columns[0].cells[0]) is not None else "source,target,_"
    )
    raise source.error(
        f"there is no header, and the {counted(len(columns), 'column')} of {first_row} can be read "
        f"in more than one way. Give their order, as in --columns source,target,time or {first}."
    )
