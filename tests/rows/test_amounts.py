"""Amounts as banks and spreadsheets write them, in files and in messages."""

import csv
import io
import json

import pytest

from tests.kafka.decoding.reading import read as read_message
from tests.sources.reading import Reader

AMOUNTS = {
    "$1,200.50": 1200.5,
    "- $220.00": -220,
    "$-220.00": -220,
    "+$5": 5,
    "(220.00)": -220,
    "($1,200.50)": -1200.5,
    "$ (220.00)": -220,
    "(220,00 €)": -220,
    "(220,00) €": -220,
    "1.200,50 €": 1200.5,
    "1\u202f200,50\xa0€": 1200.5,
    "−£.50": -0.5,
    "–220.00": -220,
    "220.00-": -220,
    "1.200,50- EUR": -1200.5,
    "USD 1,200.50": 1200.5,
    "$12.00 USD": 12,
    "US$12": 12,
    "R$ 1.200,50": 1200.5,
    "CHF 1’200.50": 1200.5,
    "Fr. 1'200.–": 1200,
    "1 200,- Kč": 1200,
    "₹1,20,000.00": 120_000,
    "￥1,200,000": 1_200_000,
    "\u200f12.50 ₪": 12.5,
    "（＄２７８．７７）": -278.77,
    "0.125 BTC": 0.125,
}
NO_AMOUNTS = ["$", "(5", "-$-5", "(-5)", "5 DR", "CR $5", "2 MLN", "$5K", "50¢", "5%", "$1,2,3"]
WEIGHED = {"required": ("weight",)}


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def as_csv(*amounts):
    text = io.StringIO()
    rows = [(at, "ada", f"n{at}", amount) for at, amount in enumerate(amounts)]
    csv.writer(text).writerows([("time", "payer", "payee", "amount"), *rows])
    return text.getvalue()


def as_json(*amounts):
    return "\n".join(map(json.dumps, csv.DictReader(io.StringIO(as_csv(*amounts)))))


def message(amount):
    return {"time": 1, "source": "a", "target": "b", "weight": amount}


@pytest.mark.parametrize("written", [as_csv, as_json])
@pytest.mark.parametrize(("text", "amount"), AMOUNTS.items())
def test_an_amount_in_a_file_is_a_weight_and_meets_conditions(read, written, text, amount):
    for where in (None, f"amount={amount}", f"amount>={amount},amount<{amount + 0.01}"):
        found = read(written(text), weights=True, where=where)
        assert ([row[3] for row in found.rows], found.warnings) == ([amount], "")
    assert read(written(text, "7"), where=f"amount!={amount}").log.rows == 1


@pytest.mark.parametrize(("text", "amount"), AMOUNTS.items())
def test_an_amount_in_a_message_is_read_alike(text, amount):
    assert read_message(message(text), where=f"weight={amount}", **WEIGHED).rows[0][3] == amount
    assert not read_message(message(text), where=f"weight>{amount}").rows


@pytest.mark.parametrize("text", NO_AMOUNTS)
def test_other_text_is_no_amount(read, text):
    assert "line 3: the weight" in read.refusal(as_csv("5", text), weights=True)


def test_a_time_has_no_currency(read):
    assert "line 3: the time '$5'" in read.refusal("time,source,target\n4,a,b\n$5,a,b\n")


@pytest.mark.parametrize(("text", "mark"), [("$1,200", "point"), ("1.200 €", "comma")])
def test_an_amount_that_fits_both_marks_is_asked_about(read, text, mark):
    for options in ({"weights": True}, {"where": "amount>=100"}, {"where": "amount=1200"}):
        assert "Give --decimal" in read.refusal(as_csv(text), **options)
        assert read(as_csv(text), decimal=mark, **options).rows


@pytest.mark.parametrize("text", ["$1,200", "1.200 €"])
def test_a_message_whose_amount_fits_both_marks_is_rejected(text):
    found = read_message(message("$2.50"), message(text), **WEIGHED)
    assert (len(found.rows), found.reasons) == (1, ["bad_value"])


def test_each_currency_has_its_own_decimal_mark(read):
    found = read(as_csv("1.200 €", "$1,300", "$2.50", "2,50 €"), weights=True)
    assert [row[3] for row in found.rows] == [1200, 1300, 2.5, 2.5]


def test_a_filter_that_leaves_no_row_shows_what_it_left_out(read):
    refusal = read.refusal(as_csv("$4.00", "$9.50"), where=["payer=ada", "amount>=100"])
    assert "'amount>=100' leaves out values such as '$4.00', '$9.50'" in refusal
    assert "payer" not in refusal
    assert "such as 'ada'" in read.refusal(as_json("5"), where="payer=Ada")
