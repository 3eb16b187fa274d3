"""The clean γ₀: a weighted mean over the first hours of running, never changed after them."""

from dataclasses import dataclass

from hotpilot.analysis.fouling.conditions import Conditions, towards
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.bounds import smaller


@dataclass
class Baseline:
    learned: float = 0.0
    """Microseconds of running."""
    weight: float = 0.0
    ln_gamma: float = 0.0
    time: float = 0.0
    doubt: float = 0.0
    conditions: Conditions = ()

    def add(
        self, time: float, ln_gamma: float, conditions: Conditions, variance: float, doubt: float
    ) -> None:
        self.weight += 1 / variance
        share = 1 / variance / self.weight
        self.ln_gamma += share * (ln_gamma - self.ln_gamma)
        self.time += share * (time - self.time)
        self.doubt += share * (doubt - self.doubt)
        self.conditions = towards(self.conditions or conditions, conditions, share)

    @property
    def variance(self) -> float:
        return 1 / self.weight + self.doubt * self.doubt

    def drift_variance(self, time: float, drift: float, tuning: Tuning) -> float:
        """Allow for instruments that have drifted since. `drift` is reached after `drift_time`.

        It grows as a random walk does, and no further after that, so that slow fouling in a long
        test still raises the alarm.
        """
        aged = smaller(1.0, abs(time - self.time) / tuning.drift_time)
        return smaller(drift, tuning.unexplained) ** 2 * (1 - aged) + drift * drift * aged
