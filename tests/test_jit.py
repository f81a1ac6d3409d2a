"""The kernel cache, tried on a copy of the package with two tiny kernels added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stream_dense

CALLEE = "from stream_dense.jit import inner\n@inner\ndef value():\n    return {}\n"
CALLER = """\
from stream_dense.callee import value
from stream_dense.jit import kernel, on_first_compile
@kernel
def answer():
    return value()
on_first_compile(lambda: print("compiling"))
print(answer())
"""


@pytest.fixture
def run(tmp_path):
    package = tmp_path / "stream_dense"
    package.mkdir()
    for name in ("__init__.py", "jit.py"):
        shutil.copy(Path(stream_dense.__file__).with_name(name), package)
    (package / "caller.py").write_text(CALLER)

    def run(value, cache=tmp_path / "cache"):
        (package / "callee.py").write_text(CALLEE.format(value))
        environment = {**os.environ, "STREAM_DENSE_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-m", "stream_dense.caller"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return run


def test_a_kernel_compiles_once_and_again_when_another_file_changes(run):
    assert run(1) == ["compiling", "1"]
    assert run(1) == ["1"]
    assert run(2) == ["compiling", "2"]


def test_kernels_run_with_nowhere_to_cache_them(run, tmp_path, monkeypatch):
    # A file in place of each folder stops even root from writing there.
    blocked = tmp_path / "stream_dense" / "__pycache__"
    blocked.touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert run(1, blocked / "cache") == run(1, blocked / "cache") == ["compiling", "1"]
