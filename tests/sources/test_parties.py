"""Names that are not one party each, and columns that are no parties. Advice is followed."""

import json
import random
import re
import shlex
import unicodedata
import warnings
from itertools import permutations

import pyarrow as pa
import pytest

import stream_dense
from stream_dense import InputError
from tests.sources.reading import suggestions
from tests.sources.test_distractors import FORMATS, as_csv, as_json
from tests.sources.test_files import as_parquet

WRITERS = {"csv": as_csv, "json": as_json, "parquet": lambda columns: as_parquet(**columns)}
SIZES = pytest.mark.parametrize(("rows", "parties"), [(12, 4), (30_000, 300)])


def pairs_of(rows, parties):
    """A short log has every pair."""
    rng, every = random.Random(rows), list(permutations(range(parties), 2))
    return every if rows == len(every) else rng.choices(every, k=rows)


def log_of(pairs, **columns):
    """Each column is a function of a row's two parties."""
    times = [1_700_000_000 + 7 * row for row in range(len(pairs))]
    return {"time": times} | {name: [f(*p) for p in pairs] for name, f in columns.items()}


def advice(found):
    """The options that the one warning ends with."""
    [warning] = found.said[1:]
    words = shlex.split(re.search(r"give (--.*)\.$", warning)[1])
    if words[0] == "--where":
        return {"where": words[1::2]}
    return {words[0].removeprefix("--"): words[1]}


def ends_after_advice(read, data):
    found = read(data, **advice(read(data)))
    assert found.warnings == ""
    return [row[1:3] for row in found.rows if row[1]]


SPELLINGS = {
    "case": ("Kunde-Ä{}", "KUNDE-ä{}", "kunde-ä{}"),
    "accents": ("Zoë{}", unicodedata.normalize("NFD", "Zoë{}"), "Zoë{}"),
    "widths": ("ＩＤ{}", "ID{}", "ID{}"),
    "invisible": ("\u200fחבר{}", "חבר{}", "חבר{}"),
    "zeros": ("001{:03}", "1{:03}", "001{:03}"),
    "plus": ("+3584{:06}", "3584{:06}", "3584{:06}"),
    "domain": ("LAB\\kim{}", "kim{}", "kim{}"),
    "hexadecimal": ("0xfe{:030x}", "fe{:030x}", "fe{:030x}"),
    "groups": ("fi21 1234 {:04}", "FI211234{:04}", "fi211234{:04}"),
}


@SIZES
@pytest.mark.parametrize("kind", SPELLINGS)
def test_two_spellings_become_one_party(read, kind, rows, parties):
    one, other, right = SPELLINGS[kind]
    pairs = pairs_of(rows, parties)
    log = log_of(pairs, von=lambda u, v: one.format(u), an=lambda u, v: other.format(v))
    assert read(as_csv(log)).rows[0][1:] == (log["von"][0], log["an"][0])
    assert ends_after_advice(read, as_csv(log)) == [tuple(map(right.format, p)) for p in pairs]


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_is_warned_of_two_spellings(read, form):
    log = log_of(pairs_of(12, 4), source=lambda u, v: f"P{u}", target=lambda u, v: f"p{v}")
    assert "give --names case." in FORMATS[form](read, log).warnings


def test_a_second_file_may_bring_the_second_spelling(read):
    first, second = "time,from,to\n1,Ana,bo\n", "time,from,to\n2,ana,007\n3,7,bo\n"
    assert advice(read(first, second)) == {"names": "case,digits=3"}


def test_forms_that_look_the_same_are_spelled_out(read):
    assert r"'e\u0301' is not '\xe9'" in read("time,from,to\n1,\xe9,e\u0301\n").warnings


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("10.1.11.1", "10.11.1.1"),
        ("1-11", "11-1"),
        ("-5", "5"),
        ("a0", "a"),
        ("A\\jo", "B\\jo"),
        ("0x10", "10"),
    ],
)
def test_names_that_differ_on_purpose_raise_no_doubt(read, one, other):
    assert read(f"time,from,to\n1,{one},{other}\n2,{other},{one}\n").warnings == ""


def test_two_kinds_of_node_may_be_spelled_alike(read):
    assert read("time,from,to\n1,007,7\n", bipartite=True).warnings == ""


def test_members_count_once_after_folding(read):
    found = read("time,tags\n1,Sun;sun;Sea\n", fields="members=tags", names="case")
    assert [row[1:] for row in found.rows] == [("sun", "sea")]


