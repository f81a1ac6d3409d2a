"""Small windows, many graphs and the other costly cases, beside an earlier commit in the same run.

    python -m benchmarks.speed [--quick] [--beside COMMIT] [PART…]

The parts are `backlogs`, `live`, `small`, `provisional`, `whole`, `json` and `darpa`. A commit's
first run also compiles its kernels, which is not timed. `darpa` needs the public data. The two
commits take turns, and each figure but the live delay is the best of three runs.

`STREAM_DENSE_MIDAS` may name a program built from github.com/Stream-AD/MIDAS. It must read the
lines `source,target,minute` of the file that it is given, as that project's Demo.cpp does, and
score them with `FilteringCore(2, 1024, 1e3)`.
"""

import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from benchmarks import labelled, reading, worker
from benchmarks.driving import write_csv
from benchmarks.measuring import data_dir, print_table, run_command, timed
from benchmarks.streams import Stream, in_one_day, power_law
from tests.kafka.broker import Broker
from tests.parts import COMMAND
from tests.released import SECOND_RELEASE, released_command, released_python

QUICK = "--quick" in sys.argv
MILLION = 10_000 if QUICK else 1_000_000
COMMIT = sys.argv[sys.argv.index("--beside") + 1] if "--beside" in sys.argv else SECOND_RELEASE
_PYTHONS = partial(released_python, commit=COMMIT), lambda code: [sys.executable, "-c", code]
_BOTH = "--find", "episodes,bff"
_ROUNDS = 1 if QUICK else 3

Rows = Iterator[list[str]]
Python = Callable[[str], list[str]]

# A warm-up and a first replay load the kernels. Neither they nor the process's start are timed.
_REPLAYS = """
import contextlib, os, sys, time
from stream_dense.cli.main import _stream_dense as command
from stream_dense.analyses.registry import parse_settings
from stream_dense.engine.warm_up import warm_up
warm_up(parse_settings(find=sys.argv[sys.argv.index("--find") + 1]))
for log in sys.argv[1:3]:
    began = time.perf_counter()
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        command(["replay", log, "--json", *sys.argv[3:]], standalone_mode=False)
print(time.perf_counter() - began)
"""


