"""Input messages as bytes."""

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_dense.cli.message_options import input_format_from
from stream_dense.kafka.entries import Close, offset_and_index
from stream_dense.kafka.inputs import APPLIED_HEADER, Applied
from stream_dense.kafka.messages import InputFormat, MessageDecoder
from stream_dense.records import to_json
from stream_dense.records.rejections import rejection_decoder
from tests.kafka.decoding.reading import Row, entries_of, message_of, packed

NOON_US = 1_772_366_400_000_000
PAIR = {"source": "ada", "target": 7}


def decode(value, key=None, timestamp=1_234, **options):
    message = message_of(value, 5, key, partition=2, timestamp=timestamp)
    return entries_of(MessageDecoder(InputFormat(**options)), message)


@pytest.mark.parametrize(
    ("time", "time_us"),
    [
        ("2026-03-01T12:00:00Z", NOON_US),
        ("2026-03-01T13:00:00.0000019+01:00", NOON_US + 1),
        ("2026-03-01 12:00:00", NOON_US),
        (NOON_US // 10**6, NOON_US),
        (NOON_US // 10**6 + 0.25, NOON_US + 250_000),
        (NOON_US // 1000, NOON_US),
        (NOON_US * 1000, NOON_US),
        (None, 1_234_000),
    ],
)
def test_a_time_is_text_or_an_epoch_number_or_the_messages_own(time, time_us):
    [found], [] = decode(PAIR | {"time": time})

    assert found == Row(found.position, "default", time_us, "ada", "7", None)
    assert offset_and_index(found.position) == (5, None)


@pytest.mark.parametrize(
    ("named", "from_key", "graph"),
    [("g", True, "g"), (None, True, "key"), (None, False, "default")],
)
def test_the_graph_field_beats_the_key_which_counts_only_when_asked(named, from_key, graph):
    [found], [] = decode(PAIR | {"graph": named}, key=b"key", graph_from_key=from_key)

    assert found.graph == graph


def test_a_dotted_field_is_a_key_of_that_name_or_else_a_path():
    [found], [] = decode({"a.b": "x", "c": {"d": "y"}}, fields={"source": "a.b", "target": "c.d"})

    assert (found.source, found.target) == ("x", "y")


def test_an_interaction_that_has_a_close_field_is_no_request_to_close():
    entries, [] = decode([PAIR | {"close": True}, {"graph": "g", "close": True}])

    assert [type(entry) for entry in entries] == [Row, Close]


@pytest.mark.parametrize(
    ("element", "reason"),
    [
        ('{"source":"a"}', "missing_field"),
        ('{"source":"a","target":"b"}', "missing_field"),
        ('{"source":true,"target":"b","weight":1}', "wrong_type"),
        ('{"source":"a","target":"b","weight":1,"time":{}}', "wrong_type"),
        ("null", "wrong_type"),
        ('{"source":1.5,"target":"b","weight":1}', "bad_value"),
        ('{"source":"","target":"b","weight":1}', "bad_value"),
        ('{"source":"\\ud800","target":"b","weight":1}', "bad_value"),
        ('{"source":"' + "x" * 1025 + '","target":"b","weight":1}', "bad_value"),
        ('{"source":"a","target":"b","weight":NaN}', "bad_value"),
        ('{"source":"a","target":"b","weight":1e999}', "bad_value"),
        ('{"source":"a","target":"b","weight":1,"time":1e300}', "bad_value"),
        ('{"source":"a","target":"b","weight":1,"time":"0001-01-01T00:00:00+05:00"}', "bad_value"),
    ],
)
def test_a_bad_element_is_rejected_alone(element, reason):
    good = '{"source":"a","target":"b","weight":2}'

    rows, [rejection] = decode(f"[{good},{element},{good}]".encode(), required=["weight"])

    assert [offset_and_index(each.position) for each in rows] == [(5, 0), (5, 2)]
    place = (rejection.topic, rejection.partition, rejection.offset, rejection.index)
    assert (rejection.reason, place) == (reason, ("t", 2, 5, 1))
    assert rejection_decoder.decode(to_json(rejection)) == rejection


def test_a_weight_that_nothing_reads_cannot_be_wrong():
    [found], [] = decode(PAIR | {"weight": "heavy"})

    assert found.weight is None


def test_an_array_of_countless_bad_elements_gives_one_rejection():
    [], [rejection] = decode([0] * 60_000)

    assert rejection.reason == "too_large"


_SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters())
_FIELDS = st.sampled_from(["time", "source", "target", "weight", "graph", "close"])
_ELEMENTS = st.dictionaries(_FIELDS, _SCALARS | st.lists(_SCALARS, max_size=1)) | _SCALARS


@given(st.lists(_ELEMENTS | _ELEMENTS.map(lambda e: PAIR | e if isinstance(e, dict) else e)))
def test_every_element_becomes_a_row_or_a_rejection(elements):
    entries, rejections = decode(elements)

    indexes = [offset_and_index(entry.position)[1] for entry in entries]
    indexes += [rejection_decoder.decode(to_json(each)).index for each in rejections]
    # An empty list of targets is left out on purpose, and may show no time.
    may_lack = {at for at, e in enumerate(elements) if type(e) is dict and e.get("target") == []}
    assert sorted([*indexes, *(may_lack - set(indexes))]) == list(range(len(elements)))
    assert bool(packed(MessageDecoder(InputFormat()), [message_of(elements)])) == bool(entries)


def given_format(**options):
    plain = {"time_unit": None, "fields": None, "where": (), "graph_from_key": False}
    return input_format_from(plain | options)


def test_names_are_made_as_a_files_are_and_a_second_time_change_nothing():
    own = given_format(names="case,split=bar", fields="source_scope=bank")
    value = {"source": "Ada", "target": "Bo|CY", "bank": "X"}
    rows, [] = entries_of(MessageDecoder(own), message_of(value))
    assert [(row.source, row.target) for row in rows] == [("x/ada", "bo"), ("x/ada", "cy")]

    applied = msgspec.json.encode(Applied.of(own.fields.items(), own.where))
    published = message_of({"source": "x/ada", "target": "bo"}, headers=[(APPLIED_HEADER, applied)])
    [row], [] = entries_of(MessageDecoder(own), published)
    assert (row.source, row.target) == ("x/ada", "bo")


def test_a_scope_is_read_only_if_it_is_named_and_is_then_needed():
    [row], [] = decode(PAIR | {"source_scope": "x"})
    [], [rejection] = decode(PAIR, fields={"source_scope": "bank"})

    assert row.source == "ada"
    assert "there is no 'bank'" in rejection.detail


def test_a_second_spelling_is_logged_once(caplog):
    decoder = MessageDecoder(given_format())
    for source in ["ada", "ADA"] * 8:
        entries_of(decoder, message_of(PAIR | {"source": source}))

    assert ["--names case" in record.doubt for record in caplog.records] == [True]
