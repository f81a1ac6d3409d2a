"""Whatever Python's `csv` writes is read as it was written, and damaged text loses no good row."""

import csv
import io
import random

import pytest

from stream_dense.sources.formats import decoding, dialects
from stream_dense.sources.options import MAX_LINE_BYTES
from tests.sources.reading import SECOND, suggestions

EPOCH = 1_700_000_000
HEADER = "time,source,target,body\n"
NAMES = ["ada", "bo", "cy", "Zoë", "Ada L", "a,b", "a;b", "a|b", 'say "hi"', '"q', "two\nlines"]
PIECES = [
    *('"', '""', '"Soon" he said', ",", ";", "|", "\t", " ", "'", "\\", '\\"', "C:\\logs\\"),
    *("\n", "\n", "\n\n", "\r\n", "# remark", "% 5", "// x", "#fields ts", "é", "👍", "\u2028"),
    *("thanks", "from here to there", "2024-01-31 10:00", '{"a": "b"}', '","', '"""'),
]
STYLES = [
    *({"quoting": mode} for mode in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC)),
    *(
        {"quoting": mode, "escapechar": "\\", "doublequote": doubles}
        for mode in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC, csv.QUOTE_NONE)
        for doubles in (False, True)
    ),
]


def written(table, **style):
    text = io.StringIO()
    csv.writer(text, **style).writerows(table)
    return text.getvalue()


def random_cell(rng, lookalikes):
    """`lookalikes` are lines that would be a row or the header, outside a cell."""
    pieces = rng.choices(PIECES + [f"\n{line}\n" for line in lookalikes], k=rng.randint(1, 6))
    return "".join(pieces) * rng.choices([1, 30, 400], [60, 3, 1])[0]


@pytest.mark.parametrize("seed", range(400))
def test_whatever_pythons_csv_writes_is_read_the_same(read, monkeypatch, seed):
    rng = random.Random(seed)
    separator, style = rng.choice(",,;\t| :"), rng.choice(STYLES)
    options = {"separator": ":"} if separator == ":" else {}
    order = rng.sample(range(5), 5)
    header = [["time", "source", "target", "body", "Fee\n(EUR)"][at] for at in order]
    forged = [[str(EPOCH), "forged", "node", "x", "y"][at] for at in order]
    lookalikes = [separator.join(forged), separator.join(header)]
    # Where blanks separate, Python leaves empty cells and tabs bare, and they run together.
    spell = (lambda cell: cell.replace("\t", "_")) if separator == " " else str
    cells = ["ok", "hi, you"] + [""] * (separator != " ")
    names, share = rng.choice([NAMES[:4], NAMES]), rng.choice([0.1, 0.5, 1])
    log = [(EPOCH + 60 * at, *rng.sample(names, 2)) for at in range(rng.choice([3, 20, 150]))]

    def cell():
        return spell(random_cell(rng, lookalikes)) if rng.random() < share else rng.choice(cells)

    table = [header, *([(*row, cell(), cell())[at] for at in order] for row in log)]
    ending = rng.choice(["\r\n", "\r\n", "\n", "\r"])
    if ending != "\r\n":  # Python 3.11 protects only the line ends that it writes itself.
        table = [
            [c.replace("\r", "").replace("\n", ending) if type(c) is str else c for c in row]
            for row in table
        ]
    text = written(table, delimiter=separator, lineterminator=ending, **style)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", rng.choice([61, 997, 1 << 20]))
    found = read(text, skip_bad_rows=rng.random() < 0.5, **options)
    assert found.rows == [(time * SECOND, *ends) for time, *ends in log], (style, text)
    assert not found.log.skipped, (style, text)


def rows_of(*bodies):
    return [(EPOCH + at, "ada", f"n{at}", body) for at, body in enumerate(bodies)]


def targets(found):
    return [row[2] for row in found.rows]


@pytest.mark.parametrize("header", [HEADER, ""])
def test_a_cell_may_be_larger_than_a_block(read, header):
    tall = "Details from a to b:\n\tItem\t5\tnone\n" * 100_000
    found = read(header + written(rows_of(tall, "x" * 900_000, tall, "bye")))
    assert targets(found) == ["n0", "n1", "n2", "n3"]


def test_a_quote_that_stays_open_past_the_limit_costs_one_row(read, monkeypatch, small_blocks):
    monkeypatch.setattr(dialects, "MAX_RECORD_SIZE", 500)
    text = HEADER + '1,a,b,"oops\n' + "2,c,d,fine\n" * 300 + '3,e,f,5"\n'
    assert "line 2: a quote is not closed" in read.refusal(text)
    found = read(text, skip_bad_rows=True)
    assert (len(found.rows), found.log.skipped) == (301, 1)


