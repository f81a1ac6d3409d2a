"""`--where`, `--since`, `--until` and lists give the same rows in every format as in a message."""

import csv
import io
import json
import random
from itertools import combinations

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

import stream_dense
from stream_dense.errors import InputError
from stream_dense.kafka.messages import InputFormat, MessageDecoder
from stream_dense.rows import selection
from stream_dense.rows.filters import parse_where
from stream_dense.sources.options import ReadOptions
from stream_dense.sources.tables import interactions_from
from tests.kafka.decoding.reading import entries_of, message_of
from tests.sources.reading import SECOND, read_files, rows_of

START = 1_700_000_000
WHERE = ["type=payment,refund", "amount>=100"]


def events(count=400):
    """Logins have no target and no amount."""
    draw, people = random.Random(1), [f"p{number}" for number in range(12)]
    for second in range(count):
        kind = draw.choice(["payment", "refund", "login", "blocked"])
        source, *others = draw.sample(people, 5)
        is_login = kind == "login"
        yield {
            "time": START + second,
            "type": kind,
            "source": source,
            "target": None if is_login else others[0],
            "amount": None if is_login else draw.choice([5, 99.5, 100, 2500.25]),
            "people": others[: draw.randrange(5)],
        }


def is_wanted(event):
    return event["type"] in ("payment", "refund") and event["amount"] >= 100


def as_file(rows, form, path):
    if form == "parquet":
        pyarrow.parquet.write_table(pa.Table.from_pylist(rows), path)
    elif form == "jsonl":
        present = ({k: v for k, v in row.items() if v is not None} for row in rows)
        path.write_text("".join(json.dumps(row) + "\n" for row in present))
    else:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
        path.write_text(text.getvalue())
    return path


def read_as(form, rows, tmp_path, **options):
    if form in ("csv", "jsonl", "parquet"):
        return read_files(as_file(rows, form, tmp_path / "log"), sort=True, **options).rows
    if form == "messages":
        reading = ReadOptions.parse(**options)
        decoder = MessageDecoder(InputFormat(dict(reading.fields), where=parse_where(WHERE)))
        found, rejected = entries_of(decoder, message_of(rows, timestamp=None))
        assert not rejected
        return [(row.time_us, row.source, row.target) for row in found if row.source]
    shapes = {"dicts": list, "pandas": pd.DataFrame, "polars": pl.DataFrame}
    data = shapes.get(form, pa.Table.from_pylist)(rows)
    return rows_of(interactions_from(data, ReadOptions.parse(**options)))


TYPED = ["jsonl", "parquet", "dicts", "pandas", "polars", "arrow", "messages"]


@pytest.mark.parametrize("form", ["csv", *TYPED])
def test_where_keeps_the_rows_that_meet_every_condition(form, tmp_path):
    rows = list(events())
    expected = [(e["time"] * SECOND, e["source"], e["target"]) for e in rows if is_wanted(e)]
    assert read_as(form, rows, tmp_path, where=WHERE) == expected


@pytest.mark.parametrize("form", ["csv", *TYPED])
def test_members_all_interact(form, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "_SPREAD_ROWS", 50)
    rows = list(events())
    pairs = [
        (e["time"] * SECOND, *p) for e in rows if is_wanted(e) for p in combinations(e["people"], 2)
    ]
    assert read_as(form, rows, tmp_path, where=WHERE, fields="members=people") == pairs


@pytest.mark.parametrize("form", TYPED)
@pytest.mark.parametrize("path", ["people", "people.id"])
def test_a_list_of_targets_gives_one_interaction_each(form, path, tmp_path):
    rows = list(events())
    pairs = [
        (e["time"] * SECOND, e["source"], p) for e in rows if is_wanted(e) for p in e["people"]
    ]
    if "." in path:
        rows = [e | {"people": [{"id": name} for name in e["people"]]} for e in rows]
    assert read_as(form, rows, tmp_path, where=WHERE, fields=f"target={path}") == pairs


def test_lists_need_no_options():
    mails = [
        {"date": START + n, "from": "a", "to": ["b", f"c{n}"], "subject": "hi"} for n in range(9)
    ]
    assert len(rows_of(interactions_from(mails))) == 18
    assert len(rows_of(interactions_from(pa.Table.from_pylist(mails)))) == 18
    assert rows_of(interactions_from([(1, "a", ("b", "c"))])) == [(SECOND, "a", n) for n in "bc"]
    options = ReadOptions.parse(columns="time,members")
    assert rows_of(interactions_from([(1, {"b", "a"})], options)) == [(SECOND, "a", "b")]


@pytest.mark.parametrize("cell", ["a;b;c", "a|b|c", '"a,b,c"', '"[""a"",""b"",""c""]"'])
def test_a_cell_of_text_can_spell_members(read, cell):
    log = read(
        "time,tags\n" + "".join(f"{START + n},{cell}\n" for n in range(3)), fields="members=tags"
    )
    assert [row[1:] for row in log.rows] == [("a", "b"), ("a", "c"), ("b", "c")] * 3
    assert "members = 'tags'" in log.said[0]


