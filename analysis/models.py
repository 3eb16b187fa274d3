"""The models that `model` in the rig file chooses between."""

from collections.abc import Callable
from typing import Any

from hotpilot.analysis.hot_pilot.model import HotPilot
from hotpilot.analysis.model import Model
from hotpilot.rig.models import TWO_STREAM
from hotpilot.rig.settings import DEFAULT_MODEL, Settings


def _two_stream(settings: Any) -> Model:
    from hotpilot.analysis.two_stream.model import TwoStream  # a hot pilot starts without it

    return TwoStream(settings)


MODELS: dict[str, Callable[[Any], Model]] = {DEFAULT_MODEL: HotPilot, TWO_STREAM: _two_stream}


def model_of(settings: Settings) -> Model:
    return MODELS[settings.model](settings)
