"""Tables whose columns have types: Parquet files, and Arrow tables in memory."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa

from stream_dense.logs.files import Allowance
from stream_dense.logs.guessing import Profile
from stream_dense.logs.layouts import layout_of
from stream_dense.logs.source import Cells, Layout, Source

BATCH_ROWS = 65_536

_PROFILED_ROWS = 200


def read_parquet(stream: Any, source: Source, allowance: Allowance) -> Iterator[Cells]:
    import pyarrow.parquet

    source.row_word = "row"
    try:
        file = pyarrow.parquet.ParquetFile(stream)
        groups = range(file.num_row_groups)
        allowance.spend(sum(file.metadata.row_group(group).total_byte_size for group in groups))
        head = next(file.iter_batches(_PROFILED_ROWS, use_threads=False), None)
        if head is None:
            return
        layout, first_row = layout_of_batch(head, source), 1
        names = {role: head.schema.names[at] for role, at in layout.positions.items()}
        for batch in file.iter_batches(BATCH_ROWS, columns=list(names.values()), use_threads=False):
            columns = {role: batch[name] for role, name in names.items()}
            yield Cells(layout, columns, range(first_row, first_row + len(batch)))
            first_row += len(batch)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise source.error(
            f"the Parquet file is cut off or damaged ({str(error).splitlines()[0]}). Write it again."
        ) from None


def layout_of_batch(batch: Any, source: Source) -> Layout:
    columns = [Profile(texts_of(column[:_PROFILED_ROWS])) for column in batch.columns]
    return layout_of(batch.schema.names, columns, source)


def texts_of(column: Any) -> Sequence[str]:
    with suppress(pa.ArrowException):
        return [text or "" for text in column.cast(pa.string()).to_pylist()]
    return [""] * len(column)
