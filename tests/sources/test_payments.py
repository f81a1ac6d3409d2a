"""Reading amounts for flows, from files and tables."""

import json
from decimal import Decimal

import pyarrow as pa
import pytest

import stream_dense
from stream_dense import InputError

LOOP = [(0, "a", "b", 1000), (60, "b", "c", 990), (120, "c", "a", 980)]


def written(tmp_path, header, rows):
    path = tmp_path / "log.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def amount_in(data, **options):
    [record] = stream_dense.replay(data, find="flows", **options)
    return record.flows[0].amount


@pytest.mark.parametrize("unit", [1, 10**18, 10**30])
def test_amount_is_another_name_for_weight(tmp_path, unit):
    rows = [(*row[:3], row[3] * unit) for row in LOOP]
    objects = [dict(zip(("time", "source", "target", "paid"), row, strict=True)) for row in rows]
    (lines := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, objects)))
    table = pa.Table.from_pylist([each | {"paid": Decimal(each["paid"])} for each in objects])
    for data in (written(tmp_path, "time,source,target,paid", rows), lines, objects, table):
        assert amount_in(data, fields="amount=paid") == float(1000 * unit)
        with pytest.raises(InputError, match="--fields amount="):
            amount_in(data)
    assert amount_in(rows, columns="time,source,target,amount") == float(1000 * unit)
    with pytest.raises(InputError, match="at most one"):
        amount_in(objects, fields="amount=paid,weight=fee")


def test_a_missing_amount_is_a_bad_row(tmp_path):
    path = written(tmp_path, "time,source,target,amount", [*LOOP, (180, "a", "d", "")])
    with pytest.raises(InputError, match=r"line 5: .*missing"):
        amount_in(path)
    with pytest.warns(match="skipped 1 bad row"):
        assert amount_in(path, skip_bad_rows=True) == 1000


@pytest.mark.parametrize("amount", [0, -5])
def test_an_amount_of_zero_or_less_is_warned_of(tmp_path, amount):
    path = written(tmp_path, "time,source,target,amount", [*LOOP, (180, "a", "d", amount)])
    with pytest.warns(match="line 5: the amount is zero or less"):
        assert amount_in(path) == 1000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "one", "other"),
    [("Payment Currency", "Euro", "Yen"), ("token_address", "0xa", "0xb"), ("unit", "USD", "EUR")],
)
def test_several_currencies_are_warned_of_until_they_are_kept_apart(tmp_path, name, one, other):
    header, rows = f"time,source,target,amount,{name}", [(*row, one) for row in LOOP]
    assert amount_in(written(tmp_path, header, rows)) == 1000
    path = written(tmp_path, header, [*rows, (180, "a", "d", 7, other)])
    with pytest.warns(match=f"several currencies.*--fields '?graph={name}"):
        amount_in(path)
    assert amount_in(path, where=f"{name}={one}") == 1000
    records = stream_dense.replay(path, find="flows", fields=f"graph={name}")
    assert {each.graph: len(each.flows) for each in records} == {one: 1, other: 0}


@pytest.mark.filterwarnings("error")
def test_amounts_may_have_a_currency_and_several_are_warned_of(tmp_path):
    header, rows = "time,source,target,amount", [(*r[:3], f'"${r[3]:,.2f}"') for r in LOOP]
    assert amount_in(written(tmp_path, header, rows)) == 1000
    with pytest.warns(match="'amount' .* shows several currencies"):
        amount_in(written(tmp_path, header, [*rows, (180, "a", "d", "7 €")]))
