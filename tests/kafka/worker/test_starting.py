"""A new prefix that starts from a state folder or from another prefix, on a real broker."""

import json

import pytest

from tests.api.test_state import log_of
from tests.kafka.verifier.test_service import Verifier
from tests.kafka.worker.feeding import START_S, await_finals, closes, replayed, spread
from tests.kafka.worker.running import Worker, finals_on, impatient_command, rejections_on
from tests.parts import run_command

pytestmark = pytest.mark.long

KINDS = ("anomalies", "flows")
ASKED = ("--find", ",".join(KINDS), "--window", 100, "--baseline", 500)
# No pause of the test's closes a window, and alerts come from finals, as replay's do.
PATIENT = (
    "--close-after",
    "1h",
    "--grace",
    1,
    "--emit-every",
    "1000d",
    "--checkpoint-every",
    "0.2",
)
ROWS = [row | {"time": START_S + row["time"]} for row in log_of(0)]
# Rings form in the tenth window, and return in the thirteenth.
CUT_S = START_S + 1_235

_DYING_BEFORE_THE_SECOND_CHECKPOINT = """
import os
from stream_dense.kafka.worker.starting import seeding
_Partition, seeding._ROWS_PER_SECTION = seeding._Partition, 4
checkpoint = _Partition.checkpoint
_Partition.checkpoint = lambda own, since: os._exit(9) if own._number else checkpoint(own, since)
"""


def replay(rows, *options):
    done = run_command("replay", "-", "--json", *options, stdin="\n".join(map(json.dumps, rows)))
    assert done.returncode == 0, done.stderr
    return list(map(json.loads, done.stdout.splitlines()))


def before(time_s):
    return [row for row in ROWS if row["time"] < time_s]


def alerts_on(broker, prefix):
    found = (json.loads(each.value) for each in broker.read(f"{prefix}.alerts"))
    return sorted({each["id"]: each for each in found}.values(), key=lambda each: each["id"])


def await_alerts(worker, broker, prefix, expected):
    def brief(alerts):
        return sorted(
            (a["id"], a["case"], a["status"], a["threshold"], a["record"]) for a in alerts
        )

    assert "returned" in {each["status"] for each in expected}
    worker.wait_until(lambda: len(alerts_on(broker, prefix)) >= len(expected), "the alerts")
    assert brief(alerts_on(broker, prefix)) == brief(expected)


def without(finals, earlier):
    return {name: line for name, line in finals.items() if name not in earlier}


@pytest.mark.parametrize(("has_history", "more"), [(True, ()), (False, ("--hop", 50))])
def test_it_goes_on_from_a_replay_and_raises_only_the_later_alerts(
    broker, prefix, tmp_path, has_history, more
):
    asked, source, history = (*ASKED, *more), f"{prefix}.payments", before(CUT_S)
    earlier = replay(history, *asked, "--state", tmp_path, "--alerts")
    harmless = next(each["case"] for each in earlier if each["rule"] == "ring")
    assert run_command("mark", harmless, "harmless", "--state", tmp_path).returncode == 0
    later = [each for each in replay(ROWS, *asked, "--alerts") if each not in earlier]
    alerts = [each for each in later if each["case"] != harmless or each["status"] == "grew"]
    assert len(alerts) < len(later)
    closed = {each["id"] for each in replay(history, *asked, "--state", tmp_path)}
    finals = without(replayed(ROWS, *asked), closed)

    broker.create_topic(source, 2)
    broker.send(source, spread(ROWS[0 if has_history else len(history) : len(history) + 9], 2))
    reading = (*broker.arguments(prefix), "--source", source)
    arguments = (*reading, *asked, *PATIENT, "--partitions", 2, "--state", tmp_path)
    if has_history:
        dying = impatient_command(_DYING_BEFORE_THE_SECOND_CHECKPOINT)
        with Worker(*arguments, program=dying, wait=False) as worker:
            assert worker.process.wait(600) == 9
    with Worker(*arguments) as worker:
        worker.wait_until(lambda: worker.rows_taken() > 9, "the open rows")
        assert worker.stop() == 0
        (tmp_path / "state.bin").unlink()
        worker.start()
        broker.send(source, spread(ROWS[len(history) + 9 :], 2) + closes("abc", 2))
        await_finals(worker, broker, prefix, finals, KINDS)
        await_alerts(worker, broker, prefix, alerts)
        assert rejections_on(broker, prefix) == []
        with Verifier(*reading) as verifier:
            verdicts = verifier.verdicts(broker, prefix, len(finals))
        assert "failed" not in {each.outcome for each in verdicts}


def test_a_state_that_does_not_fit_is_refused_and_leaves_the_prefix_new(broker, prefix, tmp_path):
    replay(before(START_S + 300), *ASKED, "--state", tmp_path)
    for wrong, cause in [
        (("--state", tmp_path, "--window", 50), "made with --window 100s"),
        (("--state", tmp_path, "--names", "case"), "made with no --names"),
        (("--state", tmp_path, "--fields", "source_scope=bank"), "made with no --fields"),
        (("--state", tmp_path / "misspelt"), "has no state"),
        (("--from-prefix", f"{prefix}-misspelt"), "lacks a checkpoint"),
    ]:
        with Worker(*broker.arguments(prefix), *ASKED, *wrong, wait=False) as worker:
            status, line = worker.last_words()
        assert (status, cause in line) == (2, True), line
    with Worker(*broker.arguments(prefix), *ASKED, "--state", tmp_path) as worker:
        assert "started from an earlier state" in worker.log()


