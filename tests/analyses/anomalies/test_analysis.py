"""What anomalies finds in scenes whose answer is known."""

from random import Random

import pytest

from benchmarks.planting import records_of as records_of_stream
from benchmarks.streams import power_law
from stream_dense.analyses.anomalies import rings
from stream_dense.analyses.anomalies.options import FLOORS
from stream_dense.errors import InputError, LimitError
from tests.analyses.anomalies.scenes import (
    DAILY,
    DAY,
    block,
    fan,
    flood,
    found,
    names,
    noise,
    ring,
    spread,
)
from tests.driving import engine_for, records_of
from tests.verify.forging import assert_all_pass

DAYS = 8
LAST = (DAYS - 1) * DAY
NOISE = noise(DAYS)
RING, OTHER, CORE = names("r", 7), names("s", 9), names("core", 12)
DAILY_CORE = [row for day in range(DAYS) for row in ring(CORE, day * DAY + 9_000, 3_600)]
either_way = pytest.mark.parametrize("window", ["1d", None], ids=["daily", "whole log"])


def span_of(anomaly):
    return anomaly.start.us // 10**6, anomaly.end.us // 10**6


@either_way
@pytest.mark.parametrize("length", [20, 3_000, 60_000])
def test_a_ring_beats_a_denser_everyday_core_at_any_time_scale(window, length):
    rows = NOISE + DAILY_CORE + ring(RING, LAST + 9_000, length)
    best = found(rows, "ring", window=window)[0]
    assert (best.nodes, span_of(best)) == (RING, (LAST + 9_000, LAST + 9_000 + length))
    assert (best.edges, best.new_edges, best.new_nodes, best.seen) == (21, 21, 7, 21)
    assert "21 pairs met" in best.reason
    assert "New: 21 of 21 pairs, 7 of 7 members" in best.reason
    assert records_of(rows, window="1d", k=1)[-1].episodes[0].nodes == CORE


@either_way
def test_rings_at_one_time_are_each_reported_once(window):
    rows = NOISE + ring(RING, LAST + 500) + ring(OTHER, LAST + 500)
    anomalies = records_of(rows, **DAILY | {"window": window})[-1].anomalies
    planted = [each.nodes for each in anomalies if not set(each.nodes).isdisjoint(RING + OTHER)]
    assert planted == [OTHER, RING]


@either_way
def test_a_long_scan_in_parts_finds_the_same_rings(window, monkeypatch):
    rows = NOISE + ring(RING, LAST + 500) + ring(OTHER, LAST + 500) + ring(CORE, LAST + 40_000)
    expected = found(rows, "ring", window=window)
    monkeypatch.setattr(rings, "_FEWEST_CONTACTS_TO_SHARE", 0)
    monkeypatch.setattr(rings, "_LONG_STRETCH", 50)
    assert found(rows, "ring", window=window) == expected
    assert [each.nodes for each in expected[:3]] == [CORE, OTHER, RING]


@either_way
def test_a_flood_among_old_partners_gives_the_usual_beside_the_seen(window):
    traders = CORE[:3]
    rows = NOISE + DAILY_CORE + flood(traders, LAST + 40_000)
    best = found(rows, "flood", window=window)[0]
    assert (best.nodes, best.new_edges, best.new_nodes) == (traders, 0, 0)
    assert span_of(best) == (LAST + 40_000, LAST + 40_600)
    assert best.seen >= 240 > 60 * best.usual > 0


@either_way
def test_a_fan_lists_its_hub_first_and_an_everyday_hub_is_none(window):
    daily = [row for day in range(DAYS) for row in fan("news", names("n", 150), day * DAY, 80_000)]
    rows = NOISE + daily + fan("spam", names("n", 60), LAST + 70_000)
    best, *rest = found(rows, "fan", window=window)
    assert (best.nodes, best.seen, best.usual) == (("spam", *names("n", 60)), 60, 0)
    assert "news" not in [each.nodes[0] for each in rest if each.score > 10]


@either_way
def test_a_large_fan_makes_no_ring_and_its_hub_is_in_none(window):
    reached = RING + names("n", 200) + names("p", 8_000)
    rows = NOISE + ring(RING, LAST + 500) + fan("spam", reached, LAST + 400, 3_000)
    records = records_of(rows, **DAILY | {"window": window})
    rings = [each for each in records[-1].of_pattern("ring") if not each.windows]
    assert [each.nodes for each in rings if each.score > 3] == [RING]
    assert records[-1].left_out == ("spam",)
    assert_all_pass(records, rows)


def test_a_few_that_write_to_one_list_are_no_block():
    rows = NOISE + block(names("boss", 4), names("staff", 20), LAST - 3 * DAY, 4 * DAY - 1)
    assert not [each for each in found(rows, "ring") if each.windows and each.score > 5]


