"""Checked rows as Arrow tables, and from there to batches of interactions.

Nothing here calls `pyarrow.array` or passes Arrow a Python scalar, since either imports pandas.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_dense.arrays import Int64s
from stream_dense.interactions import DEFAULT_GRAPH, Interactions


def number_array(numbers: Any) -> Any:
    numbers = np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("="))
    kind = pa.from_numpy_dtype(numbers.dtype)
    return pa.Array.from_buffers(kind, len(numbers), [None, pa.py_buffer(numbers)])


def text_array(texts: Sequence[str]) -> Any:
    whole = "".join(texts)
    sizes = map(len, texts if whole.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, np.int32)
    np.cumsum(np.fromiter(sizes, np.int32, len(texts)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(whole.encode())]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def text_bytes(texts: Any) -> tuple[bytes, Any]:
    """The UTF-8 of a string array end to end, and where each value starts and the last ends."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return data[int(starts[0]) : int(starts[-1])].to_pybytes(), starts - starts[0]


def times_of(rows: Any) -> Int64s:
    times_us: Int64s = np.concatenate([chunk.to_numpy() for chunk in rows["time"].chunks])
    return times_us


def in_time_order(rows: Any) -> Any:
    times_us = times_of(rows)
    if (times_us[1:] >= times_us[:-1]).all():
        return rows
    return rows.take(number_array(times_us.argsort(kind="stable")))


def concatenated(tables: Sequence[Any]) -> Any:
    """A weight or a graph that only some tables have is null in the others."""
    return pa.concat_tables(tables, promote_options="default")


def _numbered(*columns: Any) -> tuple[Any, Any]:
    """Each value's number, and the distinct values. Null is a value."""
    texts = pa.concat_arrays([chunk for column in columns for chunk in column.chunks])
    encoded = pc.dictionary_encode(texts, null_encoding="encode")
    return encoded.indices.to_numpy().copy(), encoded.dictionary.to_numpy(zero_copy_only=False)


def by_graph(rows: Any, unnamed: str = DEFAULT_GRAPH) -> dict[str, Interactions]:
    """Each graph's rows, in the order given, with only its own names."""
    ends, names = _numbered(rows["source"], rows["target"])
    weights = None
    if "weight" in rows.column_names:
        chunks = rows["weight"].chunks
        weights = np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in chunks])
    batch = Interactions(times_of(rows), ends[: len(rows)], ends[len(rows) :], names, weights)
    if "graph" not in rows.column_names:
        return {unnamed: batch}

    spelled, spellings = _numbered(rows["graph"])
    numbers: dict[str, int] = {}
    graph_of = np.array([numbers.setdefault(name or unnamed, len(numbers)) for name in spellings])
    if len(numbers) == 1:
        return dict.fromkeys(numbers, batch)
    graphs = graph_of[spelled]
    order = graphs.argsort(kind="stable")
    batch, graphs = batch[order], graphs[order]
    # One sort numbers the nodes of all graphs, however many there are.
    keys = np.tile(graphs * len(names), 2) + np.concatenate([batch.sources, batch.targets])
    distinct, nodes = np.unique(keys, return_inverse=True)
    edges = np.arange(len(numbers) + 1)
    first_rows, first_nodes = graphs.searchsorted(edges), distinct.searchsorted(edges * len(names))
    sources, targets = (nodes.reshape(2, -1) - first_nodes[graphs]).astype(np.int32)
    names = names[distinct % len(names)]
    batches = {}
    for graph, number in numbers.items():
        own = slice(first_rows[number], first_rows[number + 1])
        # Copies, so that a quiet graph's few rows do not keep the whole chunk alive.
        batches[graph] = Interactions(
            batch.times_us[own].copy(),
            sources[own].copy(),
            targets[own].copy(),
            names[first_nodes[number] : first_nodes[number + 1]].copy(),
            None if batch.weights is None else batch.weights[own].copy(),
        )
    return batches
