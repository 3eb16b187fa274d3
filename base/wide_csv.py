"""A table as CSV with a column per tag: `time,TAGS...,quality,reason`.

An empty cell is no reading, or a null result. `NaN` is a reading that was bad.
"""

import io
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from hotpilot.base.arrays import Codes, Floats, Mask, Times
from hotpilot.base.carry import run_lengths
from hotpilot.base.quality import (
    ABSENT,
    Quality,
    is_flawless,
    qualities,
    reason_of,
    run_starts,
    with_subject,
)
from hotpilot.base.table import Column, Table, repeat
from hotpilot.base.times import MINUTE, SECOND

_OF_THE_BASELINE = ("fouling_", "gamma_baseline", "gamma_loss")
_BAD = -1.5e308  # stands in for a bad reading while the numbers are printed
_LINES_CELLS = 100_000
"""Enough to be worth handing to another process."""
_BATCH_CELLS = 12_000
"""Few enough for their text to stay in the processor's cache."""
_STEADY_ROWS = 16
"""A column that keeps its value for so many rows, as a baseline does, is printed once for each."""
_CELLS = itemgetter(slice(2, -1))
_SECONDS = np.array([b":%02d" % second for second in range(60)])
_THOUSAND = np.array([b"%03d" % number for number in range(1000)])


class RowStatus(NamedTuple):
    kinds: list[tuple[str, str]]
    """The distinct pairs of quality and reason."""
    rows: Times
    """For each row, its index in `kinds`."""


def row_status(table: Table, tags: Sequence[str], derived: Collection[str]) -> RowStatus:
    """Sum up each row: the quality of γ, and the reasons of all tags that are not good, γ's first.

    Without γ the quality is the worst of the row. The state of the baseline is not a reason.
    """
    order = sorted((t for t in tags if t in table.columns), key=lambda tag: tag != "gamma")
    arrays: dict[int, Codes] = {}
    for tag in order:
        codes = table.columns[tag].status
        if not tag.startswith(_OF_THE_BASELINE) and (tag == "gamma" or not is_flawless(codes)):
            codes = codes if tag in derived else with_subject(tag, codes)
            arrays.setdefault(id(codes), codes)
    alike = repeat(0, len(table))
    if not arrays or not len(table):
        return RowStatus([("good", "")], alike)
    starts = run_starts([*arrays.values()])
    numbers: dict[tuple[int, ...], int] = {}
    runs = zip(*(codes[starts].tolist() for codes in arrays.values()), strict=True)
    kinds = [numbers.setdefault(run, len(numbers)) for run in runs]
    return RowStatus(
        [_sum_up(run, by_first=order[0] == "gamma") for run in numbers],
        np.repeat(kinds, run_lengths(starts, len(table))[1:]) if len(numbers) > 1 else alike,
    )


def _sum_up(codes: tuple[int, ...], *, by_first: bool) -> tuple[str, str]:
    present = [code for code in codes if code != ABSENT]
    deciding = present[:1] if by_first and codes[0] != ABSENT else present
    quality = Quality(max((code & 3 for code in deciding), default=0))
    return quality.label, "; ".join(dict.fromkeys(filter(None, map(reason_of, present))))


def csv_header(tags: Sequence[str]) -> bytes:
    return ",".join(("time", *map(csv_text, tags), "quality", "reason")).encode() + b"\n"


class Lines(NamedTuple):
    """Some rows, as plain numbers and words that any process can print."""

    time: Times
    resolution: int
    columns: list[Floats]
    status: RowStatus


def csv_rows(
    table: Table,
    tags: Sequence[str],
    derived: Collection[str],
    resolution: int = 1,
    status: RowStatus | None = None,
) -> bytes:
    """Return the lines of a table. `derived` names the tags that are results."""
    return b"".join(map(printed, lines_of(table, tags, derived, resolution, status)))


