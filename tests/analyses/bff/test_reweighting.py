"""The kernel's exact comparisons, against Python's fractions."""

import random
from fractions import Fraction

from stream_dense.analyses.bff.search import reweighting

is_above, ratio_of = (
    getattr(each, "py_func", each) for each in (reweighting._is_above, reweighting._ratio_of)
)


def test_ratios_compare_as_fractions_do_even_when_they_nearly_tie():
    rng = random.Random(1)
    for _ in range(5_000):
        most, scale = rng.choice([4, 100, 2**50]), rng.randint(1, 1_000)
        one = rng.randrange(most), rng.randint(1, most)
        near = max(one[0] * scale + rng.randint(-1, 1), 0), one[1] * scale
        for other in (near, (rng.randrange(most), rng.randint(1, most))):
            assert is_above(one, other) == (Fraction(*one) > Fraction(*other)), (one, other)


def test_a_floats_ratio_is_exact():
    rng = random.Random(2)
    for number in [0.0, 1.0, 1.002, *(2 ** rng.uniform(-10, 30) for _ in range(1_000))]:
        above, below = ratio_of(number)
        assert Fraction(int(above), int(below)) == Fraction(number)
