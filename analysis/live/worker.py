"""Keeps the stored results equal to what the pipeline gives for the stored readings.

New readings in time order are simply fed on. For anything else (a late reading, an import, an
amendment, new settings) the worker replays from a checkpoint, and writes what differs. A replay
takes turns with the live rows, and ends at the first checkpoint that it leaves as it was.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from hotpilot.analysis.history import History
from hotpilot.analysis.live.changes import SAME_STATE, Changes
from hotpilot.analysis.live.cursor import CURSOR, Cursor
from hotpilot.analysis.live.stored import (
    read_inputs,
    settings_before,
    stored_results,
    update_of,
    void_results,
)
from hotpilot.base.times import DAY, EARLIEST, HOUR, LATEST
from hotpilot.rig.settings_changes import alike
from hotpilot.store import Store, Writer, retention
from hotpilot.store.overlay import LOG_SOURCE
from hotpilot.store.timeline import Timeline


@dataclass
class _Run:
    """A pipeline on its way through the readings: the live one, or a replay."""

    history: History
    position: int
    checkpointed: int
    fills_up_to: int | None = None
    """Retention has left holes before this time, so the run only adds results that are missing."""


class Worker:
    """Only one may work on a store at a time. `rows` is the size of a window."""

    def __init__(self, store: Store, rows: int = 20_000) -> None:
        self._store, self._rows = store.raw, rows  # the rows of an undone import need work too
        self._changes, self._cursor = Changes(store), Cursor()
        self._live: _Run | None = None
        self._replay: _Run | None = None

    @property
    def _timeline(self) -> Timeline:
        return self._changes.timeline

    def step(self, horizon: Callable[[], int] = lambda: LATEST) -> bool:
        """Compute a window of a replay, and of the rows before `horizon()`. Say if more waits."""
        try:
            return self._step(horizon())
        except BaseException:  # what the runs have taken in was not stored
            self._live = self._replay = None
            raise

    def _step(self, end: int) -> bool:
        self._cursor = cursor = Cursor.of(self._store)
        checkpoints = self._store.checkpoint_times()
        if self._changes.notice(cursor, computed=max([cursor.next, *checkpoints[-1:]])):
            self._replay = None
            if self._live:
                self._live.history.follow(self._timeline)
        self._follow_the_clock(end, checkpoints)
        older = cursor.behind[:-1]
        if cursor.behind:
            self._replay_window()
        if older and cursor.behind == older:  # late readings must not starve an old replay
            self._replay_window()
        more = self._live_window(end, checkpoints)
        if not more and not cursor.behind:
            cursor.rewrite = None
        if cursor != Cursor.of(self._store):
            with self._store.write() as writer:
                writer.set_state(CURSOR, asdict(cursor))
        return more or bool(cursor.behind)

    def _follow_the_clock(self, end: int, checkpoints: list[int]) -> None:
        """Take live analysis to where the devices report, past what has been computed before."""
        cursor = self._cursor
        passed = [moment for moment in checkpoints if cursor.next < moment <= end]
        if passed or end < cursor.next:
            if checkpoints and checkpoints[-1] > cursor.next:
                cursor.add_replay(cursor.next, cursor.next)
            cursor.next, self._live = passed[-1] if passed else end, None

    def _live_window(self, end: int, checkpoints: list[int]) -> bool:
        store, cursor = self._store, self._cursor
        # Imported rows can wait for a replay, which would else make them be written twice.
        urgent = store.only(lambda stream: not cursor.behind or stream.source != LOG_SOURCE)
        if urgent.extent(self._timeline.inputs, cursor.next, end) is None:
            return False
        run = self._live = self._live or self._restored(cursor.next)
        start, cut = run.position, self._cut(run.position, end)

        def note(writer: Writer) -> None:
            cursor.next = max(cursor.next, run.position)
            cursor.time = max(cursor.time, run.position - 1)
            if (reach := cursor.take_replays(start, run.position)) > run.position:
                cursor.add_replay(run.position, reach)
            if checkpoints and checkpoints[-1] > start:
                writer.drop_checkpoints(start, run.position)
            if run.position >= run.checkpointed + HOUR:
                _checkpoint(writer, run)
                if not cursor.behind:
                    writer.thin_checkpoints(before=run.position - 2 * DAY, keep_every=DAY)

        self._advance(run, cut, note)
        return cut < end

    def _replay_window(self) -> None:
        """Work on the latest replay, which is the one that live results may be waiting for."""
        cursor, checkpoints = self._cursor, self._store.checkpoint_times()
        (wanted, until), run = cursor.behind[-1], self._replay
        if run is None or run.position != wanted:
            run = self._replay = self._restored(wanted)
            run.fills_up_to = self._whole_from(wanted, checkpoints)
        start, end = run.position, min(run.fills_up_to or LATEST, cursor.next)
        cut = self._cut(start, end)
        stops = checkpoints[bisect_left(checkpoints, max(until, start + 1)) :]
        if cut < end and (stops := stops[: bisect_right(stops, cut)]):
            cut = stops[0] if start < until else stops[-1]
        before = self._store.checkpoint(cut) if cut in checkpoints else None

        def note(writer: Writer) -> None:
            reach = max(cut, cursor.take_replays(start, max(cut, wanted + 1)))
            if run.fills_up_to is not None:
                self._replay = run if cut < end else None
                if reach > cut:
                    run.position = cut
                    cursor.add_replay(cut, reach)
                return
            arrived, state = cut == cursor.next, run.history.state() or {}
            run.position = cut if before or arrived else run.position
            same = before and alike(state.get("pipeline"), before[1]["pipeline"], SAME_STATE)
            writer.drop_checkpoints(start, cut)
            if before or not arrived:
                _checkpoint(writer, run)
            if arrived:
                self._live, self._replay = run, None
            if reach > cut or not (same or arrived):
                cursor.add_replay(run.position, reach)

        self._advance(run, cut, note)

    def _cut(self, start: int, end: int) -> int:
        windows = self._store.windows(self._timeline.inputs, start, end, self._rows)
        return next(windows, (start, end))[1]

    def _restored(self, moment: int) -> _Run:
        position, state = self._store.checkpoint(moment) or (EARLIEST, None)
        settings = settings_before(self._store, position) or self._timeline.settings_at(
            position - 1
        )
        history = History(self._timeline, self._changes.reference, position, state, settings)
        return _Run(history, position, position)

    def _whole_from(self, moment: int, checkpoints: list[int]) -> int | None:
        """Return the checkpoint after retention's last hole, if a replay would cross that hole.

        It would lose the baseline there. Each checkpoint follows a scan, unless that was dropped.
        """
        first = max(bisect_right(checkpoints, moment) - 1, 0)
        for index in reversed(range(first, len(checkpoints))):
            follows = checkpoints[index] - 1, checkpoints[index]
            if self._store.extent(self._timeline.inputs, *follows) is None:
                whole = checkpoints[min(index + 1, len(checkpoints) - 1)]
                return whole if moment < whole else None
        early = checkpoints and moment < checkpoints[0] and retention.has_dropped(self._store)
        return checkpoints[0] if early else None

    def _advance(self, run: _Run, cut: int, note: Callable[[Writer], None]) -> None:
        """Compute a run's rows up to `cut`, and commit them with what `note` makes of that."""
        store, start = self._store, run.position
        readings, stored = read_inputs(store, self._timeline, start, cut)
        pieces = list(run.history.feed(readings))
        run.position = int(stored.max(initial=start - 1)) + 1
        old = stored_results(store).blocks(None, start, run.position)
        updates = []
        for settings, results in pieces:
            if run.fills_up_to is not None:
                for block in old:
                    results = results[~np.isin(results.time, block.table.time)]
            if len(results):
                updates.append(update_of(old, settings, results, self._cursor.rewrite))
        with store.write() as writer:
            for update in updates:
                update.put(writer)
            if old:
                void_results(writer, old, stored[~np.isin(stored, readings.time)])
            note(writer)
            writer.set_state(CURSOR, asdict(self._cursor))


def _checkpoint(writer: Writer, run: _Run) -> None:
    writer.drop_checkpoints(run.position - 1, run.position)
    writer.add_checkpoint(run.position, run.history.state() or {"pipeline": {}})
    run.checkpointed = run.position