@SIZES
@pytest.mark.parametrize("form", WRITERS)
def test_namesakes_are_told_apart_by_their_ids(read, form, rows, parties):
    pairs = pairs_of(rows, parties)
    log = log_of(
        pairs,
        absender=lambda u, v: f"Name {u // 2}",
        empfänger=lambda u, v: f"Name {v // 2}",
        kto_a=lambda u, v: f"K{u}",
        kto_e=lambda u, v: f"K{v}",
    )
    assert ends_after_advice(read, WRITERS[form](log)) == [(f"K{u}", f"K{v}") for u, v in pairs]
    assert read(WRITERS[form](log), fields="source=absender,target=empfänger").warnings == ""


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    ("one", "other", "rows", "parties"),
    [("pankki_1", "pankki_2", 12, 4), ("汇出银行", "汇入银行", 30_000, 300)],
)
def test_one_number_at_two_banks_is_two_parties(read, form, one, other, rows, parties):
    pairs = pairs_of(rows, parties)
    banks = {one: lambda u, v: f"B{u % 2}", other: lambda u, v: f"B{v % 2}"}
    log = log_of(pairs, payer=lambda u, v: u // 2, payee=lambda u, v: v // 2, **banks)
    right = [tuple(f"B{end % 2}/{end // 2}" for end in pair) for pair in pairs]
    assert ends_after_advice(read, WRITERS[form](log)) == right


def test_a_scope_goes_before_each_name_of_a_list(read):
    text = json.dumps({"time": 1, "source": "a", "target": ["B", "c"], "site": "X"})
    found = read(text, fields="target_scope=site", names="case")
    assert [row[1:] for row in found.rows] == [("a", "x/b"), ("a", "x/c")]


@pytest.mark.parametrize(("scope", "fault"), [("", "is missing"), ("s" * 1024, "over the limit")])
def test_a_missing_scope_or_too_long_a_whole_is_a_bad_row(read, scope, fault):
    text, order = f"1,x,a,b\n2,{scope},a,b\n", "time,source_scope,source,target"
    assert re.search(f"line 2: .*{fault}", read.refusal(text, columns=order))
    assert read(text, columns=order, skip_bad_rows=True).rows[0][1:] == ("x/a", "b")


@SIZES
@pytest.mark.parametrize(
    "others",
    [
        {"from_bank": lambda u, v: u % 3, "to_bank": lambda u, v: v % 3},
        {"to_bank": lambda u, v: v % 3, "from_bank": lambda u, v: u % 3},
        {"from_age": lambda u, v: 20 + u + (v == 1), "to_age": lambda u, v: 20 + v},
        {"src_port": lambda u, v: 1000 * u + v, "dst_port": lambda u, v: 1000 * v + u},
    ],
)
def test_what_only_describes_a_party_raises_no_doubt(read, others, rows, parties):
    ends = {"source": lambda u, v: f"p{u}", "target": lambda u, v: f"p{v}"}
    assert read(as_csv(log_of(pairs_of(rows, parties), **ends, **others))).warnings == ""


def test_the_ids_of_a_reply_and_its_parent_are_no_finer_names(read):
    rows = [f"{n},p{n % 3},p{(n - 1) % 3},m{n},m{n - 1}" for n in range(1, 20)]
    assert read("\n".join(["time,from,to,message,parent", *rows])).warnings == ""


@SIZES
def test_columns_that_go_one_to_one_are_one_party(read, rows, parties):
    pairs = pairs_of(rows, parties)
    log = log_of(
        pairs,
        user=lambda u, v: f"u{u}@example.org",
        kone=lambda u, v: f"pc{v}",
        target_name=lambda u, v: f"User {u}",
    )
    assert ends_after_advice(read, as_csv(log)) == [
        (f"u{u}@example.org", f"pc{v}") for u, v in pairs
    ]


def test_a_ring_goes_one_to_one_and_is_no_doubt(read):
    rows = [f"{n},p{n % 5},p{(n + 1) % 5}" for n in range(50)]
    assert read("\n".join(["time,from,to", *rows])).warnings == ""


@pytest.mark.parametrize(
    ("name", "value"),
    [("viesti", "Vuokra ja {}"), ("Verwendungszweck", "RE{}"), ("x", "{}.5")],
)
def test_a_remark_or_a_sum_is_no_party(read, name, value):
    log = log_of(
        pairs_of(12, 4), payer=lambda u, v: f"p{u}", **{name: lambda u, v: value.format(v)}
    )
    assert f"'{name}' (" in read(as_csv(log)).warnings
    assert read(as_csv(log), fields=f"source=payer,target={name}").warnings == ""


@SIZES
@pytest.mark.parametrize(
    ("spelling", "mark"), [("p{}", "|"), ("p{}@example.org", ", "), ("10.0.0.{}", " ")]
)
def test_several_targets_in_a_cell_are_split(read, spelling, mark, rows, parties):
    pairs, name = pairs_of(rows, parties), spelling.format
    lists = {pair: [pair[1], *[(pair[1] + 1) % parties] * (pair[0] % 2)] for pair in pairs}
    log = log_of(pairs, sender=lambda u, v: name(u), to=lambda *p: mark.join(map(name, lists[p])))
    data, right = as_csv(log), [(name(p[0]), name(each)) for p in pairs for each in lists[p]]
    assert ends_after_advice(read, data) == right


def test_a_mark_that_belongs_to_names_is_no_list(read):
    assert read('time,from,to\n1,"Doe, Jo",Jo\n2,Doe,"Doe, Jo"\n').warnings == ""
    assert read('time,from,to\n1,a,"Paris, France"\n2,b,Paris\n').warnings == ""


@SIZES
@pytest.mark.parametrize(
    ("hub", "spelling"),
    [
        ("00000000-0000-0000-0000-000000000000", "id-{}"),
        ("0.0.0.0", "10.0.0.{}"),
        ("Anonymous", "p{}"),
        ("tuntematon", "4000123{}"),
        ("0", "4000123{}"),
    ],
)
def test_a_placeholder_in_a_third_of_the_rows_can_be_left_out(read, hub, spelling, rows, parties):
    pairs = [tuple(map(spelling.format, pair)) for pair in pairs_of(rows, parties)]
    minted = [(hub, v) if n % 2 else (u, hub) for n, (u, v) in enumerate(pairs[::2])]
    log = log_of(pairs + minted, **{"from": lambda u, v: u, "To whom?": lambda u, v: v})
    assert ends_after_advice(read, as_csv(log)) == pairs


@pytest.mark.parametrize(("hub", "spelling"), [("0", "{}"), ("victim", "bot{}")])
def test_a_hub_among_its_own_kind_is_no_placeholder(read, hub, spelling):
    rows = [f"{n},{spelling.format(n)},{hub}" for n in range(1, 40)]
    assert read("\n".join(["time,from,to", *rows])).warnings == ""


def test_the_first_option_offered_pairs_accounts_and_not_their_banks(read):
    log = log_of(
        pairs_of(3000, 400),
        pankki=lambda u, v: u % 4,
        tili=lambda u, v: f"FI{u}",
        vastapankki=lambda u, v: v % 4,
        vastatili=lambda u, v: f"FI{v}",
        brutto=lambda u, v: u + v / 8,
        netto=lambda u, v: u + v / 8,
    )
    first = suggestions(read.refusal(as_csv(log)))[0]
    assert first == {"fields": "time=time,source=tili,target=vastatili"}


def test_python_data_takes_the_rules_and_a_stream_is_warned_once():
    rows = [(0, "Ana", "bo"), (1, "BO", "ana")]
    table = pa.table(dict(zip(("time", "source", "target"), zip(*rows, strict=True), strict=True)))
    for data in (rows, table):
        [record] = stream_dense.replay(data, k=1, names=["case"])
        assert sorted(record.episodes[0].nodes) == ["ana", "bo"]
    stream = stream_dense.Stream(window="1h")
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for time, *ends in rows * 4:
            stream.feed([(time, *ends)])
    assert ["--names case" in str(each.message) for each in seen] == [True]


@pytest.mark.parametrize("change", [{"names": "case"}, {"fields": "source_scope=bank"}])
def test_a_state_keeps_to_the_names_that_it_was_made_with(tmp_path, change):
    rows = [{"time": 0, "source": "a", "target": "b", "bank": "x"}]
    stream_dense.replay(rows, window="1h", state=tmp_path, **change)
    with pytest.raises(InputError, match=f"was made with --{next(iter(change))} "):
        stream_dense.replay(rows, window="1h", state=tmp_path)


@pytest.mark.filterwarnings("error")
def test_an_alert_is_explained_with_the_names_that_raised_it():
    rng = random.Random(0)
    quiet = [(20 * n, *(f"p{each}" for each in rng.sample(range(900), 2))) for n in range(2160)]
    ring = [(40_000 + n, f"R{u}", f"r{v}") for n, (u, v) in enumerate(pairs_of(56, 8) * 4)]
    alerts = stream_dense.replay_alerts(quiet + ring, window="1h", names="case")
    alert = next(each for each in alerts if "r0" in each.nodes)
    assert "R0" in stream_dense.explain(alert, quiet + ring)["source"].to_pylist()


def test_a_remark_is_doubted_in_a_file_with_no_header(read):
    remarks = ["rent for the flat", "lunch with the team", "a gift for you", "rent for the flat"]
    text = "".join(f"{1_700_000_000 + at},u{at % 2},{each}\n" for at, each in enumerate(remarks))
    assert "confirm these with --columns" in read(text).warnings
    assert not read(text, columns="time,source,target").warnings
