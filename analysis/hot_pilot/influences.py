"""What moves the hot pilot's γ on clean tubes: load, weather, warm-up and the fuel reading."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from hotpilot.analysis.fouling.conditions import Conditions
from hotpilot.analysis.fouling.influences import Doubt
from hotpilot.analysis.hot_pilot import states
from hotpilot.analysis.hot_pilot.bins import BurnerBin, BurnerTimes
from hotpilot.analysis.hot_pilot.steadiness import Steadiness
from hotpilot.base.arrays import Mask, Times
from hotpilot.base.quality import among
from hotpilot.base.table import Table
from hotpilot.base.times import DAY, SECOND
from hotpilot.base.units import ZERO_CELSIUS
from hotpilot.rig.hot_pilot.glossary import FOR_GAMMA
from hotpilot.rig.hot_pilot.rig import HotPilotSettings


class BurnerInfluences:
    bin_type = BurnerBin

    def __init__(self, settings: HotPilotSettings, state: dict[str, Any]) -> None:
        self._warm_up = settings.burner.warm_up * SECOND
        # Checkpoints of store format v0002 keep the burner's times with the open bin.
        self._times = BurnerTimes(state.get("burner") or state.get("binner", {}))
        self._steadiness = Steadiness(**state.get("steadiness", {}))

    def state(self) -> dict[str, Any]:
        return {
            "burner": self._times.state(),
            "steadiness": asdict(self._steadiness),
        }

    @property
    def left_out(self) -> float:
        return self._steadiness.unconfirmed

    def running(self, table: Table) -> Mask:
        gamma = table.column("gamma")
        usable: Mask = (gamma.value > 0) & ~among(gamma.status, [states.IMPLAUSIBLE])
        return usable

    def sample(self, table: Table, rows: Times) -> list[np.ndarray]:
        values = (
            table.column(tag).value.take(rows) for tag in ("gamma", "gas_reynolds", *FOR_GAMMA)
        )
        return [self._times.lit(table, rows), *self._times.fuel(table, rows), *values]

    def has_settled(self, now: BurnerBin, before: BurnerBin | None) -> bool:
        return self._steadiness.running_for(now, before, self._warm_up) >= self._warm_up / 4

    def covariates(self, now: BurnerBin) -> Conditions:
        """Return ln Re, ln T_in, and the sine and cosine of the time of day."""
        angle = math.tau * (now.time % DAY) / DAY
        flow, heat = math.log(now.reynolds), math.log(now.gas_in_temp + ZERO_CELSIUS)
        return flow, heat, math.sin(angle), math.cos(angle)

    def doubt(self, now: BurnerBin, before: BurnerBin | None, step: float, noise: float) -> Doubt:
        return self._steadiness.doubt(now, before, step, noise, self._warm_up)

    def is_newly_read(self, now: BurnerBin, before: BurnerBin | None) -> bool:
        return before is None or now.read != before.read
