"""The quick ways over many rows, against the plain way over one row at a time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hotpilot.base.carry import carried
from hotpilot.base.quality import (
    ABSENT,
    GOOD,
    HELD_REASON,
    all_good,
    among,
    bad,
    codes_on,
    joined,
    reason_of,
    uncertain,
    with_subject,
    worst,
    worst_named,
)
from hotpilot.base.words import spelled

HELD, ODD, DEAD, GONE = uncertain(HELD_REASON), uncertain("odd"), bad("dead"), bad("gone")
RANK = {GOOD: 0, HELD: 1, ODD: 2, DEAD: 3, GONE: 3, ABSENT: 4}
SEEDS = st.integers(0, 2**32 - 1)


def spells(random, choices, length):
    """Return runs of random choices, some of one row and some long."""
    lengths = random.geometric(random.choice([1.0, 0.3, 0.02]), length)
    return np.repeat(random.choice(choices, length), lengths)[:length]


@given(SEEDS, st.integers(0, 60), st.sampled_from([0, 0.1, 0.5, 0.8, 0.97, 1]))
def test_each_row_is_given_the_last_marked_value(seed, length, share):
    random = np.random.default_rng(seed)
    values, marked = random.integers(0, 100, length, np.int8), random.random(length) < share
    expected = [-7]
    for value, mark in zip(values, marked, strict=True):
        expected.append(value if mark else expected[-1])
    before = values.copy()
    found = carried(values, marked, -7)
    assert (found.tolist(), found.dtype) == (expected[1:], values.dtype)
    assert (values == before).all()


@given(SEEDS, st.integers(1, 80))
def test_the_worst_status_is_the_first_among_equals(seed, length):
    random = np.random.default_rng(seed)
    columns = [spells(random, [GOOD, *RANK], length).astype(np.int32) for _ in range(3)]
    columns.insert(random.integers(4), all_good(length))
    rows = np.array(columns).T.tolist()
    assert worst(*columns).tolist() == [max(row, key=RANK.get) for row in rows]
    assert np.array(columns).T.tolist() == rows


@given(SEEDS, st.integers(1, 80))
def test_a_subject_leads_each_reason(seed, length):
    codes = spells(np.random.default_rng(seed), list(RANK), length).astype(np.int32)
    expected = [reason and f"flow: {reason}" for reason in map(reason_of, codes.tolist())]
    assert list(map(reason_of, with_subject("flow", codes).tolist())) == expected


@given(SEEDS, st.integers(1, 80))
def test_the_worst_of_several_tags_is_named_and_among_equals_the_first(seed, length):
    random = np.random.default_rng(seed)
    codes = [code for code in RANK if code != ABSENT]
    statuses = {tag: spells(random, codes, length).astype(np.int32) for tag in "abc"}
    expected = []
    for row in range(length):
        tag = max(statuses, key=lambda tag: RANK[statuses[tag][row]])
        reason = reason_of(statuses[tag][row])
        expected.append(reason and f"{tag}: {reason}")
    assert list(map(reason_of, worst_named(statuses).tolist())) == expected


@pytest.mark.parametrize("length", [0, 1, 5])
@pytest.mark.parametrize("code", [GOOD, ODD, DEAD])
def test_a_status_that_takes_no_memory_reads_like_any_other(code, length):
    rows = np.arange(length)[::2]
    for codes in (np.full(length, code, np.int32), np.broadcast_to(np.int32(code), length)):
        assert among(codes, iter([DEAD, GONE])).tolist() == [code == DEAD] * length
        assert codes_on(codes, rows).tolist() == [code] * len(rows)


def test_statuses_are_joined_and_shared():
    flawed, other = np.array([GOOD, DEAD], np.int32), np.array([ODD, GOOD], np.int32)
    parts = {"a": flawed, "b": flawed, "c": other, "d": all_good(2)}
    found = joined({tag: [all_good(1), part] for tag, part in parts.items()})
    assert {tag: codes[1:].tolist() for tag, codes in found.items()} == {
        tag: part.tolist() for tag, part in parts.items()
    }
    assert found["a"] is found["b"]


@given(SEEDS, st.lists(st.sampled_from([1, 3, 500, 9000]), min_size=1, max_size=4))
def test_words_are_spelled_as_pandas_would(seed, spans):
    random, pieces = np.random.default_rng(seed), []
    for span in spans:
        words = random.choice(["", "good", "γ is odd"], random.integers(1, 4)).tolist()
        pieces.append((words, random.integers(len(words), size=3).repeat(span)))
    expected = pd.Series([words[row] for words, rows in pieces for row in rows.tolist()])
    pd.testing.assert_series_equal(pd.Series(spelled(pieces)), expected)
