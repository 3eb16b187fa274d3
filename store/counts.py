"""Keeps the rate of a totalizer that is read by hand in step with the counts typed in."""

from collections.abc import Collection

import numpy as np

from hotpilot.base.quality import GOOD, bad
from hotpilot.base.table import Column, Table
from hotpilot.base.totalizer import WAITING
from hotpilot.rig.rig import Rig
from hotpilot.rig.tags import Tag
from hotpilot.rig.totalizers import Rate
from hotpilot.store.overlay import MANUAL_SOURCE
from hotpilot.store.records import Stream
from hotpilot.store.store import Store

_WITHDRAWN = bad("its count was withdrawn")


def update_rates(store: Store, rig: Rig, changed: Collection[str]) -> None:
    """Store anew each rate that is now another, because these tags have been entered or amended."""
    for tag in rig.tags.values():
        if tag.totalizer and tag.manual and tag.count_name in changed:
            with store.write() as writer:
                stream = Stream(MANUAL_SOURCE, (tag.name,), (tag.served_unit,))
                writer.append(stream, _changed_rates(store, tag))


def _changed_rates(store: Store, tag: Tag) -> Table:
    def is_typed(stream: Stream) -> bool:
        return stream.source == MANUAL_SOURCE

    counts = store.as_read.only(is_typed).read([tag.count_name])
    typed = counts.column(tag.count_name)
    withdrawn = typed.status != GOOD
    value, status = np.where(withdrawn, np.nan, typed.value), withdrawn * np.int32(_WITHDRAWN)
    rates = Rate(tag).column(counts.time, Column(value, status, typed.period))
    stored = store.raw.only(is_typed).read([tag.name])
    _, rows, stored_rows = np.intersect1d(counts.time, stored.time, return_indices=True)
    new, old = rates[rows], stored.column(tag.name)[stored_rows]
    same_value = np.isclose(new.value, old.value, rtol=1e-9, equal_nan=True)
    changed = rates.status != WAITING
    changed[rows] = (new.status != old.status) | ~same_value
    return Table(counts.time, {tag.name: rates})[changed]
