"""Rows that are mappings: JSON objects, and Python's dicts. Their keys stand in for a header."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from stream_dense.rows.filters import where_role
from stream_dense.rows.lists import plain, value_at
from stream_dense.rows.scalars import text_of
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.inference import headers
from stream_dense.sources.inference.profiles import TYPED_ROWS, Profile, sample_positions
from stream_dense.sources.inference.roles import layout_of
from stream_dense.sources.options import MAX_DEPTH
from stream_dense.sources.origin import Origin

_REQUIRED = ("time", "source", "target")
_OPTIONAL = ("weight", "graph")
_MOST_KEYS = 1000


def layout_of_objects(rows: Sequence[Mapping[str, Any]], origin: Origin) -> Layout:
    if origin.options.columns:
        raise origin.error("objects have no column order. Use --fields instead of --columns.")
    origin.is_typed, origin.has_column_order = True, False
    if not (where := origin.options.where):
        return _layout_of_kept(rows, origin)
    # Other kinds of event have other keys, and any of them may lack a key that --where names.
    kept = [row for row in rows if all(c.may_hold(plain(value_at(row, c.field))) for c in where)]
    unfiltered = replace(origin, options=replace(origin.options, where=()))
    layout = _layout_of_kept(kept, unfiltered) if kept else _stand_in(origin)
    header = list(layout.header or ())
    positions = {where_role(number): len(header) + number for number in range(len(where))}
    header += [condition.field for condition in where]
    return replace(layout, positions={**layout.positions, **positions}, header=header)


def _stand_in(origin: Origin) -> Layout:
    """Enough to read the times and graphs of rows that are all left out."""
    if origin.earlier and origin.earlier.header:
        return replace(origin.earlier, is_stand_in=True)
    fields = dict(origin.options.fields)
    header = [fields.get(role, role) for role in (*_REQUIRED, *_OPTIONAL)]
    positions = {role: at for at, role in enumerate((*_REQUIRED, *_OPTIONAL))}
    return Layout(positions, len(header), header, origin.options.time_unit, is_stand_in=True)


def _layout_of_kept(rows: Sequence[Mapping[str, Any]], origin: Origin) -> Layout:
    fields = dict(origin.options.fields)
    keys = dict.fromkeys(chain.from_iterable(rows))
    names = {role: fields.get(role, role) for role in (*_REQUIRED, *_OPTIONAL)} | fields
    if origin.is_partial and _are_plain_messages(tuple(keys), tuple(names.values())):
        positions = {role: at for at, role in enumerate(names)}
        return Layout(positions, len(names), list(names.values()), origin.options.time_unit)
    sample = [rows[at] for at in sample_positions(len(rows), TYPED_ROWS)]
    header = _header(sample, keys)
    header += [
        n
        for n in fields.values()
        if n not in header and any(value_at(r, n) is not None for r in rows)
    ]
    required = ("time", "members") if "members" in fields else _REQUIRED
    if all(names[role] in header for role in required):
        # As in the topic's messages, no other key is the weight or the graph.
        header = [key for key in header if key in names.values() or not _is_optional(key)]
        header += [names[role] for role in _OPTIONAL if names[role] not in header]
    columns = [Profile([_text(value_at(row, key)) for row in sample]) for key in header]
    layout = layout_of(header, columns, origin)
    # A weight or a graph may first appear on any later row.
    later = [role for role in _OPTIONAL if role not in layout.positions and role not in header]
    positions = {**layout.positions, **{role: len(header) + at for at, role in enumerate(later)}}
    return replace(layout, positions=positions, header=[*header, *later])


def _is_optional(key: str) -> bool:
    return any(headers.columns_named(role, (key,)) for role in _OPTIONAL)


@lru_cache(maxsize=64)
def _are_plain_messages(keys: tuple[Any, ...], names: tuple[str, ...]) -> bool:
    """Whether every role has its key, and no other key's name says anything: nothing to weigh."""
    others = tuple(str(key) for key in keys if key not in names)
    words = map(headers.word_of, others)
    are_silent = not any(word.time < headers.TimeWord.UNKNOWN or word.is_zone for word in words)
    return (
        set(names[:3]) <= set(keys)
        and len(names) == 5
        and are_silent
        and not any(headers.halves(others))
    )


def _header(sample: Sequence[Mapping[str, Any]], keys: Mapping[Any, None]) -> list[str]:
    """The keys, where one that mostly holds objects gives way to the paths inside it."""
    header = []
    for key in (key for key in islice(keys, _MOST_KEYS) if isinstance(key, str)):
        values = [row[key] for row in sample if row.get(key) is not None]
        objects = [value for value in values if type(value) is dict]
        paths = dict.fromkeys(path for each in objects for path in key_paths(each, f"{key}."))
        header += list(paths) if 2 * len(objects) > len(values) else [key]
    return list(dict.fromkeys(header))[:_MOST_KEYS]


def key_paths(row: Mapping[Any, Any], prefix: str = "", depth: int = 1) -> Iterator[str]:
    for key, value in islice(row.items(), _MOST_KEYS):
        if type(value) is dict and depth < MAX_DEPTH:
            yield from key_paths(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}"


def _text(value: object) -> str:
    return "…" if isinstance(value, list | dict) else text_of(value)


def cells_of_objects(
    rows: Sequence[Mapping[str, Any]], lines: Sequence[int], layout: Layout
) -> Cells:
    """An optional key that no row has gives no column."""
    assert layout.header is not None
    columns = {}
    for role, position in layout.positions.items():
        key = layout.header[position]
        column = [value_at(r, key) for r in rows] if "." in key else [r.get(key) for r in rows]
        if role not in _OPTIONAL or any(value is not None for value in column):
            columns[role] = column
    return Cells(layout, columns, lines, lambda own: [dict(rows[at]) for at in own])