@pytest.mark.parametrize("style", STYLES[3:], ids=str)
def test_the_first_escape_may_come_long_after_the_sample(read, monkeypatch, style):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 2000)
    rows = rows_of(*["ok"] * 900, 'she wrote "no,\nthanks" and left', *["ok"] * 200)
    assert targets(read(HEADER + written(rows, **style))) == [row[2] for row in rows]


def test_backslashes_are_kept_unless_the_text_or_the_option_shows_escapes(read):
    text = f'Saved today\n{HEADER}1,CORP\\ada,a\\\\b,"C:\\logs\\"\n2,c,d,C:\\\n3,e,f,\n'
    assert [row[1:] for row in read(text).rows] == [("CORP\\ada", "a\\\\b"), ("c", "d"), ("e", "f")]
    assert read("time,source,target\n1,a\\\\b,c\n", quoting="backslash").rows[0][1] == "a\\b"


def test_rows_between_two_quotes_are_warned_of_and_an_option_reads_them(read):
    text = (HEADER + '1,a,b,"never\n2,a,c,ok\n3,a,d,again"\n4,a,e,ok\n').replace(",", "\t")
    found = read(text)
    assert targets(found) == ["b", "e"]
    assert "line 2: lines that look like rows" in found.warnings
    assert "--quoting none" in found.warnings
    found = read(text, quoting="none")
    assert (targets(found), found.warnings) == (["b", "c", "d", "e"], "")


def test_stray_quotes_in_different_columns_cost_no_row_between_them(read):
    found = read(HEADER + '0,a,b,ok\n1,a,b,"oh\n2,a,c,ok\n3,a,d",ok\n', skip_bad_rows=True)
    assert (targets(found), found.log.skipped) == (["b", "c", 'd"'], 1)


@pytest.mark.parametrize("damage", ["\0", "\udcff", "x" * 2 * MAX_LINE_BYTES], ids=len)
@pytest.mark.parametrize("line", [0, 1, 3])
def test_a_damaged_line_of_a_cell_costs_its_row_and_no_more(read, damage, line):
    lines = ["dear all", "see", "5,forged,node,x", "bye"]
    lines[line] += damage
    text = HEADER + written(rows_of("é", "\n".join(lines), "two\nlines"))
    found = read(text.encode(errors="surrogateescape"), skip_bad_rows=True)
    assert (targets(found), found.log.skipped) == (["n0", "n2"], 1)


def test_a_tall_row_of_the_wrong_width_is_one_bad_row(read):
    text = HEADER + '1,a,b,ok\n2,a,c,"see\n5,forged,node,x\nbye",extra\n3,a,d,ok\n'
    found = read(text, skip_bad_rows=True)
    assert (targets(found), found.log.skipped) == (["b", "d"], 1)


def test_a_quote_in_a_comment_opens_no_cell(read):
    assert targets(read(HEADER + '1,a,b,ok\n# see,"this\n2,a,c,5"\n')) == ["b", "c"]


def test_a_wrapped_name_is_typed_on_one_line(read):
    text = 'time,user,"peer\nid",device\n1,ada,bo,d1\n2,bo,cy,d2\n3,cy,ada,d1\n4,ada,cy,d2\n'
    [option, _] = suggestions(read.refusal(text))
    assert "target=peer id" in option["fields"]
    assert targets(read(text, **option)) == ["bo", "cy", "ada", "cy"]


LOG = "Date,Payer,Payee\n2024-03-01,ada,bo\n2024-03-02,bo,cy\n2024-03-31,cy,di\n2024-03-31,di,eve\n"


@pytest.mark.parametrize(
    "summary",
    [
        "Created,From,To\n2024-04-02,2024-03-01,2024-03-31\n",
        "Statement\nFrom,To\n2024-03-01,2024-03-31\n\n",
        "Day,Count,Total\n2024-03-01,1,5.00\n2024-03-02,2,7.50\n,,\n",
        "Date,Sender,Recipient,Pages\n2024-04-02,The bank,You,1\n\n",
    ],
)
def test_a_summary_above_the_log_is_skipped_with_a_warning(read, summary):
    found = read(summary + LOG)
    assert targets(found) == ["bo", "cy", "di", "eve"]
    assert "was skipped" in found.warnings


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("time,from,to\n2024-02-01,ada,zed\n" + LOG, 5),
        (LOG + "\nDate,From,To\n2024-04-02,,\n", 4),
        ("Date,Payer,Payee\n2024-02-01,x,y\n" + LOG, 5),
    ],
)
def test_a_log_above_another_header_is_no_summary(read, text, count):
    assert len(read(text, skip_bad_rows=True).rows) == count
