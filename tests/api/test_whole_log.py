import json
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import stream_dense
from tests.parts import run_command

RING = [(10 + tick, *pair) for tick, pair in enumerate(combinations("abcd", 2))]
ROWS = [(1, "x", "y"), *RING, (30, "y", "z"), (31, "z", "z")]
COLUMNS = dict(zip(("time", "source", "target"), map(list, zip(*ROWS, strict=True)), strict=True))


def test_tuples_give_the_densest_group():
    (record,) = stream_dense.replay(reversed(ROWS), k=1)
    (episode,) = record.episodes
    assert (episode.nodes, episode.edges, episode.density) == (tuple("abcd"), 6, 1.5)
    assert (episode.start.timestamp(), episode.end.timestamp(), record.interactions) == (10, 15, 8)


@pytest.mark.parametrize(
    "build",
    [dict, pd.DataFrame, pl.DataFrame, pa.table, lambda c: {k: np.array(v) for k, v in c.items()}],
)
def test_every_kind_of_table_gives_the_same_records(build):
    assert stream_dense.replay(build(COLUMNS)) == stream_dense.replay(ROWS)


def test_the_function_and_the_command_give_the_same_bytes(tmp_path):
    log = tmp_path / "log.csv"
    pd.DataFrame(COLUMNS).to_csv(log, index=False)
    printed = run_command("replay", log, "--json", "--window", "20s", "--hop", "10s").stdout
    for data in (ROWS, log, [str(log)]):
        records = stream_dense.replay(data, window="20s", hop=10)
        assert [stream_dense.to_json(each).decode() for each in records] == printed.splitlines()
        assert records == [stream_dense.from_json(line) for line in printed.splitlines()]


@pytest.mark.filterwarnings("ignore:.*go unused")
@pytest.mark.parametrize("kind", ["episodes", "bff", "communities", "hotspots"])
def test_a_records_settings_compute_it_again(kind):
    rows = [(*row, 1.0) for row in ROWS]
    first = stream_dense.replay(rows, find=kind, window=20, k=2, top=2, bipartite=True)
    settings = json.loads(stream_dense.to_json(first[0]))["settings"]
    assert stream_dense.replay(rows, find=kind, **settings) == first


def test_late_rows_are_warned_of():
    with pytest.warns(UserWarning, match="left out 1 late interaction, the first from 'p'"):
        (record,) = stream_dense.replay([*ROWS, (2, "p", "q")], grace=5)
    assert record.interactions == 8


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "no interactions"),
        ([(1, "a", "a")], {}, "only self-loops"),
        (ROWS, {"k": 0}, "-k cannot be '0'"),
        (ROWS, {"k": 2.5}, "whole number"),
        (ROWS, {"epsilon": float("nan")}, "finite"),
        (ROWS, {"windw": "1d"}, "'windw' is not a setting"),
        (ROWS, {"max_window_interactions": 3}, "graph 'default', window from .* over 3"),
    ],
)
def test_bad_input_raises_input_error(data, options, message):
    with pytest.raises(stream_dense.InputError, match=message):
        stream_dense.replay(data, **options)


def test_results_come_back_as_a_table():
    frame = stream_dense.to_table(stream_dense.replay(ROWS, k=1)).to_pandas()
    (row,) = frame.to_dict("records")
    assert (row["kind"], row["value"], list(row["nodes"])) == ("episodes", 1.5, list("abcd"))
    assert row["start"] == pd.Timestamp(10, unit="s", tz="UTC")
    assert stream_dense.to_table([]).column_names == list(frame.columns)


@pytest.mark.parametrize("bipartite", [False, True])
def test_results_come_back_as_a_graph_with_the_counted_edges(bipartite):
    (record,) = stream_dense.replay(ROWS, k=3, bipartite=bipartite)
    graph = stream_dense.to_networkx(record, ROWS)
    for rank, episode in enumerate(record.episodes, 1):
        nodes = {node for node, ranks in graph.nodes(data="findings") if rank in ranks}
        assert nodes == set(episode.nodes)
        assert sum(rank in ranks for *_, ranks in graph.edges(data="findings")) == episode.edges
    with pytest.raises(stream_dense.InputError, match="the log that the record came from"):
        stream_dense.to_networkx(record, [(1, "p", "q")])


def test_every_public_name_loads_and_only_on_first_use():
    assert all(getattr(stream_dense, name) for name in stream_dense.__all__)
    code = "import sys, stream_dense; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
