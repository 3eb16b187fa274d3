"""Tells from the statuses of γ that the rig file cannot be meant for some readings."""

from collections import Counter

import numpy as np

from hotpilot.analysis.models import model_of
from hotpilot.base.arrays import Codes
from hotpilot.base.quality import Quality, quality_of
from hotpilot.rig.settings import Settings

LEAST_MISTAKEN, MISTAKEN_OVER_USABLE = 3, 5
"""A status that points to a mistake also comes in transients, but on few rows beside the good."""


class Mistakes:
    def __init__(self, settings: Settings) -> None:
        self._known, self._rows = model_of(settings).mistakes, Counter[int]()

    @property
    def can_show(self) -> bool:
        """Whether any status of this model's γ points to a mistake."""
        return bool(self._known)

    def count(self, codes: Codes) -> None:
        if self.can_show:
            self._rows += Counter(dict(enumerate(np.bincount(codes).tolist())))

    def found(self) -> str | None:
        """Return what is wrong, by all the statuses so far."""
        rows = self._rows
        usable = sum(count for code, count in rows.items() if quality_of(code) < Quality.BAD)
        code = max(self._known, key=rows.__getitem__, default=-1)
        if rows[code] <= max(LEAST_MISTAKEN, MISTAKEN_OVER_USABLE * usable):
            return None
        return f"{self._known[code]} {rows[code]} rows show this, and {usable} give a γ."
