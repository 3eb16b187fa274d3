"""Follows the level of ln γ: slowly through noise, and at once when it really moves.

This is the Kalman filter of the local level model (Harvey, 1989, section 2.3). Its state is the
level x, with variance P. For a bin y of variance R:

    P ← P + wander²·Δt,   K = P / (P + R),   x ← x + K·(y − x),   P ← (1 − K)·P

The surprise y − x is clipped, after Masreliez and Martin (1977), so that one outlier does little.
"""

import math
from dataclasses import dataclass

from hotpilot.analysis.fouling.bins import BIN, SLOT
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.bounds import clipped, larger, smaller
from hotpilot.base.times import EARLIEST, HOUR


@dataclass
class Level:
    tuning: Tuning
    value: float = 0.0
    variance: float = 1.0
    noise: float = 0.0
    """The variance of a steady bin."""
    measured: int = 0
    outlier: float = 0.0
    """Of the last bin, if it was one: its side, as +1 or −1."""
    outlier_value: float = 0.0
    outlier_variance: float = 0.0
    moved: float = EARLIEST
    on_last_reading: float = 0.0
    """The value of the last bin before the present held reading."""

    def state(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if key != "tuning"}

    def start(self, value: float, period: float) -> None:
        rows = BIN / min(max(period, SLOT), BIN)
        self.value, self.noise = value, self.tuning.row_noise**2 / rows

    def measure_noise(self, step: float) -> None:
        """Take in the change from one steady bin to the next."""
        self.measured += 1
        seen = smaller(step * step / 2, self.tuning.outlier**2 * self.noise)
        self.noise += (seen - self.noise) / smaller(self.measured + 10, 100)
        self.noise = larger(self.noise, self.tuning.least_noise**2)

    def bin_variance(self, doubt: float) -> float:
        """Doubt is doubled: it lasts over several bins, and does not average out as noise does."""
        return self.noise + 4 * doubt * doubt

    def uncertainty(self, time: float, newest: float, at_least: float) -> float:
        """Return the variance of the level. The newest bin is `newest`, and surely `at_least`."""
        passing = self.tuning.passing_upset * math.exp((self.moved - time) / HOUR)
        above = self.value + math.sqrt(self.noise)
        fall = larger(newest, self.on_last_reading) - above
        unshared = smaller(self.tuning.unshared_share * fall, self.tuning.most_unshared)
        unsure = larger(larger(passing, unshared), (at_least - above) / 2)
        return larger(self.variance, unsure * unsure)

    def note_reading(self, time: float, before: float, after: float) -> None:
        """Give way at once if a new reading takes back a recent fall."""
        self.on_last_reading = before
        if time - self.moved < 2 * HOUR and after > self.value:
            self.variance += (after - self.value) ** 2

    def follow(self, time: float, elapsed: float, value: float, doubt: float) -> float:
        """Take in one bin. Return its share in the new level."""
        variance = self.bin_variance(doubt)
        stepped = time - self.moved < HOUR
        wander = self.tuning.level_wander_after_step if stepped else self.tuning.level_wander
        self.variance += wander * wander * elapsed / BIN
        total, surprise = self.variance + variance, value - self.value
        reach = self.tuning.outlier * math.sqrt(total)
        side = math.copysign(1.0, surprise) if abs(surprise) > reach else 0.0
        if side and side == self.outlier:
            share = 1.0
            nearer = side * value < side * self.outlier_value
            self.value = value if nearer else self.outlier_value
            self.variance = variance if nearer else self.outlier_variance
            self.moved = self.moved if stepped else time
        else:
            surprise = clipped(surprise, -reach, reach)
            share = self.variance / total
            self.value += share * surprise
            self.variance *= variance / total
        self.outlier, self.outlier_value, self.outlier_variance = side, value, variance
        return share
