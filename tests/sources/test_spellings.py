"""One log, written in many ways, always reads the same."""

import bz2
import csv
import gzip
import io
import json
import lzma
import random
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from stream_dense.notation.times import to_us
from stream_dense.sources.formats import decoding, splitting

PLAIN_NAMES = ["ada", "Bo", "bo", "007", "7", "7.0", "1e3", "NA", "null", "true", "Zoë", "José"]
AWKWARD_NAMES = [
    *PLAIN_NAMES,
    *("#tag", "%pct", "// x", "# y", "a,b", "a;b", "a|b", "a\tb", "Ada L", 'say "hi"', "=1+1"),
    *("source", "time", "2024-01-31", "東京", "👩‍🔬", "two\nlines", "a\u2028b", "-1", "0x1F"),
]
HEADERS = [
    ("time", "source", "target", "weight"),
    ("Timestamp", "From", "To", "Amount"),
    ("TS", "SRC", "DST", "W"),
    ("created_at", "sender_id", "receiver_id", "value"),
    ("Date Time", "Node 1", "Node 2", "Weight"),
    ("t", "u", "v", "w"),
]
NEW_YORK, INDIA = ZoneInfo("America/New_York"), timezone(timedelta(hours=5, minutes=30))
TIMES = {
    "iso": lambda t: t.isoformat(),
    "zulu": lambda t: f"{t:%Y-%m-%dT%H:%M:%S}.000000000Z",
    "spaced": lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    "basic": lambda t: f"{t:%Y%m%dT%H%M%SZ}",
    "offset": lambda t: t.astimezone(INDIA).isoformat(),
    "local": lambda t: f"{t.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S}",
    "american": lambda t: f"{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p}",
    "european": lambda t: f"{t:%d.%m.%Y %H:%M:%S}",
    "mail": lambda t: f"{t:%a, %d %b %Y %H:%M:%S} +0000",
    "ctime": lambda t: t.ctime(),
    "web server": lambda t: f"{t.astimezone(INDIA):%d/%b/%Y:%H:%M:%S %z}",
    "compact": lambda t: f"{t:%Y%m%d%H%M%S}",
    "s": lambda t: to_us(t) // 10**6,
    "float": lambda t: to_us(t) / 10**6,
    "ms": lambda t: to_us(t) // 1000,
    "us": to_us,
    "ns": lambda t: to_us(t) * 1000,
}


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.html", "<p>Please cite us.</p>")
        archive.writestr("data/log.txt", data)
    return packed.getvalue()


PACKINGS = [bytes, gzip.compress, bz2.compress, lzma.compress, zipped]
PACKINGS.append(lambda data: pa.compress(data, "zstd", asbytes=True))


def random_log(rng, names):
    start = datetime(2024, 3, 1, tzinfo=UTC)
    times = [
        start + timedelta(seconds=rng.randrange(30 * 86_400)) for _ in range(rng.randint(8, 60))
    ]
    times.append(start + timedelta(days=20))  # A day above 12 settles the date order.
    return [(t, *rng.choices(names, k=2), rng.randrange(-40, 40) / 4) for t in times]


def expected(log):
    return [(to_us(time), *rest) for time, *rest in log]


def spell_time(rng, leave_out=()):
    name = rng.choice([name for name in TIMES if name not in leave_out])
    return TIMES[name], {"timezone": "America/New_York"} if name == "local" else {}


def saved(rng, text, encodings=("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")):
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return rng.choice(PACKINGS)(text.encode(rng.choice(encodings)))


def delimited(rng, log):
    separator, (spell, options) = rng.choice(",;\t|"), spell_time(rng)
    mark = "," if separator != "," and rng.random() < 0.5 else "."
    table = [[*rng.choice(HEADERS), "note"]]
    table += [
        [spell(t), u, v, str(w).replace(".", mark), rng.choice(["", "x, y"])] for t, u, v, w in log
    ]
    order = rng.sample(range(5), 5) if rng.random() < 0.5 else rng.sample(range(4), 4)
    text = io.StringIO()
    text.write(
        rng.choice(["", "# exported today\n", "Contacts in March\n\n", f"sep={separator}\n"])
    )
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n")
    is_untidy = rng.random() < 0.5
    for row in table:
        writer.writerow([row[at] for at in order])
        if is_untidy and rng.random() < 0.2:
            text.write(rng.choice(["\n", "  \n", separator * 3 + "\n", "# a remark\n"]))
    return text.getvalue().removesuffix(rng.choice(["", "\n"])), options


