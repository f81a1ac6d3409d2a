"""From a path to streams of plain bytes: standard input, compression and archives."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import stat
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import PurePath, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from stream_dense.errors import InputError, LimitError
from stream_dense.notation.text import printable

ALWAYS_UNPACKED_BYTES = 128 << 20
MAX_NESTING = 3

DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(?:1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda s: pa.CompressedInputStream(
        Borrowed(s), "zstd"
    ),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
# What the collections, and desktops, put in an archive beside the log.
_NO_LOG = re.compile(
    r"(?:\.|~\$|readme|licen[cs]e|citation|meta\.|ent\.|thumbs\.db|desktop\.ini|_committed_|_started_).*"
    r"|.*\.(?:html?|md|pdf|png|bib|crc)|_success|_(?:common_)?metadata|.*_\$folder\$",
    re.IGNORECASE,
)
_NO_LOGS_INSIDE = re.compile(r"(?:^|/)(?:\.[^./][^/]*|_temporary|_spark_metadata)/")
# These tables keep the files of their earlier versions beside those of today's.
_VERSIONED_TABLE = re.compile(r"(?:^|/)(?:_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")


class Content(NamedTuple):
    """`kind` is text, parquet or workbook. Only a text stream may be unable to seek."""

    name: str
    kind: str
    stream: Any


@dataclass(frozen=True, slots=True)
class InputFile:
    """A file that can be read more than once. A pipe has been copied to `copy`."""

    name: str
    size: int
    copy: Any = None

    @classmethod
    def find_all(cls, path: str | os.PathLike[str], cleanup: ExitStack) -> list["InputFile"]:
        """The file, or the logs in a folder and in those inside it."""
        name = os.fspath(path)
        if name == "-" or not os.path.isdir(name):
            return [cls._find(name, cleanup)]
        logs = _logs_among(name, "folder", list(_files_under(name)))
        return [cls._find(os.path.join(name, log), cleanup) for log in logs]

    @classmethod
    def _find(cls, name: str, cleanup: ExitStack) -> "InputFile":
        if name == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed. Pipe a log in, or name a file.")
            copy = cleanup.enter_context(_copied(sys.stdin.buffer))
            return cls("standard input", os.fstat(copy.fileno()).st_size, copy)
        with _opened(name) as stream:
            status = os.fstat(stream.fileno())
            if stat.S_ISREG(status.st_mode):
                return cls(name, status.st_size)
            if stat.S_ISCHR(status.st_mode) and name != os.devnull and not stream.isatty():
                raise InputError(f"{name}: is a device. Name a file.")
            copy = cleanup.enter_context(_copied(stream))
            return cls(name, os.fstat(copy.fileno()).st_size, copy)

    def open(self) -> Any:
        if self.copy is None:
            return _opened(self.name)
        os.lseek(self.copy.fileno(), 0, os.SEEK_SET)
        return open(self.copy.fileno(), "rb", closefd=False)


def _files_under(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}. Check the path.")

    seen = set()
    for inner, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(inner)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        for path in (os.path.join(inner, name) for name in names):
            # A pipe would be waited for. A broken link is kept, to be reported.
            if os.path.isfile(path) or not os.path.exists(path):
                yield os.path.relpath(path, folder).replace(os.sep, "/")


def folders_in(name: str) -> dict[str, str]:
    """The names and values of Hive's folders, as in `log/date=2024-01-31/part-0.csv`."""
    pairs = (folder.partition("=") for folder in PurePath(name).parts[:-1] if "=" in folder)
    folders = {unquote(key): unquote(value) for key, _, value in pairs}
    if folders.keys() >= {"y", "m"}:  # As a column's name, a letter says too little.
        words = {"y": "year", "m": "month", "d": "day"}
        folders = {words[key]: folders[key] for key in words if key in folders} | folders
    return folders


def _opened(name: str) -> Any:
    try:
        return open(name, "rb")
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the path.") from None


@contextmanager
def _copied(stream: Any) -> Iterator[Any]:
    with tempfile.TemporaryFile(prefix="stream-dense-") as copy:
        shutil.copyfileobj(stream, copy, 1 << 20)
        copy.seek(0)
        yield copy


