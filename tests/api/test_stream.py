import random

import pytest

import stream_dense


def test_feeding_row_by_row_gives_replays_records():
    rng = random.Random(0)
    rows = [(second // 2, *rng.sample(range(12), 2)) for second in range(200)]
    options = {"window": 40, "hop": 20, "emit_every": 15, "k": 2}
    stream = stream_dense.Stream(**options)
    records = [record for row in rows for record in stream.feed([row]).records]
    assert records + stream.close().records == stream_dense.replay(rows, **options)


def test_late_rows_are_handed_back_and_self_loops_counted():
    stream = stream_dense.Stream(window=60, grace=10)
    update = stream.feed([(30, "a", "b"), (21, "b", "c"), (19, "c", "d"), (31, "e", "e")], "calls")
    (late,) = update.late
    assert (late.time.timestamp(), late.source, late.target, late.graph) == (19, "c", "d", "calls")
    assert update.self_loops == 1
    assert stream.close().records[0].interactions == 2


def test_advancing_closes_the_windows_of_a_quiet_graph_only():
    stream = stream_dense.Stream(window=60)
    stream.feed([(1, "a", "b")], "quiet")
    stream.feed([(1, "a", "b")], "other")
    assert stream.advance(59).records == []
    assert [record.graph for record in stream.advance(60, "quiet").records] == ["quiet"]
    assert [record.graph for record in stream.close().records] == ["other"]


def test_a_bad_row_leaves_the_stream_as_it_was():
    stream = stream_dense.Stream()
    with pytest.raises(stream_dense.InputError, match="row 1"):
        stream.feed([(1, "a", "b"), ("noon", "b", "c")])
    assert stream.close().records == []


def test_a_refused_window_is_reported_and_the_next_one_is_not_harmed():
    stream = stream_dense.Stream(window=10, max_window_interactions=2)
    update = stream.feed([(1, "a", "b"), (2, "b", "c"), (3, "c", "d"), (11, "a", "b")])
    assert ([type(error) for error in update.refused], update.records) == (
        [stream_dense.LimitError],
        [],
    )
    assert stream.close().records[0].interactions == 1
