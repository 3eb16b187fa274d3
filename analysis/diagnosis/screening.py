"""Before γ is made: finds frozen channels, and lets second sensors stand in for dead ones."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hotpilot.analysis.diagnosis.instruments import AND, SUSPECT, finding, second_sensors
from hotpilot.analysis.diagnosis.thresholds import THRESHOLDS
from hotpilot.analysis.fouling.bins import sampled
from hotpilot.base.arrays import Floats, Mask, Times
from hotpilot.base.carry import carried, run_lengths, steps
from hotpilot.base.quality import GOOD, bad, codes_on, is_flawless, reason_of, uncertain
from hotpilot.base.table import Column
from hotpilot.base.times import EARLIEST
from hotpilot.rig.settings import Settings

FROZEN = "it has frozen at one value"
STANDS_IN = uncertain("bad, so its second sensor stands in")
FAR_APART, FAR_APART_RATIO = 30.0, 0.3
"""Two sensors of one quantity that differ by so many units, or this share, are not both alive."""


class Freezing:
    """Finds where one channel repeats itself, though it was too noisy for that just before."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._last: float | None = state.get("last")
        self._moves: Floats = np.array(["-=+".index(m) - 1.0 for m in state.get("moves", "")])
        """The direction of its last changes."""
        self._frozen: bool = state.get("frozen", False)

    def state(self) -> dict[str, Any]:
        moves = "".join("-=+"[int(move) + 1] for move in self._moves.tolist())
        return {"last": self._last, "moves": moves, "frozen": self._frozen}

    def feed(self, column: Column, rows: Times) -> Mask | None:
        """Return the frozen rows, if there are any. `rows` are those to take as samples."""
        rows = rows if is_flawless(column.status) else rows[codes_on(column.status, rows) == GOOD]
        if not len(rows) and not self._frozen:
            return None
        values, was, last = column.value.take(rows), self._frozen, self._last
        moves = np.sign(steps(values, values[0] if last is None and len(values) else last or 0.0))
        history = np.concatenate([self._moves, moves])
        began = _stopped_noise(history)[len(self._moves) :]
        self._moves = history[-2 * THRESHOLDS.noise_samples :]
        self._last = float(values[-1]) if len(rows) else last
        if not (was or began.any()):
            return None
        began &= values != 0  # a closed meter reads exactly zero, however noisy it is when open
        frozen = carried(began, began | (moves != 0), was)
        self._frozen = bool(frozen[-1]) if len(rows) else was
        if not (was or frozen.any()):
            return None
        stuck = np.concatenate([[last if was else np.nan], np.where(frozen, values, np.nan)])
        same: Mask = column.value == stuck.repeat(run_lengths(rows, len(column.value)))
        return same


def _stopped_noise(moves: Floats) -> Mask:
    """Return the samples that end a run of repeats which follows an hour of noise."""
    noise, still = THRESHOLDS.noise_samples, THRESHOLDS.frozen_samples
    found = np.zeros(len(moves), bool)
    changed_at = moves != 0
    if len(moves) - np.count_nonzero(changed_at) < still:  # as with every noisy channel
        return found
    changes = changed_at.nonzero()[0]
    last = changes[(run_lengths(changes, len(moves))[1:] > still) & (changes >= noise - 1)]
    for end in last.tolist():
        before = moves[end + 1 - noise : end + 1]
        changed, turned = np.count_nonzero(before), np.count_nonzero(before[1:] * before[:-1] < 0)
        if changed >= THRESHOLDS.noisy_changes * noise and turned >= THRESHOLDS.noisy_turns * noise:
            found[end + still] = True
        elif end + noise < len(moves) and not moves[end + 1 : end + noise + 1].any():
            found[end + noise] = _spans_three_levels(before)
    return found


def _spans_three_levels(moves: Floats) -> bool:
    steps = moves[moves != 0]
    pairs = steps[1:] + steps[:-1]
    return min(int((pairs > 0).sum()), int((pairs < 0).sum())) >= THRESHOLDS.coarse_runs


