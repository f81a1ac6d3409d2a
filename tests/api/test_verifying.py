import msgspec

import stream_dense

ROWS = [(1, "a", "b"), (2, "b", "c"), (3, "a", "c"), (70, "a", "b")]


def outcomes(records):
    return [verdict.outcome for verdict in stream_dense.verify_records(records, ROWS)]


def test_true_records_pass_and_forged_or_missing_ones_do_not():
    first, second = stream_dense.replay(ROWS, window=60)
    assert outcomes([first, second]) == ["passed", "passed"]
    assert outcomes([msgspec.structs.replace(first, profit=9.0), second]) == ["failed", "passed"]
    assert outcomes([first]) == ["passed", "failed"]
