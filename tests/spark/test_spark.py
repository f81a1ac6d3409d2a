"""Real Spark, with two executor processes. Every result is compared with a local replay's."""

import os
import random
import re
import shutil
import signal
import sys
import warnings
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
import pytest

import stream_dense
from stream_dense import InputError, LimitError, spark, to_json
from stream_dense.analyses.registry import KINDS
from tests.analyses.anomalies import scenes
from tests.analyses.flows.scenes import cycle
from tests.parts import missing_part

pytestmark = [
    pytest.mark.server,
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore:PySpark does not yet", "ignore:the data. the weights"),
]
DAY = scenes.DAY


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    if not shutil.which("java"):
        missing_part("Java 17, for Spark")
    # A local cluster keeps its executors' files under its home, so this one is made of links.
    home = tmp_path_factory.mktemp("spark")
    for each in ("bin", "jars", "python"):
        (home / each).symlink_to(Path(pyspark.__file__).with_name(each))
    config = {
        "spark.master": "local-cluster[2,1,1024]",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "4",
        "spark.sql.warehouse.dir": str(home / "warehouse"),
        "spark.sql.execution.arrow.maxRecordsPerBatch": "500",
        "spark.sql.files.maxPartitionBytes": "4m",  # So each file is a partition.
        "spark.locality.wait": "0",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        patch.setenv("SPARK_SCALA_VERSION", "2.13")
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        # Short jobs gain nothing from Java's optimising compiler.
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        with pyspark.sql.SparkSession.builder.config(map=config).getOrCreate() as running:
            yield running


@pytest.fixture
def frame_of(session, tmp_path):
    """A table as three Parquet files, and as Spark reads them back, in its order."""

    def written(table):
        folder, third = tmp_path / str(len(os.listdir(tmp_path))), len(table) // 3 + 1
        folder.mkdir()
        for part in range(3):
            pq.write_table(table.slice(part * third, third), folder / f"{part}.parquet")
        frame = session.read.parquet(str(folder))
        return frame, frame.toArrow()

    return written


@pytest.fixture(scope="module")
def payments():
    """A large graph with frauds late in it, and two small ones. It begins before 1970."""
    rows = [*scenes.noise(14), (5 * DAY, "same", "same")]
    rows += scenes.ring(scenes.names("r", 8), 10 * DAY + 50)
    rows += scenes.ring(scenes.names("r", 12), 13 * DAY + 50)
    rows = [(*row, 5.0) for row in rows] + cycle(scenes.names("c", 6), 12 * DAY - 9_000)
    shops = [(*row, f"shop {len(row[1]) % 2}") for row in rows[::9]]
    rows = [(*row, "bank") for row in rows] + shops
    random.Random(1).shuffle(rows)
    times, payers, payees, amounts, graphs = zip(*rows, strict=True)
    times = pa.array([int((each - 2 * DAY) * 1e6) for each in times], pa.timestamp("us", "UTC"))
    parties = pa.StructArray.from_arrays([pa.array(payers), pa.array(payees)], ["payer", "payee"])
    columns = {"a.note": ["-"] * len(rows), "time": times, "party": parties}
    return pa.table(columns | {"amount": amounts, "graph": graphs})


FIELDS = {"fields": "source=party.payer,target=party.payee"}
EVERY_KIND = {"find": KINDS, "window": "1d", "baseline": "3d", "snapshot": "6h", "k": 2} | FIELDS


def outcome(function, data, **options):
    """The lines of JSON and the warnings, or else the error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            results = function(data, **options)
        except InputError as error:
            return type(error), str(error)
    said = [str(each.message) for each in caught if "stream_dense" in each.filename]
    if isinstance(results, list):
        return sorted(to_json(each).decode() for each in results), said
    return sorted(row.json for row in results.collect()), said


@pytest.mark.parametrize(
    "options",
    [
        EVERY_KIND,
        {"find": "anomalies,flows", "window": "1d", "hop": "10h", "baseline": "4d"} | FIELDS,
        {"find": "anomalies", "window": "1d", "together": "1h", "since": 40_000} | FIELDS,
        {"find": "episodes,flows", "where": "graph!=bank"} | FIELDS,
    ],
    ids=["every analysis", "overlapping", "together", "no window"],
)
def test_finals_are_those_of_a_local_replay(frame_of, payments, options):
    frame, table = frame_of(payments)
    expected = outcome(stream_dense.replay, table, **options)

    assert outcome(spark.replay, frame, **options) == expected
    assert len(expected[0]) > 3


@pytest.mark.parametrize(
    "options",
    [{}, {"emit_every": "6h", "hop": "12h", "since": 9 * DAY, "mute": ["c*"]}],
    ids=["finals", "provisional"],
)
def test_alerts_are_those_of_a_local_replay(frame_of, payments, options):
    frame, table = frame_of(payments)
    options = {"find": "episodes,bff,anomalies,flows", "baseline": "7d"} | FIELDS | options
    expected = outcome(stream_dense.replay_alerts, table, **options)
    alerts = list(map(stream_dense.from_json, expected[0]))

    assert outcome(spark.replay_alerts, frame, **options) == expected
    assert any(each.links and each.case != each.id for each in alerts)
    assert any(each.rule == "flow" for each in alerts) == ("mute" not in options)


def test_one_graph_is_spread_over_the_executors_and_survives_the_loss_of_one(
    frame_of, payments, tmp_path
):
    frame, table = frame_of(payments)
    options = {"find": "anomalies", "window": "1d", "where": "graph=bank"} | FIELDS
    killed = tmp_path / "killed"

    def kill_once(batches):
        """After a task's first records, kill the executor that it runs under."""
        executor = os.getpid()
        while b"ExecutorBackend" not in Path(f"/proc/{executor}/cmdline").read_bytes():
            executor = int(Path(f"/proc/{executor}/stat").read_text().rsplit(")")[-1].split()[1])
        for batch in batches:
            if pyspark.TaskContext.get().partitionId() == 2 and not killed.exists():
                killed.touch()
                os.kill(executor, signal.SIGKILL)
            yield pa.record_batch({"json": batch["json"], "executor": [executor] * len(batch)})

    finals = spark.replay(frame, **options)
    rows = finals.mapInArrow(kill_once, "json string, executor long").collect()

    assert killed.exists()
    assert len({row.executor for row in rows}) > 1
    assert sorted(row.json for row in rows) == outcome(stream_dense.replay, table, **options)[0]


def dated(**changed):
    """Rows whose dates could have the day first or the month, but for those that are changed."""
    times = [changed.get(f"at_{row}", f"0{row % 3 + 1}/02/2026 10:00") for row in range(1_800)]
    return pa.table({"time": times, "source": ["a", "b"] * 900, "target": ["c", "d", "e"] * 600})


PRICED = pa.table(
    {
        "time": range(1500),
        "source": ["a"] * 1500,
        "target": ["b"] * 1500,
        "paid": ["$1,200"] * 1499 + ["$9,500.50"],
    }
)
SHOUTED = pa.table(
    {"time": range(900), "source": ["a"] * 900, "target": ["A"] * 900, "bank": ["X"] * 900}
)


@pytest.mark.parametrize(
    ("table", "options", "shown"),
    [
        (dated(at_1302="soon"), {"date_order": "dmy"}, "the time 'soon'"),
        (dated(at_901="02/20/2026 10:00", at_1302="soon"), {"skip_bad_rows": True}, "skipped 1"),
        (dated(at_101="02/20/2026 10:00", at_1302="20/02/2026 10:00"), {}, "written differently"),
        (dated(), {}, "--date-order"),
        (dated(), {"fields": "source=payer"}, "payer"),
        (PRICED, {"where": "paid>9600"}, "leaves out values such as '$1,200'"),
        (SHOUTED, {}, "--names case"),
        (SHOUTED, {"names": "case", "fields": "source_scope=bank", "time_unit": "s"}, "[]"),
    ],
    ids=[
        "bad",
        "skipped",
        "at odds",
        "in doubt",
        "no such column",
        "no row",
        "two spellings",
        "names",
    ],
)
def test_rows_are_read_and_refused_as_they_are_locally(frame_of, table, options, shown):
    frame, table = frame_of(table)
    expected = outcome(stream_dense.replay, table, window="1d", **options)

    assert outcome(spark.replay, frame, window="1d", **options) == expected
    assert shown in str(expected[1])


def test_a_window_that_is_too_large_is_refused_by_name_before_any_is_computed(frame_of, payments):
    frame, table = frame_of(payments)
    options = {"window": "1d", "hop": "12h", "max_window_interactions": 100} | FIELDS
    _, expected = outcome(stream_dense.replay, table, **options)

    with pytest.raises(LimitError, match="graph 'bank', window from 19") as refused:
        spark.replay(frame, **options)
    assert str(refused.value) == expected
    with pytest.raises(InputError, match="no order of arrival"):
        spark.replay(frame, grace="1h")


def test_the_manuals_job_writes_parquet(session, payments, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "spark.md").read_text()
    table = payments.flatten().rename_columns({"party.payer": "payer", "party.payee": "payee"})
    pq.write_table(table, tmp_path / "in")
    monkeypatch.setattr(sys, "argv", ["job", str(tmp_path / "in"), str(tmp_path / "out")])

    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})

    written = pq.read_table(tmp_path / "out").to_pylist()
    assert written
    for row in written:
        alert = stream_dense.from_json(row["json"])
        assert (row["id"], row["graph"], row["kind"]) == (alert.id, alert.graph, "alert")
