"""A state folder: what one run leaves for the next, in one file that is replaced whole."""

import hashlib
import os
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout
from msgspec.structs import replace

from stream_dense.errors import InputError, ServiceError, UnreadableStateError
from stream_dense.notation.text import printable
from stream_dense.notation.times import BEFORE_ALL_US, MIN_TIME_US
from stream_dense.rows.naming import SCOPES, Naming
from stream_dense.settings import Settings, SettingValue, spelled
from stream_dense.settings.flags import flag_of
from stream_dense.settings.machine import is_unix
from stream_dense.state.rows import StoredRows

STATE_VERSION = 1
STATE_FILE = "state.bin"
_TITLE = b"stream-dense state"

Options = dict[str, SettingValue]


class SavedGraph(msgspec.Struct, omit_defaults=True):
    """`rows` are those of its open windows, as they were read. The three times are a `Clock`.

    `baseline` has each window's counts by its start, and with `cut_us` makes a `Baseline`.
    Those values and `history` are formats with versions of their own.
    """

    watermark_us: int = BEFORE_ALL_US
    closed_us: int = BEFORE_ALL_US
    last_row_us: int = BEFORE_ALL_US
    rows: StoredRows | None = None
    baseline: dict[int, bytes] = {}
    cut_us: int | None = None
    history: bytes = b""


class State(msgspec.Struct):
    """It has counted the rows from `since_us` and before `until_us`.

    `shown_from_us` is a first run's `--since` that only hid alerts. `alerts` has the case and the
    rule of recent alerts, by id, and `parts` has the digests of recent runs' rows.
    """

    options: Options
    since_us: int = MIN_TIME_US
    until_us: int = MIN_TIME_US
    shown_from_us: int = MIN_TIME_US
    graphs: dict[str, SavedGraph] = {}
    alerts: dict[str, tuple[str, str]] = {}
    parts: list[str] = []


class Saved(msgspec.Struct):
    """`before` is the state that the `last_run` began with, so that it can be run again."""

    state: State
    last_run: str = ""
    before: State | None = None


def options_of(
    settings: Settings, where: list[str], naming: Naming, roles: Container[str]
) -> Options:
    """The options that decide results, and so cannot change. An analysis's own begin `kind.`."""
    shared = settings.of_windows()
    options = {
        "find": ",".join(settings.find),
        **shared,
        "grace": spelled(settings.grace_us),
        "late": "window" if settings.late_by_window else None,
        "emit_every": spelled(settings.emit_every_us),
        "emit_slow": settings.emit_slow or None,
        "where": " and ".join(sorted(where)) or None,
        "names": str(naming) or None,
        # A scope is part of every name. Which column has it may change.
        "fields": ",".join(role for role in SCOPES.values() if role in roles) or None,
    }
    for kind in settings.find:
        own = settings.for_record(kind).items()
        options |= {f"{kind}.{name}": value for name, value in own if name not in shared}
    return {name: value for name, value in options.items() if value is not None}


def difference(saved: Options, own: Options) -> str | None:
    """The first option that differs, as the end of a sentence about the state."""

    def spelled_in(options: Options, name: str) -> str:
        flag, value = flag_of(name.rpartition(".")[2]), options.get(name)
        return f"no {flag}" if value is None else flag if value is True else f"{flag} {value}"

    name = next((each for each in saved | own if saved.get(each) != own.get(each)), None)
    return name and printable(
        f"was made with {spelled_in(saved, name)}, and this run has {spelled_in(own, name)}"
    )


class StateFolder:
    """Reading needs no lock. `save` refuses to replace any state but the one that was loaded."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self._file = Path(path), Path(path, STATE_FILE)
        self._lock, self._heading = FileLock(self.path / ".state.lock", timeout=0), b""

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Makes the folder if it is absent. A process that dies loses its lock."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            held = self._lock.acquire()
        except Timeout:
            raise ServiceError(
                f"{self.path}: another run is using this state. Wait for it to end."
            ) from None
        with held:
            yield

    def load(self) -> Saved | None:
        if not self._file.exists():
            return None
        with self._file.open("rb") as file:
            self._heading, body = file.readline(200), file.read()
        title, version, _ = [*self._heading.rsplit(b" ", 2), b"", b""][:3]
        if title == _TITLE and version.isdigit() and int(version) > STATE_VERSION:
            raise UnreadableStateError(
                f"{self._file}: is of version {int(version)}, and this release reads only up to "
                f"{STATE_VERSION}. Upgrade stream-dense."
            )
        if self._heading != _heading_of(body):
            raise UnreadableStateError(
                f"{self._file}: is damaged, since it does not match its checksum. Put back a copy, "
                "or delete it and replay the log from its start. The marks are not affected."
            )
        saved = msgspec.msgpack.decode(body, type=Saved)
        for name, graph in saved.before.graphs.items() if saved.before else ():
            for start_us in [us for us, value in graph.baseline.items() if not value]:
                graph.baseline[start_us] = saved.state.graphs[name].baseline[start_us]
        return saved

    def load_for(self, options: Options) -> Saved | None:
        saved = self.load()
        if saved and (differs := difference(saved.state.options, options)):
            raise InputError(
                f"the state in {self.path} {differs}. Give the same options, or replay the log "
                "from its start into another folder."
            )
        return saved

    def save(self, saved: Saved) -> None:
        """Once this returns, the state is on the disk. If it fails, the earlier one stands."""
        body = msgspec.msgpack.encode(_without_repeats(saved))
        heading, draft = _heading_of(body), self.path / f".{STATE_FILE}.new"
        with self.locked():
            if self._heading_on_disk() != self._heading:
                raise ServiceError(
                    f"{self.path}: another run has saved its state here since this one began, "
                    "so nothing was saved. Give each its own folder."
                )
            try:
                with draft.open("wb") as file:
                    file.writelines((heading, body))
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._file)
            except OSError as error:
                draft.unlink(missing_ok=True)
                raise ServiceError(
                    f"{self._file}: {error.strerror}, so the state is as it was before this run. "
                    "Mend that, and run it again."
                ) from None
            self._heading = heading
            if is_unix():
                folder = os.open(self.path, os.O_RDONLY)
                os.fsync(folder)
                os.close(folder)

    def _heading_on_disk(self) -> bytes:
        if not self._file.exists():
            return b""
        with self._file.open("rb") as file:
            return file.readline(200)


def _heading_of(body: bytes) -> bytes:
    return b"%b %d %b\n" % (_TITLE, STATE_VERSION, hashlib.sha256(body).hexdigest().encode())


def _without_repeats(saved: Saved) -> Saved:
    """The two states share most of their baselines. In `before`, those values are left empty."""
    if saved.before is None:
        return saved
    graphs = {}
    for name, graph in saved.before.graphs.items():
        kept = saved.state.graphs[name].baseline
        own = {us: b"" if kept.get(us) == value else value for us, value in graph.baseline.items()}
        graphs[name] = replace(graph, baseline=own)
    return replace(saved, before=replace(saved.before, graphs=graphs))