@pytest.mark.parametrize("options", [{}, {"bipartite": True}, {"hop": "12h"}], ids=str)
def test_groups_of_new_pairs_recount_and_depend_on_no_older_window(options):
    """Older windows change the numbers of nodes. Equal groups at once leave ties to settle."""
    random, rows = Random(1), noise(24, nodes=120, per_day=60)
    for day in range(4, 24):
        members = random.sample(names("n", 140), 14)
        start, length = day * DAY - random.randrange(4 * DAY), random.randrange(3 * DAY)
        rows += ring(members[:7], start, length)[2:] + ring(members[7:], start, length)[2:]
        rows += block(members[3:], members[:3], start, length) * (day % 3 == 0)
    options = DAILY | {"baseline": "9d"} | options
    records = records_of(rows, **options)
    assert sum(bool(each.windows) for record in records for each in record.anomalies) > 1
    assert_all_pass(records, rows)
    assert records_of([row for row in rows if row[0] >= 10 * DAY], **options)[-4:] == records[-4:]


def test_a_flood_does_not_spoil_the_baseline_for_the_next():
    rows = NOISE + flood(RING[:2], LAST - 2 * DAY, each=5_000) + flood(RING[:2], LAST, each=500)
    assert found(rows, "flood")[0].score > 50


@either_way
def test_a_bipartite_ring_has_both_sides(window):
    users, shops = names("n", 6), names("n", 4)
    rows = NOISE + spread([(user, shop) for user in users for shop in shops], LAST + 100, 900)
    options = DAILY | {"window": window, "bipartite": True}
    best = found(rows, "ring", **options)[0]
    assert best.nodes == (*(f"source:{n}" for n in users), *(f"target:{n}" for n in shops))
    assert_all_pass(records_of(rows, **options), rows)


def test_a_ring_stands_out_in_a_graph_that_is_otherwise_nearly_silent():
    rows = noise(DAYS, per_day=4) + ring(OTHER, LAST + 100)
    assert found(rows, "ring")[0].score > 10
    assert_all_pass(records_of(rows, **DAILY), rows)


def test_the_chance_groups_of_busy_windows_are_seldom_listed():
    records = records_of_stream(power_law(400_000), find="anomalies", window=50_000)[3:]
    rings = [each for record in records for each in record.anomalies if each.pattern == "ring"]
    assert sum(not each.windows for each in rings) < len(records)
    assert all(each.score < FLOORS[each.shape] for each in rings)


def test_a_short_baseline_is_said_to_be():
    records = records_of(NOISE, **DAILY, baseline="5d")
    assert [each.baseline_windows for each in records] == [0, 1, 2, 3, 4, 5, 5, 5]
    assert ["too short" in " ".join(each.notes) for each in records] == [True] * 3 + [False] * 5
    assert records[-1].baseline.start.us == (LAST - 5 * DAY) * 10**6


def test_a_final_depends_on_its_baseline_and_window_alone():
    options = DAILY | {"baseline": "3d", "hop": "12h"}
    rows = NOISE + ring(RING, LAST + 50_000)
    recent = [row for row in rows if row[0] >= LAST - 3 * DAY]
    assert records_of(recent, **options)[-2:] == records_of(rows, **options)[-2:]


def test_a_provisional_record_finds_a_ring_while_its_window_is_open():
    rows = NOISE + ring(RING, LAST + 4_000)
    records = records_of(rows, 50, **DAILY, emit_every="10m")
    first = next(each for each in records if RING in [one.nodes for one in each.anomalies])
    assert first.as_of.us <= (LAST + 4_800) * 10**6
    assert [each for each in records if each.final] == records_of(rows, **DAILY)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"baseline": "7d"}, InputError, "Add --window"),
        ({"window": "1d", "baseline": "1h"}, InputError, "shorter than --window"),
        ({"window": "1s", "baseline": "7d"}, LimitError, "over 10,000 windows"),
    ],
)
def test_a_senseless_baseline_is_refused_before_any_input(options, error, words):
    with pytest.raises(error, match=words):
        engine_for(find="anomalies", **options)


@pytest.mark.parametrize("pattern", ["flood", "fan"])
def test_in_a_large_window_a_small_flood_or_fan_is_in_the_next_provisional_record(pattern):
    start, rows = 3 * DAY + 20 * 3_600, noise(4, nodes=2_000, per_day=12_000)
    planted = {"flood": flood(RING[:3], start), "fan": fan(RING[0], names("p", 150), start)}
    records = records_of(rows + planted[pattern], **DAILY, emit_every="15m")
    [following] = [each for each in records if each.as_of.us == (start + 900) * 10**6]
    best = next(each for each in following.anomalies if each.pattern == pattern)
    assert best.nodes[0] == RING[0]
