import json
import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from stream_dense.notation.times import to_us
from stream_dense.rows.scalars import BadValueError, time_us_from
from stream_dense.sources.options import ReadOptions
from stream_dense.sources.tables import interactions_from
from tests.sources.reading import SECOND


def log_of(*times, column="time"):
    return f"{column};source;target\n" + "".join(f"{time};a;b\n" for time in times)


def times_in(found):
    return [row[0] for row in found.rows]


def utc(*parts):
    return to_us(datetime(*parts))


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("2024-01-31", (2024, 1, 31)),
        ("2024-01-31t15:04:05z", (2024, 1, 31, 15, 4, 5)),
        ("2024-01-31T15:04:05.123456789+02", (2024, 1, 31, 13, 4, 5, 123456)),
        ("2024-01-31 15:04:05,5", (2024, 1, 31, 15, 4, 5, 500000)),
        ("2024-01-31 15:04:05 UTC", (2024, 1, 31, 15, 4, 5)),
        ("2024-01-31 15:04:05 -0530", (2024, 1, 31, 20, 34, 5)),
        ("2024-01-31T15:04:05+01:00[Europe/Paris]", (2024, 1, 31, 14, 4, 5)),
        ("2016-12-31T23:59:60Z", (2017, 1, 1)),
        ("2024-01-31T24:00:00", (2024, 2, 1)),
        ("2024-W05-3", (2024, 1, 31)),
        ("2024/1/31 3:04", (2024, 1, 31, 3, 4)),
        ("31-JAN-2024", (2024, 1, 31)),
        ("31-Jan-24", (2024, 1, 31)),
        ("January 31st, 2024 at 12:04 a.m.", (2024, 1, 31, 0, 4)),
        ("Sept 1 2024 3pm", (2024, 9, 1, 15)),
        ("Wed Jan 31 15:04:05 +0000 2024", (2024, 1, 31, 15, 4, 5)),
        ("Wed Jan 31 2024 15:04:05 GMT+0100 (Central European Time)", (2024, 1, 31, 14, 4, 5)),
        ("[31/Jan/2024:15:04:05 -0700]", (2024, 1, 31, 22, 4, 5)),
        ("1/31/24 12:04 PM", (2024, 1, 31, 12, 4)),
        ("03/03/2024", (2024, 3, 3)),
        ("2024年1月31日 15:04", (2024, 1, 31, 15, 4)),
        ("1.7e9", (2023, 11, 14, 22, 13, 20)),
        ("-1.5", (1969, 12, 31, 23, 59, 58, 500000)),
    ],
)
def test_a_spelling_means_the_same_alone_and_in_a_file(read, text, parts):
    assert time_us_from(text) == utc(*parts)
    assert times_in(read(log_of(text))) == [utc(*parts)]


@pytest.mark.parametrize(
    "text",
    [
        *("", "soon", "nan", "inf", "0x10", "1_000", "１２", "1e30", "12:30:00", "2024-02-30"),
        *(
            "2024-01-31T25:00",
            "2024-01-31+01:00",
            "0001-01-01",
            "9999-12-31 23:59:59",
            "13/13/2024",
        ),
        *("2024-01-31 15:04 EST", "Jan 31", "2024-01-31 13:00 PM", "2024-01-31 12.30"),
    ],
)
def test_what_is_no_time_is_a_bad_row(read, text):
    with pytest.raises(BadValueError):
        time_us_from(text)
    assert read.refusal(log_of(5, text, 6)).startswith("log0, line 3: the ")


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("kind", [int, float])
def test_an_epoch_number_gives_one_microsecond_through_every_door(read, per_second, kind):
    rng = random.Random(per_second)
    numbers = [kind(rng.uniform(1e9, 2e9) * per_second) for _ in range(300)]
    numbers += [kind(1.5e9 * per_second + half / 2e6 * per_second) for half in range(20)]
    objects = [{"time": number, "source": "a", "target": "b"} for number in numbers]
    one_by_one = [time_us_from(number) for number in numbers]
    assert all(
        abs(us - n * 10**6 / per_second) <= 1.3 for us, n in zip(one_by_one, numbers, strict=True)
    )
    assert times_in(read(log_of(*numbers).replace(";", ","))) == one_by_one
    assert times_in(read(log_of(*numbers).replace(".", ","), decimal="comma")) == one_by_one
    assert times_in(read("\n".join(map(json.dumps, objects)))) == one_by_one
    columns = {"time": np.array(numbers), "source": ["a"] * 320, "target": ["b"] * 320}
    for data in (objects, objects[:9], columns):
        times_us = interactions_from(data)["default"].times_us.tolist()
        assert times_us == one_by_one[: len(times_us)]


