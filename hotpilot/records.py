"""Changes to a store that ask for analysis: a daemon's start, an import, a recomputation."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from filelock import Timeout

from hotpilot.base.clock import Clock
from hotpilot.base.heap import keep_working_memory
from hotpilot.base.table import Table
from hotpilot.base.times import DAY, EARLIEST, LATEST
from hotpilot.base.units import convertible
from hotpilot.rig.rig import Rig
from hotpilot.rig.settings import SettingsDocument
from hotpilot.store import Event, Store, retention, store_lock
from hotpilot.store.amendments import begin_import
from hotpilot.store.catalog import publish_catalog
from hotpilot.store.overlay import LOG_SOURCE, unit_in
from hotpilot.store.readings import add_readings
from hotpilot.store.timeline import (
    FUTURE,
    OF_IMPORT,
    RECOMPUTE,
    NamedTest,
    Period,
    apply_settings,
    check_test,
    read_timeline,
    reset_baseline,
    standing,
    start_test,
)

if TYPE_CHECKING:
    from hotpilot.analysis.live.worker import Worker

Progress = Callable[[float], None]

_ROWS_WITHOUT_A_DAEMON = 65_536  # larger windows are quicker, and no live result waits for them

SCALINGS = "scalings"
"""The state that lists, for each device's tag, every scale and offset that it was read with."""


def begin_live(store: Store, rig: Rig, now: int) -> None:
    """Put the rig file in force from now on. What was computed before keeps its settings."""
    _note_scalings(store, rig)
    publish_catalog(store, rig)
    apply_to_new_readings(store, rig, now)
    extent = store.extent(rig.inputs, end=now)
    if extent and now - extent[1] > DAY and not _scanned(store).streams(rig.inputs):
        _part_from_imported(store, extent[1], now)


def apply_to_new_readings(store: Store, rig: Rig, now: int) -> None:
    """Put the rig file in force wherever the next scans may land, and over no stored reading.

    The clock may be wrong, or may have been. So that is from now, from the scan that was taken
    last, and from the end of the record, each up to the next stored reading.
    """
    inputs = {*rig.inputs, *read_timeline(store).inputs}
    before, whole = store.extent(inputs, end=now), store.extent(inputs)
    starts = {before[1] + 1 if before and now - before[1] > DAY else now}
    last_scan = store.state("daq.status", {}).get("clock", {}).get("last", EARLIEST)
    starts |= {
        moment + 1 for moment in (last_scan, whole[1] if whole else now - 1) if moment >= now
    }
    for start in sorted(starts, reverse=True):
        end, _ = store.extent(inputs, start) or (LATEST, LATEST)
        if start < end:
            apply_settings(store, rig.settings_document, start, end)


def _scanned(store: Store) -> Store:
    return store.only(lambda stream: stream.source.startswith("device:"))


def import_table(
    store: Store,
    rig: Rig,
    table: Table,
    progress: Progress,
    *,
    files: Sequence[str] = (),
    by: str = "hotpilot",
    test: str | None = None,
    notes: Sequence[tuple[int, str]] = (),
) -> int:
    """Add a log's readings and notes as a numbered import, and return how many values were new.

    They are analysed with the rig file's settings, except where there are results already.
    """
    now = Clock().now()
    # A few rows in the future must not stretch the log's settings and test over the live record.
    last = (len(table) - rows_in_the_future(table, now) or len(table)) - 1
    first, end = int(table.time[0]), int(table.time[last]) + 1
    named = None if test is None else NamedTest(test, first, end)
    if named in read_timeline(store).tests:
        named = None
    if named:
        check_test(store, named.name, first, end)
    with store_lock(rig.store.path, "import"):  # an import owns the scans up to the next one
        _note_scalings(store, rig)
        publish_catalog(store, rig)
        origin: dict[str, Any] = {OF_IMPORT: begin_import(store, table, [*files], now, by).number}
        if named:
            start_test(store, named.name, named.start, by, named.end, **origin)
        _apply_to_log(store, rig, first, end)
        live = store.extent(rig.inputs) if _scanned(store).streams(rig.inputs) else None
        # After retention has run, the oldest reading left is not where the live record began.
        earlier = live and end <= live[0] and not retention.has_dropped(store)
        if live and earlier and rig.glossary.pace in table.columns:
            _part_from_imported(store, end - 1, live[0], **origin)
        _add_notes(store, notes, origin)
        return add_readings(store, rig, LOG_SOURCE, table, progress)


def rows_in_the_future(table: Table, now: int) -> int:
    return len(table) - int(np.searchsorted(table.time, now + FUTURE))


def _apply_to_log(store: Store, rig: Rig, first: int, end: int) -> None:
    analysed = store.latest(["gamma"], end).get("gamma")
    start = first if analysed is None else max(first, analysed.time + 1)
    if start < end:
        later = store.extent(rig.inputs, end)
        apply_settings(store, rig.settings_document, start, end if later else LATEST)


