"""A backlog of plain JSON messages, read by Arrow with no Python object for each value.

It takes only what `elements.py` would read alike, so no result depends on which of them did.
"""

from collections.abc import Mapping, Sequence
from itertools import chain, repeat

import numpy as np
from aiokafka import ConsumerRecord

from stream_dense.kafka.decoding.contents import MARKS
from stream_dense.kafka.decoding.elements import MAX_ARRAY_LENGTH, MAX_MESSAGE_BYTES, Run
from stream_dense.kafka.decoding.json_values import Projection
from stream_dense.kafka.entries import INDEX_BITS
from stream_dense.rows.arrow import Column
from stream_dense.rows.json_columns import JsonColumns

# For fewer, entering Arrow costs more than it saves.
FEWEST_BYTES = 20_000
# A stream that Arrow seldom takes should not pay for trying each time.
_RUNS_AFTER_A_MISS = 4


class PlainJson:
    """`paths` has each role's key. `learn` from a run that was read otherwise, and then `read`."""

    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths = {**paths, **{mark: mark for mark in MARKS}}
        self._like: JsonColumns | None = None
        self._runs_to_wait = 0

    def learn(self, columns: Mapping[str, Column]) -> None:
        if self._runs_to_wait:
            self._runs_to_wait -= 1
        elif not self._like:
            self._like = JsonColumns(self._paths, columns)

    def read(self, messages: Sequence[ConsumerRecord]) -> Run | None:
        """Of one partition. None unless all are objects, or all are arrays of objects."""
        values = [each.value for each in messages]
        if not self._like or not all(values) or any(each.headers for each in messages):
            return None
        if sum(map(len, values)) < FEWEST_BYTES or max(map(len, values)) > MAX_MESSAGE_BYTES:
            return None
        sizes = np.ones(len(values), np.int64)
        if are_arrays := values[0].startswith(b"["):
            values = list(map(_as_lines, values))
            sizes += [each.count(b"\n") for each in values]
        count = int(sizes.sum())
        columns = self._like.read(b"\n".join([*values, b""]), count)
        if columns is None or sizes.max() > MAX_ARRAY_LENGTH:
            self._like, self._runs_to_wait = None, _RUNS_AFTER_A_MISS
            return None
        positions = np.array([each.offset for each in messages], np.int64) << INDEX_BITS
        if are_arrays:
            positions = (positions + sizes - sizes.cumsum()).repeat(sizes) + np.arange(1, count + 1)
            messages = list(chain.from_iterable(map(repeat, messages, sizes.tolist())))
        unread = [Projection()] * count
        return Run(
            messages[0].partition, None, False, unread, list(messages), positions.tolist(), columns
        )


def _as_lines(array: bytes) -> bytes:
    """A cut inside an element leaves lines that are not JSON, which Arrow refuses."""
    if not (array.startswith(b"[") and array.endswith(b"]")) or b"\n" in array:
        return b""
    return array[1:-1].replace(b"},{" if b"},{" in array else b"}, {", b"}\n{")
