"""The hot pilot's readings, with the mean brine temperature that most steps need."""

from collections.abc import Mapping

import numpy as np

from hotpilot.analysis.hot_pilot import states
from hotpilot.analysis.inputs import Inputs
from hotpilot.analysis.states import flag
from hotpilot.base.quality import worst
from hotpilot.base.table import Column
from hotpilot.base.units import ZERO_CELSIUS
from hotpilot.rig.hot_pilot.rig import HotPilotSettings

BRINE_SPREAD = 20.0
"""K. Beyond this a sensor has failed, or the mean does not stand for the brine at the tubes."""


class HotPilotInputs(Inputs):
    settings: HotPilotSettings

    def __init__(self, settings: HotPilotSettings, columns: Mapping[str, Column]) -> None:
        super().__init__(settings, columns)
        inlet, outlet = columns["brine_in_temp"].value, columns["brine_out_temp"].value
        self.brine_celsius = (inlet + outlet) * 0.5
        self.brine = self.brine_celsius + ZERO_CELSIUS
        self.outlet = self.value("gas_out_temp")
        self.cold_end = self.outlet - self.brine
        self.brine_status = worst(
            self.status("brine_in_temp", "brine_out_temp"),
            flag(np.abs(outlet - inlet) > BRINE_SPREAD, states.BRINE_APART),
        )
