"""Sealing changes no answer of a store, whenever it happens."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hotpilot.base.quality import ABSENT, bad, uncertain
from hotpilot.base.table import Column, Table, repeat
from hotpilot.base.times import DAY, EARLIEST, HOUR, LATEST, SECOND
from hotpilot.rig.rig import TagInfo
from hotpilot.store import (
    Block,
    Scan,
    StoreUnavailable,
    Stream,
    codec,
    open_store,
    queries,
    sealed,
    sealing,
    upkeep,
    writer,
)
from hotpilot.store.batch import Batch
from hotpilot.store.codec import seven_digits
from hotpilot.store.rows import SEQ, VALUES, fetch
from hotpilot.store.sampling import read_sample
from hotpilot.store.sqlite import SqliteStore
from tests.support.outputs import contents

STREAMS = [
    Stream("device:x", ("a", "b"), ("1", "1")),
    Stream("log", ("b",), ("1",)),
    Stream("derived", ("c",), ("1",), "{}"),
]
TAGS = [TagInfo(name, "1", "", "log") for name in "abc"]
STATUSES = np.array([0, 0, 0, uncertain("drifting"), bad("broken"), ABSENT], np.int32)
TICK = 3 * HOUR  # the times of an example lie on both sides of 1970, over a few days


def count(store, table):
    with store.connect() as connection:
        return fetch(connection, f"SELECT count(*) FROM {table}")[0][0]


def block_of(matrix, pack=sealed.pack):
    return pack(matrix, [codec.FloatPacker().pack(line) for line in matrix[VALUES:]])


def packed_size(values):
    """Return the bytes a value of a block of floats, having checked that it gives them back."""
    matrix = np.zeros((VALUES + 1, len(values)), np.int64)
    matrix[VALUES] = np.asarray(values, np.float64).view(np.int64)
    data = block_of(matrix)
    assert np.array_equal(sealed.Sealed.if_whole(data).whole(), matrix)
    return len(data) / len(values)


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1, max_size=40))
def test_any_bits_come_back(numbers):
    matrix = np.tile(np.array(numbers, np.int64), (VALUES + 1, 1))
    assert np.array_equal(sealed.Sealed(block_of(matrix)).whole(), matrix)


FORMS = {
    "tenths": (lambda x: x.round(1), 0.9),
    "single precision": (lambda x: x.astype(np.float32), 2.5),
    "converted tenths": (lambda x: (x.round(1) - 32) / 1.8, 1.1),
    "seven digits": (lambda x: seven_digits(x * 1e-9), 2.2),
    "sixteen digits": (lambda x: x, 6.5),
    "steady": (lambda x: x * 0 + 1 / 3, 0.1),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=10)
@given(odd=st.dictionaries(st.integers(0, 3999), st.floats(), max_size=5))
def test_each_kind_of_reading_is_small_and_exact_whatever_lies_among_it(form, odd):
    shape, most = FORMS[form]
    values = shape(np.random.default_rng(0).normal(420, 1, 4000)).astype(np.float64)
    assert packed_size(values) < most
    values[list(odd)] = list(odd.values())
    packed_size(values)


@given(st.floats())
def test_seven_digits_are_those_that_would_be_printed(value):
    rounded = seven_digits(np.array([value]))
    if 1e-16 <= abs(value) < 1e28:
        assert rounded[0] == float(f"{rounded[0]:.7g}") == pytest.approx(value, rel=5.01e-7, abs=0)
    else:
        np.testing.assert_array_equal(rounded, [value])


@settings(max_examples=20)
@given(st.lists(st.sampled_from(list(FORMS)), min_size=2, max_size=5), st.floats())
def test_a_column_that_changes_its_kind_from_block_to_block_stays_exact(forms, odd):
    packer, noise = codec.FloatPacker(), np.random.default_rng(0).normal(420, 1, 500)
    blocks = [FORMS[form][0](noise).astype(np.float64) for form in forms]
    for values in [*blocks, np.r_[blocks[-1], odd], -blocks[0]]:
        bits = values.view(np.int64)
        assert np.array_equal(codec.unpack_floats(memoryview(packer.pack(bits))), bits)


@settings(max_examples=10, phases=[Phase.generate])
@given(st.lists(st.tuples(st.integers(0, 90_000), st.integers(1, 30_000)), min_size=1, max_size=9))
def test_large_windows_hold_every_scan_and_are_not_much_larger_than_asked(appends):
    stream, asked = Stream("log", ("a",), ("1",)), 10_000
    with tempfile.TemporaryDirectory() as folder, open_store(Path(folder, "rig.db")) as store:
        for number, (first, size) in enumerate(appends):
            time = (first + np.arange(size)) * SECOND + number
            column = Column(time / 7, np.zeros(size, np.int32), np.full(size, SECOND))
            with store.write() as writing:
                writing.add(Batch.of(stream, Table(time, {"a": column})).packed())
        pieces = [store.read(None, *window) for window in store.windows(None, rows=asked)]
    time = np.concatenate([piece.time for piece in pieces])
    values = np.concatenate([piece.column("a").value for piece in pieces])
    assert len(time) == len(set(time)) == sum(size for _, size in appends)
    assert np.array_equal(values, time / 7)
    assert max(map(len, pieces)) <= 2 * asked + sealed.capacity(1)
    assert len(pieces) <= 2 + 10 * len(time) // asked


def plain(answer):
    """Turn an answer into lists and numbers that compare exactly, NaN and all."""
    if isinstance(answer, np.ndarray):
        return answer.tobytes()
    if isinstance(answer, Block):
        return answer.stream, plain(answer.seq), plain(answer.table)
    if isinstance(answer, Table):
        return plain(answer.time), plain(answer.columns)
    if isinstance(answer, Column):
        return plain([answer.value, answer.status, answer.period])
    if isinstance(answer, dict):
        return {key: plain(value) for key, value in answer.items()}
    if isinstance(answer, list | tuple):
        return [plain(each) for each in answer]
    return repr(answer)


def answers(store, rng):
    head = store.head()
    start, end = sorted((TICK * rng.integers(-14, 14, 2) + rng.integers(0, 2, 2)).tolist())
    after, upto = sorted(rng.integers(0, head + 2, 2).tolist())
    limit, tags = int(rng.integers(1, 12)), [["a"], ["b"], ["c", "a"], None][rng.integers(4)]
    names = tags or list("abc")
    with store.scans() as scans:
        inner = [
            scans.stamps(after, limit),
            scans.slots(after, [1, 2], 2 * TICK),
            scans.missing(np.arange(head + 2)),
        ]
    return {
        "head": head,
        "inner": inner,
        "all": store.blocks(None),
        "blocks": store.blocks(tags, start, end),
        "read": store.read(tags, start, end),
        "windows": list(store.windows(tags, start, LATEST, limit)),
        "extent": [store.extent(tags), store.extent(tags, start, end)],
        "resolution": store.resolution(start, end),
        "latest": [store.latest(tags), store.latest(tags, end)],
        "since": store.since(after, limit, tags),
        "waiting": store.waiting(after),
        "touched": store.touched(after, upto, tags),
        "sample": read_sample(store, tags, start, end, limit * HOUR),
        "changes": queries.changes(store, names, queries.Change(after), limit),
        "recorded": queries.page(store, names, queries.Place(start), end, limit),
        "summary": queries.summary(store, TAGS, np.array([EARLIEST, start, end + 1]), LATEST),
        "plot": queries.plot(store, TAGS, start, end, 8),
    }


def some_readings(rng, stream):
    size = int(rng.integers(1, 25))
    time = np.sort(TICK * rng.integers(-12, 12, size) + (rng.random(size) < 0.05) * 1000)
    columns = {}
    for tag in stream.tags:
        status = rng.choice(STATUSES, size)
        value = np.where(status & 2, np.nan, rng.normal(size=size).round(rng.integers(20)))
        columns[tag] = Column(value, status, repeat(int(rng.integers(1, 3)) * TICK, size))
    return Table(time, columns)


STEPS = st.sampled_from(["append", "append", "scan", "delete", "seal", "seal", "roll up"])


@settings(max_examples=15, phases=[Phase.generate])
@given(steps=st.lists(STEPS, min_size=8, max_size=20), seed=st.integers(0, 2**32))
def test_sealing_at_any_moment_changes_no_answer(steps, seed):
    rng = np.random.default_rng(seed)
    with (
        tempfile.TemporaryDirectory() as folder,
        open_store(Path(folder, "rows.db")) as rows,
        open_store(Path(folder, "blocks.db")) as blocks,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(sealed, "FEWEST_SCANS", 2)
        patch.setattr(sealed, "_MOST_SCANS", 5)
        for step in ["append", *steps]:
            stream = STREAMS[rng.integers(3)]
            table, seqs = some_readings(rng, stream), rng.integers(1, rows.head() + 2, 6)
            for store, at_once in ((rows, 1000), (blocks, 15)):
                patch.setattr(writer, "SEALED_AT_ONCE", at_once)
                with store.write() as written:
                    if step == "append":
                        written.append(stream, table)
                    elif step == "scan":
                        data = np.ones(len(stream.tags)).tobytes()
                        written.append_scans([Scan(stream, int(table.time[0]), TICK, data, None)])
                    elif step == "delete":
                        written.delete_scans(seqs)
                if step == "roll up":
                    upkeep.catch_up(store)
            if step == "seal":
                for number in blocks.streams():
                    start = int(rng.integers(-20, 4)) * TICK
                    sealing.seal(blocks, number, start, LATEST, int(rng.integers(2, 30)))
            if step in ("seal", "delete"):
                question = rng.integers(2**32)
                expected, found = (
                    plain(answers(store, np.random.default_rng(question)))
                    for store in (rows, blocks)
                )
                assert found == expected
        assert contents(blocks) == contents(rows)
        assert count(rows, "blocks") == 0


def fill(store, scans, first=20_000 * DAY):
    """Store rows one scan a second, as acquisition does."""
    stream = Stream("device:x", tuple("abcdefghijklmnop"), ("1",) * 16)
    values = np.random.default_rng(1).normal(400, 1, (scans, 16)).round(1)
    with store.write() as written:
        rows = enumerate(values)
        written.append_scans(
            [Scan(stream, first + n * SECOND, SECOND, v.tobytes(), None) for n, v in rows]
        )
    store.close()


def test_rows_are_sealed_but_for_the_newest_and_the_file_shrinks(store):
    fill(store, 40_000)
    before, size = contents(store), store.path.stat().st_size
    sealing.compact(store)
    assert 300 <= count(store, "scans") < 4400
    assert store.path.stat().st_size < size / 4
    assert contents(store) == before
    assert not sealing.Sealer(store).step()


def test_a_shrink_that_would_hold_up_the_alarms_is_given_up(store, monkeypatch, caplog):
    fill(store, 40_000)
    monkeypatch.setattr(sealing, "_LONGEST_COPY", -1)
    size = store.path.stat().st_size
    sealing.compact(store)
    assert caplog.text.count("is not shrunk") == 1
    assert store.path.stat().st_size >= size
    assert store.waiting(0) == 40_000


def test_a_day_that_has_ended_is_sealed_to_its_last_scan(store):
    fill(store, 100, first=20_000 * DAY - 100 * SECOND)
    assert not sealing.Sealer(store).step()
    fill(store, 5100)
    sealing.compact(store)
    assert (count(store, "blocks"), count(store, "scans")) == (2, 5100 - 4096)


def test_sealing_on_a_full_disk_loses_nothing_and_goes_on_later(store, monkeypatch):
    def fails(*arguments, put=sealed.put, **options):
        put(*arguments, **options)
        with closing(sqlite3.connect(":memory:")) as full:
            full.executescript("PRAGMA max_page_count = 1; CREATE TABLE t (x)")

    fill(store, 9000)
    before, sealer = contents(store), sealing.Sealer(store)
    assert sealer.step()
    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable, match="disk is full"):
        patch.setattr(sealed, "put", fails)
        sealer.step()
    assert (contents(store), count(store, "blocks")) == (before, 1)
    assert sealer.step()
    assert (contents(store), count(store, "blocks")) == (before, 2)


def test_rows_stay_if_their_block_would_not_give_them_back(store, monkeypatch):
    def wrong(matrix, values):
        return block_of(matrix + (np.arange(len(matrix)) == SEQ)[:, None])

    fill(store, 5000)
    monkeypatch.setattr(sealed, "pack", wrong)
    with pytest.raises(StoreUnavailable, match="they stay rows"):
        sealing.compact(store)
    assert (count(store, "scans"), count(store, "blocks")) == (5000, 0)


def test_the_log_is_emptied_only_while_nobody_else_can_commit(store, monkeypatch):
    """SQLite up to 3.51.2 can lose pages if a checkpoint races with a commit."""
    refused = []

    def watched(self, link=SqliteStore.link):
        connection = link(self)
        connection.set_trace_callback(lambda text: "wal_checkpoint" in text and try_to_write())
        return connection

    def try_to_write():
        with closing(sqlite3.connect(store.path, timeout=0)) as other:
            try:
                other.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                refused.append(True)
            else:
                refused.append(False)

    monkeypatch.setattr(SqliteStore, "link", watched)
    with open_store(store.path) as watching:
        for number in range(30):
            with watching.write() as written:
                written.set_state("large", f"{number:02}" * 250_000)
                assert fetch(written.connection, "PRAGMA wal_autocheckpoint") == [(0,)]
        assert Path(f"{store.path}-wal").stat().st_size < 5 * 2**20
    assert len(refused) >= 2 and all(refused)
