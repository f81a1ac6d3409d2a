"""Lists of names: the recipients of a mail, or the tags of a post."""

import ast
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from stream_dense.errors import LimitError
from stream_dense.notation.text import is_missing, quoted
from stream_dense.rows.naming import LIST_MARKS
from stream_dense.rows.scalars import BadValueError

# Their 44,850 pairs fit in one message's positions.
MAX_MEMBERS = 300
MAX_TARGETS = 50_000

ReadName = Callable[[Any, str], str]

_LIST_TYPES = frozenset({list, tuple, set, frozenset, np.ndarray})


class LongListError(BadValueError, LimitError):
    """A list that would give too many interactions."""


def value_at(row: Any, path: str) -> Any:
    """The value at a key, or at a path such as `user.id`. A path through a list gives a list."""
    if path in row:
        return row[path]
    keys = path.split(".")
    for depth, key in enumerate(keys):
        if type(row) in _LIST_TYPES:
            rest = ".".join(keys[depth:])
            return [value_at(each, rest) if isinstance(each, dict) else None for each in row]
        row = row.get(key) if isinstance(row, dict) or depth == 0 else None
    return row


def plain(value: Any) -> Any:
    """Turn a set, a tuple or an array into a list. A set is sorted, so that every run agrees."""
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def is_among(column: Any) -> bool:
    """Whether a Python list or an Arrow array holds any list."""
    if isinstance(column, list):
        return not _LIST_TYPES.isdisjoint(map(type, column))
    return bool(column.type.num_fields) and "list" in str(column.type).partition("<")[0]


def split(value: Any, mark: str) -> Any:
    """The list that text spells, with the mark of this name. Any other value stays as it is."""
    if not isinstance(value, str) or LIST_MARKS[mark] not in value:
        return value
    if mark != "brackets":
        return _parts(value, LIST_MARKS[mark])
    return _list_in(value) if value.startswith("[") and value.endswith("]") else value


def targets_from(value: Any, name: ReadName) -> list[str]:
    """The names in a list, or a lone name. Each is one interaction, repeats included."""
    values = value if type(value) is list else [value]
    if len(values) > MAX_TARGETS:
        raise LongListError(
            f"the list has {len(values):,} targets, over the limit of {MAX_TARGETS:,}. Split it."
        )
    return [name(each, "target") for each in values]


def members_from(value: Any, name: ReadName) -> list[str]:
    """The distinct names in a list, or in text that spells one. Each pair is one interaction."""
    if isinstance(value, str):
        value = _list_in(value.strip())
    elif not isinstance(value, list):
        value = [] if is_missing(value) else [value]
    members = list(dict.fromkeys(name(each, "member") for each in value))
    if len(members) > MAX_MEMBERS:
        raise LongListError(
            f"the list has {len(members):,} members, over the limit of {MAX_MEMBERS}. "
            "Shorten it, or make it the target of a source that stands for the whole list."
        )
    return members


def _list_in(text: str) -> list[Any]:
    if text.startswith("[") and text.endswith("]"):
        # pandas writes a list to CSV as Python would.
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return list(parse(text))
        if '"' in text:
            raise BadValueError(f"the list {quoted(text)} is not valid JSON. Correct it.")
        text = text[1:-1]
    for mark in ";|,":
        if mark in text:
            return _parts(text, mark)
    words = text.split()
    return words if all(word[0] in "#@" for word in words) else [text]


def _parts(text: str, mark: str) -> list[str]:
    return [name for part in text.split(mark) if (name := part.strip())]
