"""`--names`, and scopes: how a party's name is made from what was written.

Applying a rule twice changes nothing more, so a worker may repeat what `publish` has done.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from stream_dense.errors import InputError
from stream_dense.notation.text import quoted

#: For each end, the role of a column such as its bank, within which its name is unique.
SCOPES = {"source": "source_scope", "target": "target_scope"}
LIST_MARKS = {"semicolon": ";", "bar": "|", "comma": ",", "space": " ", "brackets": "["}

# Soft hyphens, spaces of no width, and marks of the direction of writing.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# A Windows account's domain, and the mark of a long hexadecimal address.
_PREFIX = re.compile(r"^(?:[^\\]+\\\s*+(?=[^\\]+$))?(?:0[xX](?=[0-9a-fA-F]{16}))?")
# A first hyphen is a minus sign.
_MARKS = re.compile(r"[\s+@'()]|(?<!^)-")
_WHOLE_NUMBER = re.compile(r"(\d+)(?:\.0+)?", re.ASCII)
_WITH_VALUE = re.compile(rf"digits(?:=([1-9]\d?))?|split=({'|'.join(LIST_MARKS)})", re.ASCII)


def in_one_form(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", _INVISIBLE.sub("", text))


FOLDS: dict[str, Callable[[str], str]] = {
    "unicode": in_one_form,
    "case": str.casefold,
    "trim": str.strip,
    "marks": lambda name: _MARKS.sub("", name),
    "prefix": lambda name: _PREFIX.sub("", name, 1),
}


@dataclass(frozen=True, slots=True)
class Naming:
    """By default a name stays as written.

    A whole number is padded to `digits`, unless that is 0. `split` is a key of `LIST_MARKS`.
    """

    folds: frozenset[str] = frozenset()
    digits: int = 0
    split: str = ""

    @classmethod
    def parse(cls, given: str | Sequence[str] | None) -> Self:
        words = given if isinstance(given, list | tuple) else str(given or "").split(",")
        folds, digits, split = set(), 0, ""
        for word in filter(None, (str(word).strip().lower() for word in words)):
            if word in FOLDS:
                folds.add(word)
            elif (match := _WITH_VALUE.fullmatch(word)) and match[2]:
                split = match[2]
            elif match:
                digits = int(match[1] or 1)
            else:
                raise InputError(
                    f"--names cannot be {quoted(word)}. Give any of {', '.join(FOLDS)}, digits=N "
                    f"and split={'|'.join(LIST_MARKS)}, as in case,digits=6."
                )
        return cls(frozenset(folds), digits, split)

    def __str__(self) -> str:
        words = [word for word in FOLDS if word in self.folds]
        words += [f"digits={self.digits}".removesuffix("=1")] if self.digits else []
        return ",".join([*words, f"split={self.split}"] if self.split else words)

    @property
    def rewrites(self) -> bool:
        return bool(self.folds or self.digits)

    def folded(self, written: str) -> str:
        """A name of which nothing would be left stays as written."""
        name = written
        for word, fold in FOLDS.items():
            if word in self.folds:
                name = fold(name)
        if "unicode" in self.folds:
            name = in_one_form(name)  # Folding the case can take a letter and its accent apart.
        if self.digits and (number := _WHOLE_NUMBER.fullmatch(name)):
            name = number[1].lstrip("0").zfill(self.digits)
        return name or written


def scoped(scope: str, name: str) -> str:
    return f"{scope}/{name}"