class Allowance:
    """How many bytes one file may unpack to."""

    def __init__(self, file: InputFile, expansion: int) -> None:
        self._name, self._expansion = file.name, expansion
        self._limit = max(ALWAYS_UNPACKED_BYTES, file.size * expansion)
        self._spent = [0] * (MAX_NESTING + 2)

    def spend(self, size: int, depth: int = -1) -> None:
        self._spent[depth] += size
        if self._spent[depth] > self._limit:
            raise LimitError(
                f"{self._name}: unpacks to over {self._expansion:,} times its size, which is the "
                "limit. If you trust the file, raise --max-expansion."
            )


class _Unpacked(io.RawIOBase):
    def __init__(self, name: str, stream: Any, allowance: Allowance, depth: int) -> None:
        self._name, self._stream, self._allowance, self._depth = name, stream, allowance, depth

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _damage_named(self._name):
            data = self._stream.read(len(buffer))
        self._allowance.spend(len(data), self._depth)
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, UnicodeDecodeError) as error:
        raise InputError(
            f"{name}: the archive is cut off or damaged ({printable(str(error)[:200])}). "
            "Fetch or pack it again."
        ) from None
    except RuntimeError:
        message = "is encrypted, or packed by a rare method. Unpack it first."
        raise InputError(f"{name}: {message}") from None


def contents(
    name: str, stream: Any, allowance: Allowance, depth: int = 0
) -> Generator[Content, None, None]:
    """The logs inside a buffered stream. Formats are told by their first bytes, never by name."""
    if depth > MAX_NESTING:
        raise LimitError(f"{name}: archives are nested over {MAX_NESTING} deep. Unpack it first.")

    def inside(inner_name: str, inner: Any) -> Iterator[Content]:
        unpacked = io.BufferedReader(_Unpacked(inner_name, inner, allowance, depth))
        return contents(inner_name, unpacked, allowance, depth + 1)

    head = stream.peek(512)
    for signature, decompressed in _DECOMPRESSORS.items():
        if re.match(signature, head):
            yield from inside(name, decompressed(stream))
            return
    kind = _container(head)
    with ExitStack() as cleanup:
        if kind != "text" and not stream.seekable():
            stream = cleanup.enter_context(_copied(stream))
        if kind not in ("zip", "tar"):
            yield Content(name, kind, stream)
            return
        with _damage_named(name):
            members, open_member = _members(kind, stream, allowance, cleanup)
        if _WORKBOOK_PARTS & set(members):
            stream.seek(0)
            yield Content(name, "workbook", stream)
            return
        for member in _logs_among(name, "archive", members):
            with _damage_named(name):
                opened = open_member(member)
            with opened:
                yield from inside(f"{name}/{printable(member)}", opened)


class Borrowed(io.RawIOBase):
    """A stream for a reader that closes what it is given, while the caller still needs it."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return int(self._stream.readinto(buffer))


def _container(head: bytes) -> str:
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        return "tar"
    if head.startswith(b"PAR1\x15"):
        return "parquet"
    return "workbook" if head.startswith(b"\xd0\xcf\x11\xe0") else "text"


def _members(
    kind: str, stream: Any, allowance: Allowance, cleanup: ExitStack
) -> tuple[list[str], Callable[[str], Any]]:
    if kind == "tar":
        tar = cleanup.enter_context(tarfile.TarFile(fileobj=stream))
        # tarfile takes a cut between two members for the end.
        names = [member.name for member in tar if member.isfile()]
        stream.seek(tar.offset)
        if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it has no end mark")
        return names, tar.extractfile
    archive = cleanup.enter_context(zipfile.ZipFile(stream))
    allowance.spend(sum(member.file_size for member in archive.infolist()))
    return [name for name in archive.namelist() if not name.endswith("/")], archive.open


def _logs_among(name: str, kind: str, members: list[str]) -> list[str]:
    if any(map(_VERSIONED_TABLE.search, members)):
        raise InputError(
            f"{name}: is a Delta, Iceberg or Hudi table, whose files include deleted rows. "
            "Export it as Parquet."
        )
    members = [member for member in members if not _NO_LOGS_INSIDE.search(member)] or members
    logs = {member for member in members if not _NO_LOG.fullmatch(PurePosixPath(member).name)}
    edge_lists = {log for log in logs if re.search(r"(?:^|/)out\.[^/]*$|\.edges$", log)}
    if any(re.search(r"(?:^|/)meta\.|\.edges$", member) for member in members):
        logs = edge_lists or logs
    if not logs:
        raise InputError(f"{name}: the {kind} holds no log. Check that it is the right one.")
    return sorted(logs, key=lambda log: re.sub(r"\d+", lambda run: run[0].zfill(20), log))