def run_until_the_cut(worker, broker, prefix, source, rows):
    """Gives the harmless case. The worker has saved, with the cut's window open."""
    broker.send(source, spread(rows, 2))
    worker.wait_until(lambda: worker.rows_taken() == len(rows), "every row")
    worker.wait_until(lambda: len(alerts_on(broker, prefix)) >= 6, "the first rings and cycles")
    assert worker.stop() == 0
    case = next(each["case"] for each in alerts_on(broker, prefix) if each["rule"] == "ring")
    assert run_command("mark", case, "harmless", *broker.arguments(prefix)).returncode == 0
    return case


@pytest.mark.parametrize("more", [(), ("--hop", 50)])
def test_a_service_grows_into_a_new_prefix_with_its_baselines_cases_and_marks(broker, prefix, more):
    source, grown, asked = f"{prefix}.interactions", f"{prefix}-grown", (*ASKED, *more)
    # One graph is behind the others, so the source is read again from its open window.
    first = [row for row in before(CUT_S) if row["graph"] != "c" or row["time"] < CUT_S - 100]
    broker.create_topic(source, 2)
    with Worker(*broker.arguments(prefix), *asked, *PATIENT, "--partitions", 1) as old:
        harmless = run_until_the_cut(old, broker, prefix, source, first)
        old.start("--partitions", 4)
        assert "--partitions is not applied" in old.log()
        assert old.stop() == 0
    finals = without(replayed(ROWS, *asked), finals_on(broker, prefix, KINDS))
    raised = {each["id"] for each in alerts_on(broker, prefix)}
    later = [each for each in replay(ROWS, *asked, "--alerts") if each["id"] not in raised]

    broker.send(source, spread([row for row in ROWS if row not in first], 2) + closes("abc", 2))
    moving = ("--from-prefix", prefix, "--source", source, "--partitions", 4)
    arguments = (*broker.arguments(grown), *asked, *PATIENT, *moving)
    with Worker(*arguments, wait=False) as one, Worker(*arguments):
        await_finals(one, broker, grown, finals, KINDS)
        alerts = [each for each in later if each["case"] != harmless or each["status"] == "grew"]
        await_alerts(one, broker, grown, alerts)
    assert len(alerts) < len(later)
    assert rejections_on(broker, grown) == []
    assert len({each.partition for each in broker.read(f"{grown}.checkpoints")}) == 4


def test_windows_are_reprocessed_after_a_wrong_filter_with_new_ids_and_the_old_cases(
    broker, prefix, tmp_path
):
    """From the thirteenth window on, the filter has hidden the rings' return."""
    source, fixed, since_s = f"{prefix}.payments", f"{prefix}-fixed", START_S + 1_200
    rows = [
        row | {"via": "app" if row["time"] >= since_s and row["source"][0] == "r" else "card"}
        for row in ROWS
    ]
    broker.create_topic(source, 2)
    asked = (*ASKED, *PATIENT, "--source", source, "--partitions", 1)
    with Worker(*broker.arguments(prefix), *asked, "--where", "via=card") as old:
        broker.send(source, spread(rows, 2) + closes("abc", 2))
        wrong = replayed(rows, *ASKED, "--where", "via=card")
        await_finals(old, broker, prefix, wrong, KINDS)
        assert old.stop() == 0
    cases = {
        each["id"]: each["graph"] for each in alerts_on(broker, prefix) if each["rule"] == "ring"
    }
    harmless = min(cases)
    assert run_command("mark", harmless, "harmless", *broker.arguments(prefix)).returncode == 0

    again = ("--from-prefix", prefix, "--since", since_s)
    with Worker(*broker.arguments(fixed), *asked, *again) as worker:
        worker.wait_until(lambda: len(finals_on(broker, fixed, KINDS)) == 12, "two windows")
        worker.wait_until(lambda: worker.metric("quiet_alerts_total"), "the harmless case")
        assert worker.stop() == 0
    finals = list(map(json.loads, finals_on(broker, fixed, ["anomalies"]).values()))
    assert not {each["id"] for each in finals} & wrong.keys()
    assert {each["baseline_windows"] for each in finals} == {3, 4}  # It went back two windows.
    found = [(each["case"], each["status"]) for each in alerts_on(broker, fixed)]
    assert sorted(found) == [(case, "returned") for case in sorted(cases) if case != harmless]

    # The other way: the marks go to a folder, and the whole log is replayed into it.
    marks = run_command("mark", *broker.arguments(prefix), "--json").stdout
    (tmp_path / "marks.jsonl").write_text(marks)
    afresh = replay(rows, *ASKED, "--alerts", "--state", tmp_path)
    assert {each["case"] for each in afresh if each["rule"] == "ring"} == cases.keys() - {harmless}