def lines_of(
    table: Table,
    tags: Sequence[str],
    derived: Collection[str],
    resolution: int = 1,
    status: RowStatus | None = None,
) -> Iterator[Lines]:
    """Yield the rows of a table, a few thousand at a time."""
    kinds, rows = status or row_status(table, tags, derived)
    columns = [_marked(table.column(tag), is_result=tag in derived) for tag in tags]
    size = max(_LINES_CELLS // (len(tags) + 1), 1)
    for start in range(0, len(table), size):
        these = slice(start, start + size)
        values = [column[these] for column in columns]
        yield Lines(table.time[these], resolution, values, RowStatus(kinds, rows[these]))


def printed(lines: Lines) -> bytes:
    kinds, rows = lines.status
    endings = np.array([f"{quality},{csv_text(why)}\n".encode() for quality, why in kinds], object)
    groups = [(steady, list(group)) for steady, group in groupby(lines.columns, _is_steady)]
    parts = [
        _printed_times(lines.time, lines.resolution),
        *(_printed_runs(group) if steady else np.array(group).T for steady, group in groups),
        endings[rows],
    ]
    size = max(_BATCH_CELLS // (len(lines.columns) + 1), 1)
    batches = ([part[at : at + size] for part in parts] for at in range(0, len(rows), size))
    return b"".join(map(_joined, batches))


def _joined(parts: list[NDArray[Any]]) -> bytes:
    """Each part has, for each row, either a text or some numbers."""
    pieces = [b""] * (len(parts) * len(parts[0]))
    for at, part in enumerate(parts):
        pieces[at :: len(parts)] = part.tolist() if part.ndim == 1 else _printed(part)
    return b"".join(pieces)


def _marked(column: Column, *, is_result: bool) -> Floats:
    value = column.value.astype(np.float64, copy=False)
    if is_result or is_flawless(column.status):
        return value
    return np.where(qualities(column.status) == Quality.BAD, _BAD, value)


def _changes(column: Floats) -> Mask:
    bits = column.view(np.int64)  # so that NaN equals NaN
    changes: Mask = bits[1:] != bits[:-1]
    return changes


def _is_steady(column: Floats) -> bool:
    return _STEADY_ROWS * int(np.count_nonzero(_changes(column))) < len(column)


def _printed_runs(columns: list[Floats]) -> NDArray[np.object_]:
    """Return the same as `_printed`, but print a row only where it differs from the one above."""
    starts = np.flatnonzero(np.r_[True, np.logical_or.reduce([*map(_changes, columns)])])
    texts = np.array(_printed(np.array([column[starts] for column in columns]).T), object)
    return np.repeat(texts, np.diff(starts, append=len(columns[0])))


def _printed(values: Floats) -> list[bytes]:
    """Return the text of each row, with a comma after each cell."""
    values = np.ascontiguousarray(values)
    # orjson prints the shortest exact form of a number many times faster than Python does.
    text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    if b"n" in text:
        text = text.translate(None, b"nul")
    if (values == _BAD).any():
        text = text.replace(orjson.dumps(_BAD), b"NaN")
    # Each row follows "[[" or ",[". Reading lines is far quicker than `split`.
    rows = io.BytesIO(text.replace(b"]", b",\n")).readlines()
    return list(map(_CELLS, rows[:-1]))


def _printed_times(times: Times, resolution: int) -> NDArray[np.bytes_]:
    """Return the cells of `format_times`. The calendar is slow, so it is asked once a minute."""
    minutes = times // MINUTE
    rest = times - minutes * MINUTE
    starts = np.flatnonzero(np.diff(minutes, prepend=minutes[:1] - 1))
    calendar = minutes[starts].astype("M8[m]").astype("S16")
    parts = [np.repeat(calendar, np.diff(starts, append=len(times))), _SECONDS[rest // SECOND]]
    if resolution < SECOND:
        parts += [np.array([b"."]), _THOUSAND[rest // 1000 % 1000]]
    if resolution < 1000:
        parts.append(_THOUSAND[rest % 1000])
    parts.append(np.array([b"Z,"]))
    fields = np.empty(len(times), [(str(at), part.dtype) for at, part in enumerate(parts)])
    for at, part in enumerate(parts):
        fields[str(at)] = part
    return fields.view(f"S{fields.itemsize}")


def csv_text(text: str) -> str:
    """Return text as one CSV cell that a spreadsheet will not take for a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',";\r\n') else text