def test_text_is_one_target_and_a_spelled_list_is_pointed_out(read):
    log = read("time,source,target\n1,a,\"['b', 'c']\"\n")
    assert len(log.rows) == 1
    assert "--names split=brackets" in log.warnings


def test_a_huge_list_is_a_bad_row_and_the_rest_counts(read):
    rows = [{"time": 1, "tags": list(range(301))}, {"time": 2, "tags": ["a", "b"]}]
    text = "\n".join(map(json.dumps, rows))
    assert "line 1: the list has 301 members" in read.refusal(text, fields="members=tags")
    assert read(text, fields="members=tags", skip_bad_rows=True).rows == [(2 * SECOND, "a", "b")]


@pytest.mark.parametrize("form", ["csv", *TYPED[:-1]])
def test_since_is_included_and_until_is_not(form, tmp_path):
    rows = [e | {"target": "x" if 10 <= n < 20 else None} for n, e in enumerate(events(30))]
    found = read_as(form, rows, tmp_path, since=START + 10, until="2023-11-14T22:13:40Z")
    assert [row[0] // SECOND - START for row in found] == list(range(10, 20))


def test_since_is_in_the_zone_of_the_log(read):
    text = "time,source,target\n2024-01-01 23:30,a,b\n2024-01-02 00:30,c,d\n"
    log = read(text, since="2024-01-02", timezone="Asia/Tokyo")
    assert [row[1] for row in log.rows] == ["c"]
    assert log.said[0].endswith("Left out 1 row outside --since 2024-01-01T15:00:00Z.")


def test_amounts_follow_the_decimal_mark_of_the_log(read):
    text = "time;source;target;sum\n1;a;b;99,5\n2;c;d;1.200,50\n3;e;f;1.000\n4;g;h;n/a\n"
    log = read(text, where="sum>100", sort=True)
    assert [row[1] for row in log.rows] == ["c", "e"]
    assert "line 5: --where compares 'sum' with a number" in log.warnings
    assert log.said[0].endswith("Left out 2 rows by --where.")


def test_where_reads_a_folder(tmp_path):
    for kind in ("payment", "login"):
        (tmp_path / f"type={kind}").mkdir()
        (tmp_path / f"type={kind}/part.csv").write_text(f"time,source,target\n1,{kind},b\n")
    assert read_files(tmp_path, where="type=payment", sort=True).rows == [(SECOND, "payment", "b")]


def test_a_mistaken_filter_is_explained(read):
    table, line = "time,source,target,type\n1,a,b,x\n", '{"time":1,"source":"a","target":"b"}\n'
    assert "no column is called 'typ'. Check --where" in read.refusal(table, where="typ=x")
    assert "leaving out 1 row by --where" in read.refusal(table, where="type=y")
    assert "No row has 'typ'" in read.refusal(line, where="typ=x")
    assert "no row has 'typ'" in read(line, where="typ!=x").warnings
    assert "there is no header" in read.refusal(f"{START} a b\n", where="type=x")
    assert "--since cannot be 'soon'" in read.refusal(table, since="soon")
    assert "empty span" in read.refusal(table, since=5, until=5)
    with pytest.raises(InputError, match="no interaction is left"):
        stream_dense.replay([(1, "a", "b")], since=2)


@pytest.mark.parametrize("bipartite", [False, True])
def test_a_filtered_row_moves_the_watermark_of_a_stream(bipartite):
    stream = stream_dense.Stream(window="1m", where="type=payment", bipartite=bipartite)
    assert stream.feed([{"time": 0, "type": "login", "user": "a"}]).filtered == 1
    assert not stream.feed([{"time": 1, "type": "payment", "source": "a", "target": "b"}]).records
    update = stream.feed([{"time": 61, "type": "login", "user": "a"}, {"type": "login"}])
    assert [(record.final, record.interactions) for record in update.records] == [(True, 1)]
    assert (update.filtered, update.self_loops, update.late) == (2, 0, [])
    assert not stream.close().records


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_replay_and_verify_agree_on_what_a_filtered_row_makes_late(form, tmp_path):
    times = {"a": 10, "login": 100, "late": 20, "b": 101}
    rows = [{"time": time, "source": name, "target": "x"} for name, time in times.items()]
    path, options = as_file(rows, form, tmp_path / "log"), {"where": "source!=login", "grace": "5s"}
    with pytest.warns(UserWarning, match="1 late interaction, the first from 'late'"):
        records = stream_dense.replay(path, **options)
    assert [record.interactions for record in records] == [2]
    assert [each.outcome for each in stream_dense.verify_records(records, path, **options)] == [
        "passed"
    ]
