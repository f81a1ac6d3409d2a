"""Parquet files, read a batch at a time and only in the columns that are used."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from stream_dense.notation.text import printable, quoted
from stream_dense.rows.arrow import Column, texts_of
from stream_dense.sources.cells import Cells
from stream_dense.sources.formats.files import Allowance
from stream_dense.sources.inference import profiles
from stream_dense.sources.inference.roles import layout_of
from stream_dense.sources.origin import Origin
from stream_dense.sources.values.arrow_types import flattened, originals_in, plain

BATCH_ROWS = 65_536


def read_parquet(stream: Any, origin: Origin, allowance: Allowance) -> Iterator[Cells]:
    origin.row_word, origin.is_typed = "row", True
    try:
        file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
        groups = range(file.num_row_groups)
        allowance.spend(sum(file.metadata.row_group(group).total_byte_size for group in groups))
        head = next(file.iter_batches(profiles.SAMPLE_ROWS, use_threads=False), None)
        if not head:
            return
        head.validate(full=True)
        sampled = profiles.sample_positions(len(head), profiles.TYPED_ROWS)
        tops, header, samples = zip(*_columns(head), strict=True)
        found = [profiles.Profile([each[at] for at in sampled]) for each in map(texts_of, samples)]
        layout, first_row = layout_of(header, found, origin), 1
        wanted = list(dict.fromkeys(tops[at] for at in layout.positions.values()))
        for name in map(header.__getitem__, layout.positions.values()):
            if header.count(name) > 1:
                raise origin.error(f"several columns are called {quoted(name)}. Rename one.")
        read = None if origin.search else wanted
        for batch in file.iter_batches(BATCH_ROWS, columns=read, use_threads=False):
            batch.validate(full=True)
            named = {name: column for _, name, column in _columns(batch)}
            columns = {role: named[header[at]] for role, at in layout.positions.items()}
            lines = range(first_row, first_row + len(batch))
            yield Cells(layout, columns, lines, partial(originals_in, list(named), named.values()))
            first_row += len(batch)
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        cause = printable(str(error).partition("\n")[0])
        message = f"the Parquet file is cut off or damaged ({cause}). Write it again."
        raise origin.error(message) from None


def _columns(batch: Any) -> Iterator[tuple[str, str, Column]]:
    """Each column or nested field: the column that holds it, its own name, and its values."""
    for field, column in zip(batch.schema, batch.columns, strict=True):
        for name, values in flattened(field.name, plain(column, field.metadata)):
            yield field.name, name, values
