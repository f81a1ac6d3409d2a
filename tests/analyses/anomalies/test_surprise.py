"""The kernels against plain versions."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from stream_dense.analyses.anomalies import surprise
from stream_dense.analyses.anomalies.contacts import ContactLog
from stream_dense.analyses.anomalies.groups import ANYWHERE, active_run
from stream_dense.analyses.base import WindowLog
from stream_dense.engine.ordering import in_canonical_order
from tests.driving import batch_of
from tests.verify.forging import random_rows

seeds = pytest.mark.parametrize("seed", range(20))


def contact_log(seed):
    """Read in two steps. Also gives each contact's interactions, by (seconds, pair of names)."""
    rows = [row for row in random_rows(seed, nodes=14, rows=70) if row[1] != row[2]]
    log = WindowLog(0, None)
    contacts = ContactLog(log)
    for part in in_canonical_order([batch_of(rows)]).split_at(20 * 10**6):
        log.append(part)
        contacts.catch_up()
    return contacts, Counter((row[0], frozenset(map(str, row[1:3]))) for row in rows)


def pair_of(log, contact):
    return frozenset(log.names[ends[contact]] for ends in (log.contacts.ones, log.contacts.others))


@seeds
def test_a_contact_is_one_pair_at_one_time(seed):
    log, expected = contact_log(seed)
    keys = [(log.contacts.times_us[at] // 10**6, pair_of(log, at)) for at in range(len(log))]
    assert list(zip(keys, log.contacts.interactions, strict=True)) == [
        (k, expected[k]) for k in keys
    ]
    assert len(keys) == len(expected)
    for at, (_, pair) in enumerate(keys):
        earlier = [other for other in range(at) if keys[other][1] == pair]
        assert log.contacts.previous[at] == max(earlier, default=-1)
    partners = Counter(name for pair in {pair for _, pair in keys} for name in pair)
    assert dict(zip(log.names, log.partners, strict=True)) == partners


@seeds
def test_cyclic_pairs_are_the_two_core_and_leave_the_scratch_clean(seed):
    log, _ = contact_log(seed)
    begin, end, nodes = seed, seed + 16, np.zeros(len(log.names), np.int64)
    hidden = np.arange(len(log.pairs)) % 9 == 0
    scratch = surprise.Scratch(hidden, np.zeros(len(hidden), np.int32), nodes, nodes > 0)
    core = {pair_of(log, at) for at in range(begin, end) if not hidden[log.contacts.pairs[at]]}
    for _ in nodes:
        degrees = Counter(name for pair in core for name in pair)
        core = {pair for pair in core if min(degrees[name] for name in pair) > 1}
    firsts = surprise.cyclic_pairs(log.contacts, scratch, begin, end)
    assert Counter(pair_of(log, at) for at in firsts) == Counter(core)
    assert not any(each.any() for each in scratch[1:])


@seeds
def test_skipping_stretches_without_a_cycle_changes_no_score(seed):
    log, _ = contact_log(seed)
    contacts, nodes = log.contacts, np.zeros(len(log.names), np.int64)
    meetings = np.bincount(contacts.pairs).astype(np.int32)
    hidden = meetings < 0
    model = surprise.Model(meetings, log.partners, 1e4, 1e4, True, nodes > 0, hidden[:0])
    scratch = surprise.Scratch(hidden, 0 * meetings, nodes, nodes > 0)
    stretches = [(at, at + length) for at in range(len(log) - 24) for length in (24, 6, 16, 10)]
    scores = surprise.best_scores(contacts, model, scratch, *np.array(stretches).T.copy())
    for stretch, score in zip(stretches, scores, strict=True):
        firsts = surprise.cyclic_pairs(contacts, scratch, *stretch)
        assert score == surprise.best_group(contacts, model, scratch, *stretch, firsts)[0]
    assert 0 < np.count_nonzero(scores) < len(scores)


@pytest.mark.parametrize(
    ("edges", "new_edges", "nodes", "sources", "score"),
    [(9, 9, 10, 0, 0), (10, 10, 10, 0, 0), (10, 10, 5, 0, 9), (10, 0, 5, 0, 4.5), (9, 9, 6, 3, 5)],
    ids=["tree", "cycle", "clique", "old pairs", "biclique"],
)
def test_the_score_of_ninety_bits(edges, new_edges, nodes, sources, score):
    assert surprise.ring_score(90.0, edges, new_edges, nodes, sources) == pytest.approx(score)


@seeds
def test_the_active_run_is_the_best_of_all_runs(seed):
    random = np.random.default_rng(seed)
    clock, gains, around = np.sort(random.integers(60, size=12)), random.random(12), seed % 12

    def worth(run):
        return gains[run[0] : run[1] + 1].sum() - 0.15 * (clock[run[1]] - clock[run[0]])

    runs = [(first, after - 1) for first, after in combinations(range(13), 2)]
    assert active_run(clock, gains, 0.15, ANYWHERE) == max(runs, key=worth)
    holding = [run for run in runs if run[0] <= around <= run[1]]
    assert active_run(clock, gains, 0.15, around) == max(holding, key=worth)