def _replay_s(python: Python, log: Path, *options: str) -> float:
    start = log.with_suffix(".start.csv")
    with log.open() as lines:
        start.write_text("".join(lines.readlines(MILLION // 2)))
    command = [*python(_REPLAYS), start, log, *options]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def _least(measures: Sequence[Callable[[], Any]]) -> Any:
    """Each one's least result. They take turns, since a shared machine's speed drifts."""
    return np.min([[measure() for measure in measures] for _ in range(_ROUNDS)], axis=0)


def _ratio(work: str, target: str, seconds: Callable[[Python], tuple[float, float]]) -> list[str]:
    both = _least([partial(seconds, python) for python in _PYTHONS])
    return [
        work,
        *(f"{one / other:.1f} times ({one:.2f} s, {other:.2f} s)" for one, other in both),
        target,
    ]


def _drain_s(broker: Broker, topic: str, size: int, program: Sequence[str]) -> float:
    return worker.drain(broker, uuid.uuid4().hex, size, "--source", topic, program=program).seconds


def backlogs(folder: Path) -> Rows:
    cases = [
        ("A backlog over 1,000 graphs", MILLION // 2, 500, 1_000 if not QUICK else 20, "5 times"),
        ("A backlog of arrays, one graph", 3 * MILLION, 500, 1, "4 times"),
        ("Single JSON messages", MILLION, 1, 1, "1.7 times"),
    ]
    with Broker(folder, quick_start=False) as broker:
        for work, size, length, graphs, target in cases:
            topic, rows = uuid.uuid4().hex, worker.days(size, graphs, False)
            worker.fill(broker, topic, worker.messages(rows, length), length, graphs)
            programs = released_command(COMMIT), COMMAND
            seconds = _least([partial(_drain_s, broker, topic, size, each) for each in programs])
            yield [work, *(f"{size / each:,.0f} a second" for each in seconds), target]


def live(folder: Path) -> Rows:
    feed = (200, 2, 1, 8) if QUICK else (5_000, 1_000, 10, 35)
    with Broker(folder, quick_start=False) as broker:
        programs = released_command(COMMIT), COMMAND
        delays_s = [worker.live(broker, *feed, each, kills=False)[0] for each in programs]
    work = "1,000 live graphs: the 99th percentile of a record's delay"
    yield [work, *(f"{np.quantile(each, 0.99):.1f} s" for each in delays_s), "2 s"]


def _one_a_second(size: int) -> Stream:
    _, sources, targets = power_law(size)
    return np.arange(len(sources)), sources, targets


def small(folder: Path) -> Rows:
    log = write_csv(_one_a_second(MILLION // 5), folder / "log.csv")

    def seconds(find: str, python: Python) -> tuple[float, float]:
        run = partial(_replay_s, python, log, "--jobs", "1", "--find", find, "--window")
        return run("50"), run("8000")

    for find in ("episodes", "episodes,bff"):
        work = f"Windows of 50 rows against windows of 8,000, {find}"
        yield _ratio(work, "3 times", partial(seconds, find))


def provisional(folder: Path) -> Rows:
    log = write_csv(in_one_day(power_law(MILLION)), folder / "log.csv")

    def seconds(python: Python) -> tuple[float, float]:
        run = partial(_replay_s, python, log, *_BOTH, "--window", "1d")
        return run("--emit-every", "1m"), run()

    yield _ratio("A provisional record each minute, against finals alone", "2 times", seconds)


def whole(folder: Path) -> Rows:
    many, few = (write_csv(power_law(n), folder / f"{n}.csv") for n in (5 * MILLION, MILLION // 2))

    def seconds(python: Python) -> tuple[float, float]:
        run = partial(_replay_s, python)
        return run(many, "--find", "anomalies"), run(few, "--find", "anomalies")

    yield _ratio("Anomalies with no window, for ten times the rows", "12 times", seconds)


def json(folder: Path) -> Rows:
    log = reading.write_log(folder / "log", MILLION, "JSON Lines", MILLION // 10)

    def seconds(python: Python) -> float:
        return float(subprocess.check_output([*python(reading.TIMING), "sources", log]).split()[1])

    rates = MILLION / _least([partial(seconds, python) for python in _PYTHONS])
    yield ["Reading JSON Lines", *(f"{rate:,.0f} a second" for rate in rates), "3 times"]


def darpa(folder: Path) -> Rows:
    log, target = data_dir() / labelled.DARPA, "Twice MIDAS-F's"
    table = pq.read_table(log)
    if QUICK:
        pq.write_table(table := table[:MILLION], log := folder / "darpa.parquet")
    options = "--find", "anomalies", *labelled.DARPA_OPTIONS

    def whole_s(python: Python) -> float:
        return run_command("replay", log, "--json", *options, runs=1, python=python)[1]

    seconds = _least([partial(whole_s, python) for python in _PYTHONS])
    if midas := os.environ.get("STREAM_DENSE_MIDAS"):
        table = table.sort_by("time")
        ends = pa.chunked_array(table["source"].chunks + table["target"].chunks).cast(pa.string())
        nodes = np.asarray(ends.combine_chunks().dictionary_encode().indices).reshape(2, -1)
        minutes = np.unique(table["time"], return_inverse=True)[1] + 1
        numbered, plain = folder / "darpa.csv", csv.WriteOptions(include_header=False)
        csv.write_csv(pa.table([*nodes, minutes], ["source", "target", "minute"]), numbered, plain)
        _, its_s = timed(partial(subprocess.check_output, [midas, numbered]))
        target += f" {its_s:.2f} s"
    yield ["DARPA, the whole command", *(f"{each:.1f} s" for each in seconds), target]


def _rows() -> Rows:
    parts = backlogs, live, small, provisional, whole, json, darpa
    for part in [each for each in parts if each.__name__ in sys.argv] or parts:
        with tempfile.TemporaryDirectory() as folder:
            yield from part(Path(folder))


if __name__ == "__main__":
    print_table("Speed", ["Work", COMMIT, "This", "Target"], _rows())
