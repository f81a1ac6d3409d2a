"""Arrow and msgspec give the same rows and rejections, whatever the messages hold."""

import json
import random

import pytest

from stream_dense.kafka.decoding import plain_json
from stream_dense.kafka.decoding.plain_json import PlainJson
from tests.fuzzing.mutations import damaged
from tests.kafka.decoding.reading import NOON_S, decoder_for, entries_of, message_of

TIMES = [NOON_S, NOON_S + 0.5, NOON_S * 1000, "2026-03-01T12:00:00Z", str(NOON_S)]
ODD_VALUES = [
    None,
    "",
    "x},{y",
    "é",
    7,
    7.5,
    -1,
    2**70,
    10**15,
    20260301120000,
    True,
    [],
    ["a"],
    {},
]
ODD_TEXT = [b"Inf", b"-NaN", b"NaN", b'"\xff"', b'"\\udc00"', b"[" * 2_000 + b"]" * 2_000, b"1e999"]
ODD_MESSAGES = [
    *(None, b"", b" ", b"[]", b"[{}]", b'{"close":true}', b"ROW\nROW", b"[ROW\nROW]", b"[ROW,ROW"),
    *(b"ROW,ROW", b"ROW\0}", b"[ROW] ", b"[ROW]", b"ROW", b"[ROW,7]", b"[[ROW,ROW]]", b"ROWROW"),
]
FORMATS = [
    {},
    {"required": ["weight"]},
    {"where": ["kind=pay,7"], "since_us": 0},
    {"graph_from_key": True},
    {"fields": {"time": "time", "graph": "kind", "source_scope": "bank"}},
]


def messages_from(rng, time, weight, are_arrays, is_odd):
    def row():
        fields = {"time": time, "source": f"a{rng.randrange(9)}", "target": rng.randrange(9)}
        return fields | {"kind": rng.choice(["pay", "b"]), "bank": "x", "weight": weight}

    separators = rng.choice([(",", ":"), (", ", ": ")])
    lists = [[row() for _ in range(rng.randint(1, 3))] for _ in range(rng.choice([3, 250]))]
    at, fault = rng.choice([-1, rng.randrange(len(lists))]), is_odd and rng.randint(1, 4)
    if fault == 1:
        lists[at][0][rng.choice([*row(), "graph", "close", "__op"])] = rng.choice(ODD_VALUES)
    lists[at][0] |= {"note": "ODD"}
    values = [json.dumps(e if are_arrays else e[0], separators=separators).encode() for e in lists]
    if fault == 2:
        values[at] = values[at].replace(b'"ODD"', rng.choice(ODD_TEXT))
    elif fault == 3:
        odd = rng.choice(ODD_MESSAGES)
        values[at] = odd and odd.replace(b"ROW", json.dumps(row()).encode())
    elif fault == 4:
        values[at] = damaged(values[at], rng)
    return [message_of(value, 2 * offset, b"key") for offset, value in enumerate(values)]


@pytest.mark.parametrize("options", FORMATS, ids=str)
def test_both_readers_give_the_same(options, monkeypatch):
    read, taken = PlainJson.read, []
    monkeypatch.setattr(plain_json, "FEWEST_BYTES", 0)
    for seed in range(300):
        rng = random.Random(seed)
        shape = rng.choice(TIMES), rng.choice([None, 2, 2.5, "1,234.5"]), rng.random() < 0.5
        first, second = messages_from(rng, *shape, False), messages_from(rng, *shape, seed % 5)
        results = []
        for reader in (lambda *_: None, lambda *a: taken.append(read(*a)) or taken[-1]):
            monkeypatch.setattr(PlainJson, "read", reader)
            decoder = decoder_for(**options)
            entries_of(decoder, *first[:3])
            results.append((entries_of(decoder, *second), decoder.take_filtered()))
        assert results[0] == results[1], seed
    assert sum(map(bool, taken)) > 50
