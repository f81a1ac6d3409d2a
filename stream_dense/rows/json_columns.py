"""Lines of flat JSON objects as Arrow columns, with no Python object for each value."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.json

from stream_dense.kernels.arrays import Int64s
from stream_dense.rows.arrow import Column, Columns, numbers_in
from stream_dense.rows.scalars import EXACT_FLOATS

_TYPES = {
    frozenset[type](): pa.string(),
    frozenset([str]): pa.string(),
    frozenset([int]): pa.int64(),
    frozenset([float]): pa.float64(),
    frozenset([int, float]): pa.float64(),
}
# A longer line may be nested more deeply than Python reads.
_LONGEST_LINE = 1_500


class JsonColumns:
    """Reads lines like some earlier ones, which had these `columns`. `keys` has each role's key."""

    def __init__(self, keys: Mapping[str, str], columns: Mapping[str, Column]) -> None:
        self._keys = keys
        self._roles, types = set(columns), dict[str, pa.DataType | None]()
        for role, key in keys.items():
            kind = _TYPES.get(frozenset(map(type, columns.get(role, ()))) - {type(None)})
            # As a name, or beside a value of --where, 7 must not become 7.0.
            is_exact = kind != pa.float64() or role in ("time", "weight")
            is_plain = is_exact and "." not in key and types.get(key, kind) == kind
            types[key] = kind if is_plain else None
        self._options = None
        if "time" in keys and None not in types.values():
            self._options = pa.json.ParseOptions(pa.schema(types), False, "ignore")

    def read(self, data: bytes, lines: int, threads: int = 1) -> Columns | None:
        """None if any line needs a closer look, as a bad one or one with other types does."""
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        if not self._options or len(ends) != lines or not _is_plain(data, ends):
            return None
        cuts = [0, *(part[-1] + 1 for part in np.array_split(ends, min(threads, lines)))]
        first, *others = (pa.py_buffer(data)[begin:end] for begin, end in pairwise(cuts))
        try:
            with ThreadPoolExecutor(threads) as pool:
                later = pool.map(self._table_of, others)
                table = pa.concat_tables([self._table_of(first), *later])
            table.validate(full=True)
            if not data.isascii():
                data.decode()  # Arrow does not check the fields that it skips.
        except (pa.ArrowException, UnicodeError):
            return None
        columns = {role: table[key].combine_chunks() for role, key in self._keys.items()}
        absent = [columns.pop(role) for role in self._keys.keys() - self._roles]
        has_more = any(each.null_count < lines for each in absent)
        if has_more or len(table) != lines or columns["time"].null_count:
            return None
        for each in (each for each in columns.values() if each.type == pa.float64()):
            if each.null_count or not np.abs(numbers_in(each, np.float64)).max() < EXACT_FLOATS:
                return None
        return columns

    def _table_of(self, part: pa.Buffer) -> pa.Table:
        whole = pa.json.ReadOptions(use_threads=False, block_size=len(part))
        return pa.json.read_json(pa.BufferReader(part), whole, self._options)


def _is_plain(data: bytes, ends: Int64s) -> bool:
    """Whether each line is short and in braces, and has nothing that only Arrow would accept."""
    text = np.frombuffer(data, np.uint8)
    if np.diff(ends, prepend=0).max() > _LONGEST_LINE:
        return False
    in_braces = (text[ends - 1] == ord("}")) & (text[np.append(0, ends[:-1] + 1)] == ord("{"))
    return bool(in_braces.all()) and not any(
        w[0] in data and w in data for w in (b"\0", b"Inf", b"NaN")
    )
