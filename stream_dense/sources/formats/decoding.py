"""From bytes in any encoding, with any line end, to numbered blocks of UTF-8 lines."""

import codecs
import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from charset_normalizer import from_bytes
from charset_normalizer.utils import identify_sig_or_bom

from stream_dense.errors import LimitError
from stream_dense.notation.text import quoted
from stream_dense.sources.formats.files import Borrowed
from stream_dense.sources.options import MAX_LINE_BYTES
from stream_dense.sources.origin import Origin

BLOCK_BYTES = MAX_LINE_BYTES

HEAD_BYTES = 65_536
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x1a]")
# Read as Windows-1252, other alphabets show as rare signs or as runs of accented letters. The
# library's measure of mess is made for prose, and cannot tell them from Nordic names.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœŠšŽž€£°§©®µºª«»¿¡‘’“”„–—…•·´\xa0]|[À-ÿ]{3}|£[a-z]"
)
_ACCENTED_WORD = re.compile(r'[^\s,;|"]{0,20}[^\0-\x7f][^\s,;|"]{0,20}')
# What cannot be decoded becomes a byte that is not UTF-8, so that its line is a bad row.
_KEEP_INVALID = "stream_dense.keep_invalid"
codecs.register_error(_KEEP_INVALID, lambda error: ("\udcff", error.end))


class Block(NamedTuple):
    """Whole lines, each ended by a line feed."""

    first_line: int
    data: bytes
    line_count: int


class Text:
    """A stream's text. `head` is its start, for telling the format."""

    def __init__(self, stream: Any, origin: Origin) -> None:
        stream = io.BufferedReader(Borrowed(stream), HEAD_BYTES)
        start = stream.peek()
        encoding = _encoding_of(start[:1024], origin.options.encoding)
        self._origin, self._is_settled, self._is_code_page = origin, bool(encoding), False
        self.encoding = (encoding or "utf-8").removesuffix("-sig").upper()
        self.head = start.decode(self.encoding, "replace").lstrip("\ufeff")
        if _is_binary(self.head[:1024]):
            raise origin.error(
                "is not text, Parquet, a workbook or a known archive. "
                "Export it as CSV, or give --encoding."
            )
        # UTF-8 passes through as Latin-1, which only copies its bytes.
        outer, self._inner = ("latin-1",) * 2 if self.encoding == "UTF-8" else (encoding, "utf-8")
        self._text = io.TextIOWrapper(stream, outer, _KEEP_INVALID)

    def pieces(self) -> Iterator[bytes]:
        """Unchecked UTF-8 with line feeds, cut anywhere."""
        return map(self._encoded, iter(lambda: self._text.read(BLOCK_BYTES), ""))

    def blocks(self) -> Iterator[Block]:
        """Valid UTF-8. A line that is too long or unreadable is reported, and stood in for."""
        line = 1
        while piece := self._text.read(BLOCK_BYTES):
            # No piece is longer than a line may be, so only its last line can be too long.
            last_start = piece.rfind("\n") + 1
            piece += self._text.readline(MAX_LINE_BYTES + 1)
            if len(piece) - piece.endswith("\n") - last_start > MAX_LINE_BYTES:
                self._refuse_long_line(line + piece.count("\n", 0, last_start))
                rest, quotes = piece, piece.count('"', last_start)
                while rest and not rest.endswith("\n"):
                    quotes += (rest := self._text.readline(MAX_LINE_BYTES)).count('"')
                piece = piece[:last_start] + _stand_in(quotes)
            data = self._encoded(piece)
            data += b"" if data.endswith(b"\n") else b"\n"
            block = Block(line, data, int(np.count_nonzero(np.frombuffer(data, "u1") == ord("\n"))))
            line += block.line_count
            is_plain = data.isascii() and b"\0" not in data
            yield block if is_plain else block._replace(data=self._checked(block))

    def _encoded(self, piece: str) -> bytes:
        # Old Windows tools end a file with Ctrl-Z.
        return piece.encode(self._inner, "surrogateescape").removesuffix(b"\x1a")

    def _refuse_long_line(self, line: int) -> None:
        message = f"the line is over the limit of {MAX_LINE_BYTES:,} bytes. Shorten it."
        if not self._origin.options.skip_bad_rows:
            raise LimitError(f"{self._origin.place(line)}: {message}")
        self._origin.bad_row(line, message)

    def _checked(self, block: Block) -> bytes:
        # Files joined end to end keep their byte-order marks.
        data = (b"\n" + block.data).replace(b"\n" + codecs.BOM_UTF8, b"\n")[1:]
        if not self._is_settled and not data.isascii():
            self._settle(data.split(b"\n"), block.first_line)
        if self._is_code_page:
            data = data.decode("cp1252", _KEEP_INVALID).encode(errors="surrogateescape")
        if b"\0" not in data and _is_utf8(data):
            return data
        lines = data.split(b"\n")
        for index, line in enumerate(lines):
            if b"\0" in line or not _is_utf8(line):
                invalid = f"is not valid {self.encoding}, or is cut off"
                cause = "holds a NUL byte" if b"\0" in line else invalid
                message = f"the line {cause}. Correct it, or give --encoding."
                self._origin.bad_row(block.first_line + index, message)
                lines[index] = _stand_in(line.count(b'"')).encode()
        return b"\n".join(lines)

    def _settle(self, lines: list[bytes], first_line: int) -> None:
        """Choose UTF-8 or Windows-1252, by the first lines that are not ASCII."""
        sample = [line for line in lines if not line.isascii()]
        # A few damaged lines in UTF-8 are bad rows. As Windows-1252, all its names would change.
        if 2 * sum(map(_is_utf8, sample)) >= len(sample):
            self._is_settled = True
            return
        line = first_line + lines.index(sample[0])
        if not _NOT_WESTERN.search(b"\n".join(sample).decode("cp1252", "replace")):
            self.encoding, self._is_settled, self._is_code_page = "Windows-1252", True, True
            word = quoted(_ACCENTED_WORD.findall(sample[0].decode("cp1252"))[0])
            message = f"not UTF-8, so read as Windows-1252. If {word} looks wrong, give --encoding."
            self._origin.warn("encoding", message, line)
        elif len(sample) > 1:
            remedy = "Name its encoding, as in --encoding cp1251, or save it as UTF-8."
            raise self._origin.error(f"the text is not UTF-8. {remedy}", line)


def _stand_in(quotes: int) -> str:
    """For a damaged line. It marks the line's record, and opens or closes a cell if that did."""
    return "\0" + '"' * (quotes % 2)


def _encoding_of(start: bytes, given: str | None) -> str | None:
    """The encoding that a byte-order mark, the option or the first bytes show, if any."""
    # A mark beats the option, which may be meant for another file of the log.
    if (marked := identify_sig_or_bom(start)[0]) in ("utf_8", "utf_16", "utf_32"):
        return codecs.lookup(marked).name
    if given in ("utf-16", "utf-32") or (not given and _is_binary(start.decode("latin-1"))):
        # A sample that ends inside a pair of surrogates would fit no encoding.
        sample = start if given == "utf-32" else start[: (start.rfind(0) | 1) + 1]
        orders = [f"{given or 'utf-16'}-{order}" for order in ("le", "be")]
        # Its threshold of mess is made for prose, and would refuse lists of names or of prices.
        match = from_bytes(sample, threshold=math.inf, cp_isolation=orders).best()
        return codecs.lookup(match.encoding).name if match else None
    return given


def _is_binary(text: str) -> bool:
    return len(_CONTROLS.findall(text)) > 2 + len(text) // 20


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
