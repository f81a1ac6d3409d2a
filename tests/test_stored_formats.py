"""What users stored with an earlier release must keep opening.

The files under `stored/` were written once, by the release of their version. Never write them
again: a new format gets a new folder, and the old one a migration.
"""

import json
import shutil
from operator import itemgetter
from pathlib import Path

import msgspec
import pytest

import stream_dense
from stream_dense.alerts.options import AlertOptions
from stream_dense.alerts.rules import AlertRules
from stream_dense.analyses.registry import analyses_for, parse_settings
from stream_dense.kafka.entries import Close, position_of
from stream_dense.kafka.inputs import Applied
from stream_dense.kafka.since import decode_span
from stream_dense.kafka.worker.state import batches
from stream_dense.kafka.worker.state.checkpoint import CHECKPOINT_VERSION, Checkpoint
from stream_dense.kafka.worker.tasks.task import Task, TaskPlan
from stream_dense.records.alerts import Alert, alert_decoder
from stream_dense.records.codec import decode_time
from stream_dense.records.rejections import Rejection
from stream_dense.records.verdicts import Verdict
from stream_dense.rows.filters import parse_where
from stream_dense.state import baselines, histories
from stream_dense.state.marks import read_marks
from tests.analyses.anomalies import scenes
from tests.driving import records_of
from tests.kafka.decoding.reading import rows_of
from tests.parts import run_command

STORED = Path(__file__).parent / "stored" / "version_1"


def keeps_every_field(line, value):
    return json.loads(line).items() <= json.loads(stream_dense.to_json(value)).items()


def extends(old, new):
    """Whether `new` is `old`, but for its version and for more fields."""
    if isinstance(old, dict):
        return all(extends(old[key], new[key]) for key in old.keys() - {"version"})
    if isinstance(old, list):
        return len(old) <= len(new) and all(map(extends, old, new))
    return old == new


def stored_checkpoint(name="checkpoint.hex", folder=STORED):
    return Checkpoint.decode(bytes.fromhex((folder / name).read_text()))


def test_records_of_every_kind_open_whole_and_verify():
    lines = (STORED / "records.jsonl").read_text().splitlines()
    records = [stream_dense.from_json(line) for line in lines]
    assert {record.kind for record in records} == {"episodes", "bff", "communities", "hotspots"}
    assert all(map(keeps_every_field, lines, records))
    assert run_command("verify", STORED / "records.jsonl", STORED / "log.csv").returncode == 0


def test_verdicts_rejections_and_alerts_open_whole():
    for name, kind in (
        ("verdict.json", Verdict),
        ("rejection.json", Rejection),
        ("alert.json", Alert),
    ):
        line = (STORED / name).read_text()
        assert keeps_every_field(line, msgspec.json.decode(line, type=kind, dec_hook=decode_time))


def test_a_checkpoints_notices_still_describe_their_alerts():
    alert = alert_decoder.decode((STORED / "alert.json").read_text())
    [notice] = stored_checkpoint("checkpoint_with_notices.hex").notices
    assert (notice.id, notice.graph_label, notice.rule) == (alert.id, alert.graph, alert.rule)
    assert (notice.members, notice.score) == (len(alert.nodes), alert.score)
    assert stored_checkpoint().notices == []


def test_the_settings_file_asks_the_same_questions():
    done = run_command("replay", STORED / "log.csv", "--config", STORED / "settings.toml")
    stored = (STORED / "records.jsonl").read_text().splitlines()
    # All that an id is made of, but for the revision of the algorithm.
    asked = itemgetter("kind", "graph", "window", "as_of", "final", "settings", "interactions")
    assert [asked(json.loads(line)) for line in done.stdout.splitlines()] == [
        asked(json.loads(line)) for line in stored
    ]


@pytest.mark.parametrize("version", range(1, CHECKPOINT_VERSION + 1))
def test_a_worker_resumes_from_the_checkpoint_and_its_batches(version):
    """It was taken halfway through the log's second window, so only that final is owed.

    From version 2 on, a row on either side of the checkpoint comes behind the watermark.
    """
    folder = STORED.with_name(f"version_{version}")
    checkpoint, settings = stored_checkpoint(folder=folder), parse_settings(window=10, grace=2, k=2)
    rules = checkpoint.head.admission().rules
    task = Task(TaskPlan(settings, analyses_for(settings), rules, "input", 1), checkpoint)
    stored = STORED.with_name(f"version_{min(version, 2)}") / "batches.hex"
    for offset, line in enumerate(stored.read_text().splitlines()):
        if offset >= task.next_offset:
            task.apply(offset, batches.decode(bytes.fromhex(line)))
    task.sweep(provisional=False)
    output = task.take_output()
    rows = [line.split(",")[:3] for line in (STORED / "log.csv").read_text().splitlines()[1:]]
    assert output.records == stream_dense.replay(rows, window=10, k=2)[1:]
    assert output.rejections == []


def test_a_checkpoint_keeps_its_idle_graphs_and_the_windows_that_an_earlier_state_closed():
    checkpoint = stored_checkpoint(folder=STORED.with_name("version_3"))
    assert checkpoint.idle_us == {"idle": 7}
    assert checkpoint.head.admission().closed_us == {"seeded": 10_000_000}
    assert checkpoint.baselines.cuts_us == {"idle": 0}


