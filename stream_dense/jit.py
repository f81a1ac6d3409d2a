"""How kernels are compiled and cached.

Kernels take arrays, scalars and named tuples of them. They compile on first use, never on import,
and release the GIL.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OWN_IMPORT = re.compile(rb"^from stream_dense\.([\w.]+) import", re.MULTILINE)
_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python, or another kernel, calls. It is cached on disk."""
    dispatcher = numba.njit(_nrt=True, **_COMMON)(function)
    folder = _cache_folder(Path(function.__code__.co_filename))
    if folder is not None and not numba.config.DISABLE_JIT:
        # The setting is global, and read only here; the host program keeps its own.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            pass  # Nowhere is writable, so every start compiles.
        finally:
            numba.config.CACHE_DIR = before
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. Without a Python wrapper it compiles faster."""
    return cast(Function, numba.njit(_nrt=True, no_cpython_wrapper=True, **_COMMON)(function))


def hot(function: Function) -> Function:
    """Like `inner`, without reference counting. It may not allocate or return an array."""
    return cast(Function, numba.njit(_nrt=False, no_cpython_wrapper=True, **_COMMON)(function))


def inlined(function: Function) -> Function:
    """Like `hot`, and merged into its callers, so that its arguments cost nothing to pass."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "forceinline": True, **_COMMON}
    return cast(Function, numba.njit(**options)(function))


def on_first_compile(announce: Callable[[], None]) -> None:
    """Call `announce` once, if a kernel turns out not to be in the cache."""
    announce_once = functools.cache(announce)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            announce_once()

        def on_end(self, _event: object) -> None:
            pass

    event.register("numba:compile", Listener())


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """A folder named after everything that the module imports from this package.

    Numba notices a change to a kernel's own file only, and would run stale callees.
    """
    root = os.environ.get("STREAM_DENSE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    if not root:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        root = os.path.join(home, "stream-dense")
    if root.startswith("~") or not source.is_file():
        return None
    digest, queue = hashlib.blake2b(digest_size=8), [source]
    for path in queue:
        text = path.read_bytes()
        digest.update(text)
        for name in _OWN_IMPORT.findall(text):
            module = _PACKAGE.joinpath(*name.decode().split("."))
            module = module / "__init__.py" if module.is_dir() else module.with_suffix(".py")
            if module not in queue:
                queue.append(module)
    return Path(root, "kernels", digest.hexdigest())