def _part_from_imported(store: Store, imported_until: int, live_from: int, **more: Any) -> None:
    """An old log must not become the baseline of the test that is running."""
    if not any(imported_until < time <= live_from for time in read_timeline(store).resets):
        why, afresh = "live readings follow an imported log", live_from - imported_until > DAY
        reset_baseline(store, live_from, "hotpilot", why, afresh=afresh, **more)


def _add_notes(store: Store, notes: Sequence[tuple[int, str]], origin: dict[str, Any]) -> None:
    known = {(event.time, event.data["text"]) for event in standing(store, ["note"])}
    with store.write() as writer:
        for moment, text in notes:
            if (moment, text) not in known:
                writer.add_event(Event(moment, "note", data={"text": text, "by": "log", **origin}))


def _note_scalings(store: Store, rig: Rig) -> None:
    known = _scalings(store, rig)
    for name, lines in known.items():
        if name in rig.tags and list(rig.tags[name].line) not in lines:
            lines.append(list(rig.tags[name].line))
    if known != store.state(SCALINGS, {}):
        with store.write() as writer:
            writer.set_state(SCALINGS, known)


def _scalings(store: Store, rig: Rig) -> dict[str, list[list[float]]]:
    """Readings from before these were noted are taken to have had no `offset`."""
    unnoted = {
        name: [[tag.line[0], tag.line[1] - tag.offset]] if store.streams([name]) else []
        for name, tag in rig.tags.items()
        if tag.device
    }
    return unnoted | dict(store.state(SCALINGS, {}))


def rescaled_tags(store: Store, rig: Rig) -> list[str]:
    """Return the tags of which stored readings may lack the rig file's scale or offset."""
    return [
        name
        for name, lines in _scalings(store, rig).items()
        if name in rig.tags and any(line != list(rig.tags[name].line) for line in lines)
    ]


def open_to_new_settings(store: Store) -> int:
    """Return the time from which `recompute` applies the rig file unless told otherwise.

    That is the last change of settings, or the end of the last named test if later. An upgrade
    or a respelling is no change, and neither is what has been dated in the future.
    """
    from hotpilot.rig.settings_changes import differences

    timeline = read_timeline(store)
    extent = store.extent(timeline.inputs, end=Clock().now() + FUTURE) or store.extent()
    if extent is None:
        return LATEST
    starts = [
        after.start
        for before, after in pairwise(timeline.periods)
        if after.start <= extent[1] and differences(before.settings, after.settings)
    ]
    ends = [test.end for test in timeline.tests if test.end and test.start <= extent[1]]
    return max(starts + ends, default=EARLIEST)


def plan_settings(store: Store, rig: Rig, start: int, end: int) -> list[tuple[Period, Period]]:
    """Return each period of a range as it is, and as the rig file would make it.

    Where a tag was read in a unit of another kind, the tags stay as they were set then.
    """
    plan = []
    for period in read_timeline(store).periods or [Period(start, end, rig.settings_document)]:
        span = max(start, period.start), min(end, period.end)
        if span[0] < span[1]:
            document: SettingsDocument = rig.settings_document
            if _read_in_old_units(store, period.settings, document, span):
                document = document | {"inputs": period.settings["inputs"]}
            plan.append((Period(*span, period.settings), Period(*span, document)))
    return plan


def _read_in_old_units(
    store: Store, old: SettingsDocument, new: SettingsDocument, span: tuple[int, int]
) -> bool:
    for tag in old["inputs"].keys() & new["inputs"].keys():
        unit = old["inputs"][tag]["unit"]
        if not convertible(unit, new["inputs"][tag]["unit"]):
            then = [s for s in store.streams([tag]).values() if unit_in(s, tag) == unit]
            if store.only(then.__contains__).extent([tag], *span):
                return True
    return False


def request_recompute(store: Store, start: int, end: int, by: str) -> None:
    with store.write() as writer:
        writer.add_event(Event(start, RECOMPUTE, data={"end": end, "by": by}))


@contextmanager
def own_worker(store: Store, path: Path) -> Iterator["Worker"]:
    """Yield a worker for the store at `path`. Raises `Timeout` if another is at work there."""
    from hotpilot.analysis.live.worker import Worker

    with store_lock(path, "analysis").acquire(timeout=0):
        keep_working_memory()
        yield Worker(store, rows=_ROWS_WITHOUT_A_DAEMON)


def finish_analysis(store: Store, rig: Rig, progress: Progress) -> None:
    """Return once the results are up to date: by doing the work, or waiting for the daemon's."""
    from hotpilot.analysis.live.goal import Goal
    from hotpilot.store import upkeep

    whole, so_far = Goal(store), Goal(store, Clock().now())
    while whole.progress() < 1:
        try:
            with own_worker(store, rig.store.path) as worker:
                while worker.step():
                    progress(whole.progress())
                upkeep.catch_up(store, progress)
                return
        except Timeout:
            if (done := so_far.progress()) == 1:
                return
            progress(done)
            time.sleep(0.2)