@dataclass
class StandIn:
    """Gives the second sensor's reading, less its steady offset, where the first is dead."""

    first: float = 0.0
    second: float = 0.0
    count: float = 0.0
    """The sums of their samples while they agreed, and the number of those."""
    agreed: float | None = None
    """The first's reading when they last did."""

    def feed(
        self, first: Column, second: Column, rows: Times, by_ratio: bool
    ) -> tuple[Column, Mask]:
        """Return the column to use, and the rows on which the first has left the second."""
        a, b = first.value, second.value
        limit = FAR_APART_RATIO * np.maximum(np.abs(a), np.abs(b)) if by_ratio else FAR_APART
        alive = second.status == GOOD
        together, apart = alive & (np.abs(a - b) <= limit), alive & (np.abs(a - b) > limit)
        agreed = carried(a, together, np.nan if self.agreed is None else self.agreed)
        strayed = apart & (np.abs(a - agreed) > np.abs(b - agreed))
        rows = rows[together[rows]]
        sums = [
            np.cumsum(np.concatenate([[total], new]))
            for total, new in (
                (self.first, a[rows]),
                (self.second, b[rows]),
                (self.count, np.ones(len(rows))),
            )
        ]
        self.first, self.second, self.count = (float(total[-1]) for total in sums)
        self.agreed = None if np.isnan(agreed[-1]) else float(agreed[-1])
        needed = np.flatnonzero((np.isnan(a) & ~np.isnan(b)) | strayed)
        if not len(needed):
            return first, strayed
        of_first, of_second, count = (total[np.searchsorted(rows, needed)] for total in sums)
        value, status, period = a.copy(), first.status.copy(), first.period.copy()
        if by_ratio:
            ratio = np.divide(of_first, of_second, out=np.ones(len(needed)), where=of_second > 0)
            value[needed] = b[needed] * ratio
        else:
            value[needed] = b[needed] + (of_first - of_second) / np.maximum(count, 1)
        status[needed] = np.where(alive[needed], STANDS_IN, second.status[needed])
        period[needed] = second.period[needed]
        return Column(value, status, period), strayed


class Screening:
    """Takes aligned rows in time order, in any chunking. The stored readings are not changed."""

    def __init__(self, settings: Settings, scanned: Collection[str], state: dict[str, Any]) -> None:
        inputs, self._seconds = settings.inputs, second_sensors(settings)
        self._held = {tag for tag, source in inputs.items() if source.hold is not None}
        self._last: int = state.get("last", EARLIEST)
        scanned = [*scanned, *(tag for tag, first in self._seconds.items() if first in scanned)]
        self._freezing = {
            tag: Freezing(state.get("freezing", {}).get(tag, {}))
            for tag in scanned
            if inputs[tag].constant is None
        }
        self._stand_ins = {
            tag: StandIn(**state.get("stand_ins", {}).get(tag, {})) for tag in self._seconds
        }

    def state(self) -> dict[str, Any]:
        return {
            "last": self._last,
            "freezing": {tag: freezing.state() for tag, freezing in self._freezing.items()},
            "stand_ins": {tag: asdict(stand_in) for tag, stand_in in self._stand_ins.items()},
        }

    def forget(self, tag: str | None) -> None:
        """A new sensor has another offset from its partner."""
        for second, first in self._seconds.items():
            if tag in (first, second):
                self._stand_ins[second] = StandIn()

    def feed(
        self, time: Times, readings: Mapping[str, Column]
    ) -> tuple[dict[str, Column], list[tuple[Mask, str]]]:
        """Return the readings to calculate with, and each finding with its rows."""
        rows, self._last = sampled(time, None, self._last), int(time[-1])
        columns, findings = dict(readings), []
        for tag, freezing in self._freezing.items():
            if (frozen := freezing.feed(columns[tag], rows)) is not None:
                columns[tag] = _frozen(columns[tag], frozen, kept=tag in self._held)
                findings.append((frozen, finding(tag, FROZEN)))
        for second, first in self._seconds.items():
            columns[first], strayed = self._stand_ins[second].feed(
                columns[first], columns[second], rows, by_ratio=first.endswith("_flow")
            )
            if strayed.any():
                findings.append((strayed, finding(first, f"it no longer agrees with {second}")))
        return columns, findings


def _frozen(column: Column, rows: Mask, *, kept: bool) -> Column:
    """A quantity that is often read by hand changes slowly, so its last value is still of use."""
    status = np.where(rows, np.int32((uncertain if kept else bad)(FROZEN)), column.status)
    return Column(
        column.value if kept else np.where(rows, np.nan, column.value), status, column.period
    )


def with_findings(column: Column, findings: list[tuple[Mask, str]]) -> Column:
    """Return the diagnosis's result with these findings added to its reason, on their rows."""
    status = column.status
    for rows, found in findings:
        earlier, status = status, status.copy()
        for code in np.unique(earlier[rows]).tolist():
            kept = [reason_of(code)] if SUSPECT in reason_of(code) else []
            reason, these = AND.join([*kept, found]), rows & (earlier == code)
            status[these] = np.where(np.isnan(column.value[these]), bad(reason), uncertain(reason))
    return Column(column.value, status, column.period)
