"""The shared exports that were once refused, or read wrongly in silence."""

import csv
import re
import shlex
import subprocess
import sys

import pytest

from stream_dense.errors import InputError
from stream_dense.notation.times import Time
from tests.sources.reading import read_files


def first_option(text):
    """The first option with a value that the text offers, as a reading option."""
    offered = re.search(r"--([a-z-]+) ('.*?'(?=[ ,.])|\S*[^\s,.])", text)
    return {offered[1].replace("-", "_"): shlex.split(offered[2])[0]} if offered else {}


def is_right(found, case):
    first = str(Time.from_us(found.log.first_us)).replace(".000000", "")
    names = {name for row in found.rows for name in row[1:]}
    has_nodes = set(case["nodes"].split("|")) <= names
    return has_nodes and (found.log.rows, first) == (int(case["interactions"]), case["first"])


# Some of `exports` have lost what no option brings back, so a warning is all that they can get.
@pytest.mark.parametrize(("folder", "may_only_warn"), [("misread", False), ("exports", True)])
def test_each_is_read_right_if_need_be_with_the_option_it_asks_for(data_dir, folder, may_only_warn):
    with open(data_dir / folder / "expected.tsv") as table:
        cases = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert cases
    for case in cases:
        path, options = data_dir / folder / case["file"], first_option(case["options"])
        try:
            found = read_files(path, **options)
        except InputError as error:
            if case["right"] != "read or ask":
                raise
            found = read_files(path, **options | first_option(str(error)))
        if case["right"] == "read or ask" and may_only_warn and not is_right(found, case):
            assert found.warnings, found.said
            if not (remedy := first_option(found.warnings)):
                continue
            found = read_files(path, **options | remedy)
        assert is_right(found, case), found.said
        assert case["right"] != "warn" or found.warnings, case["file"]


def test_the_scripts_among_the_exports_pass(data_dir):
    scripts = sorted((data_dir / "exports").glob("*.py"))
    assert scripts
    for script in scripts:
        done = subprocess.run([sys.executable, script], capture_output=True, text=True)
        assert done.returncode == 0, (script.name, done.stderr)
