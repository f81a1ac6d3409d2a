"""Workbooks. A sheet's cells are spelled as text, and then read as any other table is."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from stream_dense.errors import LimitError
from stream_dense.notation.text import quoted
from stream_dense.sources.cells import Cells
from stream_dense.sources.formats.files import DAMAGE
from stream_dense.sources.formats.splitting import cells_of_rows
from stream_dense.sources.inference.layouts import HEAD_ROWS, find_header, find_layout
from stream_dense.sources.inference.profiles import sample_positions
from stream_dense.sources.origin import Origin

MAX_SHEET_CELLS = 100_000_000

_BATCH_ROWS = 50_000
_LAST_CELL = re.compile(r'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"')


def read_workbook(stream: Any, origin: Origin) -> Iterator[Cells]:
    _check_extent(stream, origin)
    try:
        with CalamineWorkbook.from_filelike(stream) as workbook:
            sheet = _choose_sheet(workbook, origin)
            grid = sheet.to_python(skip_empty_area=False) if sheet else []
    except CalamineError as error:
        raise origin.error(
            f"the workbook is damaged or locked ({error}). Save it again, with no password."
        ) from None
    origin.row_word = "row"
    numbered = [(line, row) for line, row in enumerate(_spelled(grid), 1) if "".join(row).strip()]
    if not numbered:
        return
    sampled = sample_positions(len(numbered))
    layout, start = find_layout([numbered[at][1] for at in sampled], [], origin)
    numbered = [
        (number, row)
        for number, row in numbered[start:]
        if row != layout.written_header and (any(row[1:]) or not row[0].startswith(("#", "%")))
    ]
    for first in range(0, len(numbered), _BATCH_ROWS):
        yield cells_of_rows(layout, dict(numbered[first : first + _BATCH_ROWS]))


def _check_extent(stream: Any, origin: Origin) -> None:
    """A sheet is loaded as a full grid, so one stray cell far from the rest could fill memory."""
    with suppress(*DAMAGE, RuntimeError), zipfile.ZipFile(stream) as archive:
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as sheet:
                corner = _LAST_CELL.search(sheet.read(4096).decode(errors="replace"))
            if corner is None:
                continue
            letters = reversed(corner[1].encode())
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters))
            if width * int(corner[2]) > MAX_SHEET_CELLS:
                raise LimitError(
                    f"{origin.name}: a sheet reaches to cell {corner[1]}{corner[2]}, over the "
                    f"limit of {MAX_SHEET_CELLS:,} cells. Delete stray cells, or export it as CSV."
                )
    stream.seek(0)


def _spelled(grid: list[list[Any]]) -> Iterator[list[str]]:
    """A spreadsheet holds 7 as 7.0."""
    for row in grid:
        yield [
            str(int(cell) if type(cell) is float and cell.is_integer() else cell) for cell in row
        ]


def _choose_sheet(workbook: Any, origin: Origin) -> Any:
    """The sheet that was named, or the only one with cells, or the only one with a header."""
    wanted, names = origin.options.sheet, workbook.sheet_names
    if wanted is not None:
        matching = [name for name in names if name.casefold() == wanted.casefold()]
        if not matching:
            listed = quoted(", ".join(names), 200)
            raise origin.error(
                f"no sheet is called {quoted(wanted)}. Give --sheet one of {listed}."
            )
        return workbook.get_sheet_by_name(matching[0])
    sheets = [sheet for sheet in map(workbook.get_sheet_by_name, names) if sheet.height]
    if len(sheets) < 2:
        return sheets[0] if sheets else None
    heads = [list(_spelled(sheet.to_python(nrows=HEAD_ROWS))) for sheet in sheets]
    logs = [
        s for s, head in zip(sheets, heads, strict=True) if find_header(head, origin) is not None
    ]
    if len(logs) != 1:
        listed = quoted(", ".join(sheet.name for sheet in logs or sheets), 200)
        raise origin.error(f"several sheets could hold the log. Give --sheet one of {listed}.")
    origin.warn("sheet", f"only the sheet {quoted(logs[0].name)} was read. --sheet names another.")
    return logs[0]