@pytest.mark.parametrize("seed", range(300))
def test_delimited_text_with_a_header(read, monkeypatch, seed):
    rng = random.Random(seed)
    log = random_log(rng, rng.choice([PLAIN_NAMES, AWKWARD_NAMES]))
    text, options = delimited(rng, log)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", rng.choice([61, 400, 1 << 20]))
    assert read(saved(rng, text), weights=True, **options).rows == expected(log), text


@pytest.mark.parametrize("seed", range(200))
def test_text_with_no_header(read, seed):
    rng = random.Random(seed)
    log = random_log(rng, rng.choice([PLAIN_NAMES[:3], ["Zoë", "ada", "#tag", "7"], "123456789"]))
    separator = rng.choice([" ", "   ", " \t", "\t", ",", ", ", ";", " | "])
    spell, options = spell_time(rng)
    order = rng.choice([(0, 1, 2, 3), (1, 2, 0, 3), (1, 2, 3, 0)])
    text = rng.choice(["", "% a comment\n% 12 34 56\n", "# Nodes: 9 Edges: 20\n\n"])
    for time, *rest in log:
        spelled = str(spell(time))
        is_bare = "," not in spelled and (separator.strip() or spell is TIMES["spaced"])
        row = [spelled if " " not in spelled or is_bare else f'"{spelled}"', *map(str, rest)]
        text += separator.join(row[at] for at in order) + "\n"
    data = saved(rng, text, ["utf-8", "utf-16", "cp1252"])
    assert read(data, weights=True, **options).rows == expected(log), text


@pytest.mark.parametrize("seed", range(60))
def test_json(read, monkeypatch, seed):
    rng = random.Random(seed)
    log, keys = random_log(rng, AWKWARD_NAMES), rng.choice(HEADERS)
    spell, options = spell_time(rng)
    objects = [
        dict(zip(keys, (spell(t), 7 if u == "7" else u, v, w), strict=True), note=["x"])
        for t, u, v, w in log
    ]
    text = rng.choice(
        [
            "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in objects),
            "\n\n".join(json.dumps(objects[at : at + 3]) for at in range(0, len(objects), 3)),
            "\n".join(json.dumps(each, indent=2) for each in objects),
            json.dumps(objects),
            json.dumps(objects, indent=1, ensure_ascii=False),
            json.dumps({"rows": objects}, indent=1),
        ]
    )
    monkeypatch.setattr(decoding, "BLOCK_BYTES", rng.choice([61, 1 << 20]))
    assert read(saved(rng, text), weights=True, **options).rows == expected(log), text


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", ["parquet", "xlsx"])
def test_typed_tables(read, kind, seed):
    rng = random.Random(seed)
    log, header = random_log(rng, rng.choice([AWKWARD_NAMES, "123456789"])), rng.choice(HEADERS)
    spell, options = spell_time(rng, leave_out=["ns", "us"])
    if seed % 2:
        spell, options = lambda time: time.replace(tzinfo=None), {}
    name = int if all(row[1].isdigit() and row[2].isdigit() for row in log) else str
    rows, data = [(spell(t), name(u), name(v), w) for t, u, v, w in log], io.BytesIO()
    if kind == "parquet":
        table = pa.table(list(map(list, zip(*rows, strict=True))), list(header))
        pyarrow.parquet.write_table(table, data, row_group_size=7)
    else:
        workbook = openpyxl.Workbook()
        for row in [["Contacts in March"], [], header, *rows]:
            workbook.active.append(row)
        for cell in (cell for row in workbook.active for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
        workbook.save(data)
    packed = rng.choice(PACKINGS)(data.getvalue())
    assert read(packed, weights=True, **options).rows == expected(log), rows


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_the_quick_and_the_plain_splitter_agree_on_damaged_lines(read, monkeypatch, separator):
    rng = random.Random(separator)
    texts = []
    for _ in range(150):
        lines = [
            f'{time},"a b",c{time},"d""e"\n' if time % 2 else f"{time},f,g,h\n" for time in range(9)
        ]
        at = rng.randrange(2, 9)
        cut = rng.randrange(len(lines[at]))
        damage = rng.choice(['"', '""', ",", " ", "\t", "#", "# ", "\n", "\\", ""])
        lines[at] = lines[at][:cut] + damage + lines[at][cut + rng.randrange(2) :]
        texts.append(("time,source,target,note\n" if at % 2 else "") + "".join(lines))
    options = {"skip_bad_rows": True, "columns": "time,source,target,_", "separator": separator}
    texts = [text.replace(",", separator) for text in texts]
    quick = [read(text, **options) for text in texts]
    monkeypatch.setattr(splitting.Splitter, "_split_regular", lambda self, data, lines: None)
    for text, first in zip(texts, quick, strict=True):
        plain = read(text, **options)
        assert (first.rows, first.said) == (plain.rows, plain.said), text
