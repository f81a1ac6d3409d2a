"""The rules of `--names`, and the sample that says when they are needed."""

import pickle
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_dense.errors import InputError
from stream_dense.rows.arrow import text_array
from stream_dense.rows.name_sample import NameSample
from stream_dense.rows.naming import FOLDS, Naming

NAMINGS = st.builds(
    Naming,
    st.frozensets(st.sampled_from(list(FOLDS))),
    st.integers(0, 4),
    st.sampled_from(["", "bar"]),
)


@pytest.mark.parametrize(
    ("rules", "written", "name"),
    [
        ("", " Zoë 007", " Zoë 007"),
        ("case", "STRAẞE", "strasse"),
        ("unicode", unicodedata.normalize("NFD", "Zoë"), "Zoë"),
        ("unicode", "\u200eＡＢ１", "AB1"),
        ("trim", "\tJo Ann\xa0", "Jo Ann"),
        ("marks", "+1 (555) 010-2030", "15550102030"),
        ("marks", "-100-5", "-1005"),
        ("marks", "@", "@"),
        ("digits", "0070.0", "70"),
        ("digits", "000", "0"),
        ("digits=3", "7", "007"),
        ("digits=3", "7.5", "7.5"),
        ("digits=4,marks,unicode", "'１２", "0012"),
    ],
)
def test_each_rule_gives_its_name(rules, written, name):
    assert Naming.parse(rules).folded(written) == name


@given(NAMINGS, st.text(" -+'0.1aAßẞİǰΣe\u0301\u200b¨０\\", min_size=1, max_size=6))
def test_a_rule_changes_nothing_the_second_time(naming, written):
    name = naming.folded(written)
    assert naming.folded(name) == name


@given(NAMINGS)
def test_rules_are_read_back_as_they_are_spelled(naming):
    assert Naming.parse(str(naming)) == naming


@pytest.mark.parametrize("rules", ["upper", "digits=0", "digits=x", "split", "split=;", 7])
def test_an_unknown_rule_is_refused_with_the_known_ones(rules):
    with pytest.raises(InputError, match=r"--names cannot be .*case, trim"):
        Naming.parse(rules)


def test_a_long_log_is_sampled_to_its_end_in_bounded_memory():
    sample = NameSample()
    names = text_array([f"party{number % 500}" for number in range(20_000)])
    for _ in range(200):
        sample.add({"source": names, "target": names})
    assert len(pickle.dumps(sample)) < 300_000
    shouted = text_array([name.upper() for name in names.to_pylist()])
    sample.add({"source": shouted, "target": names})
    assert "--names case" in sample.doubts(Naming(), False, {})["spellings"]


def test_a_sample_of_long_names_stays_small():
    sample, names = NameSample(), text_array([f"{number:01000}" for number in range(500)])
    for _ in range(40):
        sample.add({"source": names, "target": names})
    assert len(pickle.dumps(sample)) < 1_200_000