def test_a_counter_that_spans_two_units_needs_the_option(read):
    text = log_of(0, 5_000, 2 * 10**11)
    assert "--time-unit" in read.refusal(text, skip_bad_rows=True)
    assert times_in(read(text, time_unit="ns")) == [0, 5, 2 * 10**8]


def test_recent_times_may_mix_units(read):
    assert times_in(read(log_of(1_700_000_000, 1_700_000_000_000))) == [1_700_000_000 * SECOND] * 2


def test_a_time_that_was_cut_short_is_warned_of(read):
    assert "line 4: the time is 1970" in read(log_of(1_700_000_000, 1_700_000_001, 17_000)).warnings


def test_day_and_month_that_could_be_swapped_are_asked_about(read):
    text = log_of("01/01/2024", "01/02/2024")
    assert read.refusal(text, skip_bad_rows=True) == (
        "log0, line 3: day, month or year could be swapped in '01/02/2024'. "
        "Give --date-order dmy or --date-order mdy."
    )
    assert times_in(read(text, date_order="dmy"))[1] == utc(2024, 2, 1)
    assert times_in(read(text, date_order="mdy"))[1] == utc(2024, 1, 2)


def test_a_short_year_could_come_first(read):
    assert "--date-order ymd" in read.refusal(log_of("24/01/31"))
    assert times_in(read(log_of("24/01/31"), date_order="ymd")) == [utc(2024, 1, 31)]


@pytest.mark.parametrize(
    ("last", "first"), [("01/13/2024", (2024, 1, 2)), ("13/01/2024", (2024, 2, 1))]
)
def test_the_last_row_of_the_last_file_can_settle_the_date_order(read, small_blocks, last, first):
    found = read(log_of(*["01/02/2024"] * 200, "oops"), log_of(last), skip_bad_rows=True)
    assert times_in(found) == [utc(*first)] * 200 + [utc(2024, 1, 13)]
    assert (found.log.skipped, len(found.said)) == (1, 2)


def test_dates_in_both_orders_are_refused(read):
    message = read.refusal(log_of("13/01/2024", "01/13/2024"))
    assert "line 3: '01/13/2024' is written differently from '13/01/2024' (log0, line 2)" in message


def test_digits_that_are_all_dates_are_read_as_dates(read):
    text = log_of(20240131, 20240201)
    assert times_in(read(text)) == [utc(2024, 1, 31), utc(2024, 2, 1)]
    assert times_in(read(text, time_unit="s"))[0] == 20240131 * SECOND
    assert times_in(read(log_of(20240131, 20240132)))[0] == 20240131 * SECOND


@pytest.mark.parametrize("text", [log_of(45322.5), log_of(45322, "45322,5", column="date")])
def test_a_spreadsheets_day_count_is_asked_about(read, text):
    assert "--time-unit excel" in read.refusal(text)
    assert times_in(read(text, time_unit="excel"))[-1] == utc(2024, 1, 31, 12)


@pytest.mark.parametrize("zone", ["Europe/Paris", "Australia/Lord_Howe", "Pacific/Apia"])
def test_local_times_match_the_zone_database_through_a_year(read, zone):
    moments = np.arange("2011-01-01", "2012-01-03", 197, "M8[m]").tolist()
    wanted = [to_us(moment.replace(tzinfo=ZoneInfo(zone))) for moment in moments]
    assert times_in(read(log_of(*moments), timezone=zone)) == wanted
    frame = {
        "time": np.array(moments, "M8[ns]"),
        "from": ["a"] * len(moments),
        "to": ["b"] * len(moments),
    }
    batch = interactions_from(frame, ReadOptions.parse(timezone=zone))["default"]
    assert batch.times_us.tolist() == wanted


def test_the_timezone_leaves_offsets_and_epoch_numbers_alone(read):
    text = log_of("2024-01-31T12:00:00Z", 1_700_000_000, "2024-01-31T12:00:00")
    assert times_in(read(text, timezone="-05:00")) == [
        utc(2024, 1, 31, 12),
        1_700_000_000 * SECOND,
        utc(2024, 1, 31, 17),
    ]


