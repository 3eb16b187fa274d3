"""How segments are stored.

Level n has one segment for each bucket of `WIDTHS[n]` that holds a reading. A page is one row:
the segments of one tag and level inside one bucket of the next width.
"""

import json
import zlib
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sqlalchemy as sa
import zstandard

from hotpilot.base.arrays import Times
from hotpilot.base.quality import Quality, quality_of, reason_of, status
from hotpilot.base.times import DAY, EARLIEST, HOUR, LATEST, MINUTE
from hotpilot.store import schema
from hotpilot.store.rollups.segments import EMPTY, Segments
from hotpilot.store.rows import insert

WIDTHS = (MINUTE, 15 * MINUTE, 3 * HOUR, 2 * DAY, 32 * DAY, LATEST - EARLIEST + DAY)
LEVELS = range(len(WIDTHS) - 1)

Pages = dict[tuple[str, int], bytes]
"""Of one level, by tag and page."""

_table = schema.rollups
_STATUSES = [at for at, name in enumerate(Segments._fields) if name.endswith("_status")]
_TYPES = [np.asarray(field).dtype for field in EMPTY]
_BATCH = 500


def bucket_of(time: Times, level: int) -> Times:
    """Return the bucket of each time. That of level n + 1 is the page of level n."""
    return (time - EARLIEST) // WIDTHS[level]


def start_of(bucket: Times, level: int) -> Times:
    return bucket * WIDTHS[level] + EARLIEST


def encode(segments: Segments, level: int) -> dict[int, bytes]:
    """Return the pages that hold these segments.

    A page is a line of JSON, the qualities and reasons that its status fields count from 1, and
    then the fields as float64, byte by byte, which is the order that compresses best.
    """
    if not segments.size:
        return {}
    matrix = np.array(segments, "<f8")
    numbers, starts = np.unique(bucket_of(segments.first_time, level + 1), return_index=True)
    spans = [slice(*ends) for ends in pairwise([*starts.tolist(), segments.size])]
    codes, words = matrix[_STATUSES].astype(np.int32), [b""] * len(spans)
    for at in np.flatnonzero(np.logical_or.reduceat(codes.any(axis=0), starts)).tolist():
        words[at], matrix[_STATUSES, spans[at]] = _counted(codes[:, spans[at]].tobytes())
    planes = matrix.view(np.uint8).reshape(len(matrix), -1, 8).transpose(0, 2, 1).copy()
    compress = zstandard.ZstdCompressor(level=-1, write_checksum=True).compress
    return {
        number: listed + b"\n" + compress(planes[..., span].tobytes())
        for number, listed, span in zip(numbers.tolist(), words, spans, strict=True)
    }


@lru_cache(maxsize=64)  # many pages have the same statuses
def _counted(statuses: bytes) -> tuple[bytes, Times]:
    """Return a page's list of qualities and reasons, and its status fields as places in it."""
    codes = np.frombuffer(statuses, np.int32).reshape(len(_STATUSES), -1)
    known = np.union1d(codes, [0])
    listed = [(quality_of(code), reason_of(code)) for code in known[1:].tolist()]
    return json.dumps(listed).encode(), np.searchsorted(known, codes)


def decode(pages: Iterable[bytes]) -> Segments:
    """Return the segments of one tag's pages, which are given in order."""
    planes, marked, count = [], [], 0
    with_zstandard = zstandard.ZstdDecompressor().decompress
    for page in pages:
        words, _, packed = page.partition(b"\n")
        is_old = not packed.startswith(zstandard.FRAME_HEADER)  # format 0002 used zlib
        data = zlib.decompress(packed) if is_old else with_zstandard(packed)
        plane = np.frombuffer(data, np.uint8).reshape(len(EMPTY), 8, -1)
        planes.append(plane)
        if words:
            marked.append((slice(count, count + plane.shape[2]), json.loads(words)))
        count += plane.shape[2]
    if not planes:
        return EMPTY
    matrix = np.concatenate(planes, axis=2).transpose(0, 2, 1).copy().view("<f8")[..., 0]
    for rows, listed in marked:
        codes = np.array([0, *(status(Quality(quality), why) for quality, why in listed)])
        matrix[_STATUSES, rows] = codes[matrix[_STATUSES, rows].astype(np.intp)]
    return Segments._make(row.astype(kind) for row, kind in zip(matrix, _TYPES, strict=True))


def _among(level: int, tags: Collection[str], pages: Times) -> Iterable[sa.ColumnElement[bool]]:
    for start in range(0, len(pages), _BATCH):
        part = pages[start : start + _BATCH].tolist()
        yield sa.and_(_table.c.level == level, _table.c.tag.in_(tags), _table.c.page.in_(part))


def load(
    connection: sa.Connection, level: int, tags: Sequence[str], pages: Times
) -> dict[str, Segments]:
    """Return each tag's segments in these pages, whose numbers rise."""
    found: dict[str, list[bytes]] = {tag: [] for tag in tags}
    query = sa.select(_table.c.tag, _table.c.data).order_by(_table.c.tag, _table.c.page)
    for condition in _among(level, tags, pages):
        for tag, data in connection.execute(query.where(condition)).all():
            found[tag].append(data)
    return {tag: decode(stored) for tag, stored in found.items()}


def replace(
    connection: sa.Connection, level: int, tags: Sequence[str], pages: Times, new: Pages
) -> None:
    for condition in _among(level, tags, pages):
        connection.execute(_table.delete().where(condition))
    rows = [(level, tag, page, data) for (tag, page), data in new.items()]
    insert(connection, "rollups", ["level", "tag", "page", "data"], rows)
