"""Readings taken by hand: entering them, and listing the last ones."""

import numpy as np
from fastapi import APIRouter, HTTPException, Response

from hotpilot.api import shapes
from hotpilot.api.replies import AS_CSV, Reply, stamp
from hotpilot.api.rigs import Operator, Reader, Served
from hotpilot.base.errors import InputError
from hotpilot.base.quality import ABSENT, quality_of, reason_of
from hotpilot.base.table import Column, Table, repeat
from hotpilot.base.times import LATEST, SECOND
from hotpilot.store import queries
from hotpilot.store.counts import update_rates
from hotpilot.store.readings import add_readings
from hotpilot.store.rollups.segments import MANUAL_SOURCE

router = APIRouter(tags=["values"])

ROUNDS_LISTED = 8  # a shift of hourly readings


@router.get("/readings", response_model=shapes.Items[shapes.EnteredValue], responses=AS_CSV)
def recent_readings(served: Reader, reply: Reply) -> Response:
    """The last readings of manual tags, newest first. To correct one, post its `time` again."""
    names = [tag.name for tag in served.catalog.tags.values() if tag.source == MANUAL_SOURCE]
    standing: dict[tuple[int, int], shapes.EnteredValue] = {}
    start = _start_of_last_rounds(served, names)
    for values in queries.recorded(served.store.as_read, names, queries.Place(start), LATEST):
        for time, tag, value, status in zip(*(field.tolist() for field in values), strict=True):
            earlier = standing.get((-time, tag))
            standing[-time, tag] = shapes.EnteredValue.model_construct(
                time=stamp(time),
                tag=names[tag],
                value=value,
                quality=quality_of(status).label,
                reason=reason_of(status),
                replaces=earlier.value if earlier else None,
            )
    return reply.records(shapes.EnteredValue, [standing[key] for key in sorted(standing)])


def _start_of_last_rounds(served: Served, names: list[str]) -> int:
    start, store = LATEST, served.store.as_read
    for _ in range(ROUNDS_LISTED):
        start = max((r.time for r in store.latest(names, start).values()), default=start)
    return start


@router.post("/readings")
def readings(served: Operator, body: shapes.Readings) -> shapes.Entered:
    """Enter readings of manual tags: all of them, or none if one is wrong. Safe to send twice."""
    assert served.rig is not None
    entries: dict[str, dict[int, float]] = {}
    for number, item in enumerate(body.items):
        try:
            _check(served, item)
            tag = served.rig.tags[item.tag]
            name = tag.count_name if tag.totalizer else tag.name
            entries.setdefault(name, {})[served.past(item.time, "time")] = item.value
        except (InputError, HTTPException) as error:
            raise InputError(f"items[{number}]: {getattr(error, 'detail', error)}") from None
    times = sorted({time for values in entries.values() for time in values})
    columns = {}
    for name, values in entries.items():
        value = np.array([values.get(time, np.nan) for time in times])
        period = repeat(round(served.rig.tag(name).max_age * SECOND), len(times))
        columns[name] = Column(value, np.isnan(value) * np.int32(ABSENT), period)
    table = Table(np.array(times, np.int64), columns)
    added = add_readings(served.store, served.rig, MANUAL_SOURCE, table)
    update_rates(served.store, served.rig, entries)
    return shapes.Entered(accepted=len(body.items), added=added)


def _check(served: Served, item: shapes.Reading) -> None:
    tag = served.tag(item.tag)
    if not (served.rig and tag.name in served.rig.tags and tag.source == MANUAL_SOURCE):
        raise InputError(f"{tag.name} does not have `manual = true`; its source is {tag.source}")
    limits = served.rig.tags[tag.name].possible
    if (
        limits
        and not served.rig.tags[tag.name].totalizer
        and not limits[0] <= item.value <= limits[1]
    ):
        low, high = limits
        raise InputError(f"{tag.name}: {item.value:g} is outside {low:g} to {high:g} {tag.unit}")