def test_an_hour_that_came_twice_is_warned_of_unless_its_zone_is_named(read):
    found = read(log_of("2024-10-27 02:30"), timezone="Europe/Paris")
    assert times_in(found) == [to_us(datetime(2024, 10, 27, 0, 30, tzinfo=UTC))]
    assert "line 2: the clocks changed" in found.warnings
    found = read(log_of("2024-10-27 02:30 CEST", "2024-10-27 02:30 CET"), timezone="Europe/Paris")
    assert (times_in(found), found.warnings) == ([utc(2024, 10, 27, h, 30) for h in (0, 1)], "")


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Date/Time (UTC-5)", 5),
        ("时间(GMT+0800)", -8),
        ("time_utc+05:30", -5.5),
        ("Zeit [UTC − 3]", 3),
        ("Date/Time Asia/Tokyo", -9),
        ("Time (UTC)", 0),
        ("time-2024", 0),
    ],
)
def test_a_zone_in_the_header_moves_local_times(read, header, hours):
    text = f"{header},from,to\n2024-01-31 00:00,a,b\n2024-01-31 00:00Z,a,b\n"
    found, midnight = read(text), utc(2024, 1, 31)
    assert (times_in(found), found.warnings) == ([midnight + hours * 3600e6, midnight], "")
    assert times_in(read(text, timezone="UTC")) == [midnight] * 2


@pytest.mark.parametrize("header", ["Time (PST)", "created_jst", "Date (UTC+5.5)", "北京时间"])
def test_a_header_that_leaves_its_zone_open_asks_for_the_option(read, header):
    text = f"{header},from,to\n2024-01-31 09:00,a,b\n"
    assert "--timezone" in read(text).warnings
    assert read(text, timezone="Asia/Tokyo").warnings == ""
    assert read(text.replace("09:00", "09:00Z")).warnings == ""


@pytest.mark.parametrize("rows", [2, 500])
@pytest.mark.parametrize(
    ("unit", "start", "per_second"),
    [
        ("ticks", 638_422_560_000_000_000, 10**7),
        ("filetime", 133_511_328_000_000_000, 10**7),
        ("webkit", 13_351_132_800_000_000, 10**6),
    ],
)
def test_a_count_from_another_epoch_is_asked_about(read, unit, start, per_second, rows):
    text = log_of(*(start + per_second * row for row in range(rows)))
    assert f"Give --time-unit {unit} or" in read.refusal(text)
    right = [utc(2024, 1, 31) + row * 10**6 for row in range(rows)]
    assert times_in(read(text, time_unit=unit)) == right


@pytest.mark.parametrize(
    ("times", "is_rounded"),
    [
        (["1.70666E+09", "1.70667E+09"], True),
        (["2.02401E+13"], True),
        ([1706660000000, 1706670000000, 1706670000000, 1706690000000], True),
        (["1.706659200e+09", "1.706659261e+09"], False),
        ([1706659200, 1706745600, 1706745600, 1706832000], False),
        (["1e3", "2e3"], False),
    ],
)
def test_times_that_have_lost_digits_are_warned_of(read, times, is_rounded):
    assert ("has lost its last digits" in read(log_of(*times)).warnings) == is_rounded


@pytest.mark.parametrize("name", ["timeStamp", "blockTimestamp"])
@pytest.mark.parametrize("per_second", [1, 1000])
def test_a_time_may_be_hexadecimal(read, name, per_second):
    found = read(f"blockNumber,{name},from,to\n0x12a05f2,{1706659200 * per_second:#x},a,b\n")
    assert (times_in(found), found.warnings) == ([utc(2024, 1, 31)], "")


@pytest.mark.parametrize("header", ["time,from,to\n", "stunde,from,to\n", "x,from,to\n", ""])
def test_an_hour_in_digits_is_no_epoch_number(read, header):
    found = read(f"{header}2024013109,a,b\n2024013109,b,c\n")
    assert times_in(found) == [utc(2024, 1, 31, 9)] * 2


def test_a_number_that_rises_is_offered_as_the_time_before_one_that_does_not(read):
    rows = [f"a{row % 3},a{row % 4},{row % 2},{9000 + row // 2}" for row in range(12)]
    assert "--fields time=ledger_no," in read.refusal("\n".join(["from,to,place,ledger_no", *rows]))