def test_a_batch_of_columns_opens_whole():
    batch = batches.decode(bytes.fromhex((STORED.with_name("version_2") / "batch.hex").read_text()))
    first, close, second = batch.entries
    assert [
        row for each in (first, second) for row in rows_of(each.graph, each.rows.decoded())
    ] == [
        (position_of(3, 0), "default", 1_000_000, "ada", "bö", 2.5),
        (position_of(3, 2), "default", 2_000_000, "bö", "cy", None),
    ]
    assert (batch.wall_us, close) == (7, Close(position_of(3, 1), "default"))


def test_a_batch_of_a_states_open_rows_is_admitted_though_it_is_of_no_partition():
    value = bytes.fromhex((STORED.with_name("version_2") / "saved_rows.hex").read_text())
    [decision] = stored_checkpoint().head.admission().apply(batches.decode(value))
    assert rows_of(decision.graph, decision.admitted.decoded()) == [
        (0, "saved", 1_000_000, "ada", "bö", 2.5),
        (1, "saved", 2_000_000, "bö", "cy", 4.0),
    ]


def test_a_header_that_publish_wrote_still_names_its_options():
    applied = Applied.of([("source", "payer")], parse_where("amount>=200"))
    assert Applied.decode((STORED / "applied.json").read_bytes()) == applied


def test_a_stored_since_opens():
    value = (STORED / "since.json").read_bytes()
    assert decode_span(value, "a.since") == (1_772_366_400_000_000,) * 2
    value = (STORED.with_name("version_2") / "since.json").read_bytes()
    assert decode_span(value, "a.since") == (1_767_225_600_000_000, 1_772_366_400_000_000)


def test_the_alert_history_in_the_checkpoint_is_kept():
    [memory] = stored_checkpoint().memories.values()
    again = histories.encode(histories.decode(memory))
    assert extends(*map(msgspec.msgpack.decode, (memory, again)))


def test_a_window_of_a_baseline_opens_whole():
    window = baselines.decode(bytes.fromhex((STORED / "baseline.hex").read_text()))
    pairs = zip(window.lows, window.highs, window.counts, strict=True)
    counts = {(window.names[low], window.names[high]): count for low, high, count in pairs}
    assert (window.start_us, counts) == (86_400_000_000, {("ada", "bo"): 2, ("bo", "cy"): 1})


def test_a_window_of_a_baseline_opens_with_the_rows_that_it_kept():
    value = bytes.fromhex((STORED.with_name("version_2") / "baseline.hex").read_text())
    window = baselines.decode(value)
    rows = window.kept.rows
    assert list(window.names[rows.sources]) == ["ada", "bo"]
    assert list(window.names[rows.targets]) == ["bo", "cy"]
    assert rows.times_us.tolist() == [86_401_000_000, 86_402_000_000]
    assert {name: each.tolist() for name, each in rows.columns.items()} == {
        "weight": [100.0, 97.5],
        "reversed": [False, True],
    }


def test_a_history_of_anomalies_knows_its_threshold_and_its_ring():
    """The record is the next window's. It has the ring that alerted before, and a new one."""
    line = (STORED / "anomalies.json").read_text()
    record, rules = stream_dense.from_json(line), AlertRules(AlertOptions())
    assert keeps_every_field(line, record)
    history = (STORED.with_name("version_2") / "alert_history.hex").read_text()
    rules.histories[record.graph] = histories.decode(bytes.fromhex(history))
    [alert] = rules.judge(record)
    new, known = record.anomalies
    assert alert.nodes == new.nodes
    assert known.score >= alert.threshold


@pytest.mark.filterwarnings("ignore:.*the amount is zero or less")
def test_a_state_folder_knows_its_last_run_and_goes_on_from_it(tmp_path):
    """Two runs have counted the log's first 6 rows and its next 7."""
    shutil.copy(STORED / "state.bin", tmp_path)
    rows = [line.split(",") for line in (STORED / "log.csv").read_text().splitlines()[1:]]
    asked = {"find": "episodes,anomalies,flows", "window": 2, "baseline": 20}
    again = stream_dense.replay(rows[6:13], state=tmp_path, **asked)
    shutil.copy(STORED / "state.bin", tmp_path)
    rest = stream_dense.replay(rows[13:], state=tmp_path, until=10**10, **asked)
    assert min(len(again), len(rest)) > 0
    assert again + rest == stream_dense.replay(rows, **asked)[-len(again + rest) :]


def test_marks_open_whole():
    marks, lines = read_marks(STORED), (STORED / "marks.jsonl").read_text().splitlines()
    [history] = marks.history.values()
    assert [mark.judgement for mark in history] == ["real", "harmless"]
    assert all(map(keeps_every_field, lines, history))
    assert marks.tally() == {"burst": {"harmless": 1}}


def test_a_history_of_cases_and_habits_knows_its_ring_and_its_payday():
    """Both alerted on day 8. The ring is back on day 12, and the payday on day 15."""
    rules, day, members = AlertRules(AlertOptions()), scenes.DAY, scenes.names("r", 8)
    history = (STORED.with_name("version_3") / "alert_history.hex").read_text()
    rules.histories["g"] = histories.decode(bytes.fromhex(history))
    [case] = (each.id for each in rules.histories["g"].cases.open if each.rule == "ring")
    rows = scenes.noise(16, per_day=30) + scenes.ring(members, 12 * day)
    rows += scenes.fan("firm", scenes.names("staff", 60), 15 * day + 9_000)
    [alert] = (a for each in records_of(rows, **scenes.DAILY) for a in rules.judge(each))
    assert (alert.nodes, alert.status, alert.case) == (members, "returned", case)
