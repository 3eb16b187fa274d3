"""Streams and status patterns are stored once and referred to by number."""

import hashlib
import json
from dataclasses import fields

import numpy as np
import sqlalchemy as sa

from hotpilot.base.arrays import Codes, Times
from hotpilot.base.quality import Quality, all_good, quality_of, reason_of, status
from hotpilot.store import schema
from hotpilot.store.records import Stream
from hotpilot.store.rows import fetch

_CACHE_SIZE = 20_000


def digest_of(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()[:32]


class Lookup:
    """Translates in both directions, and remembers. Only committed rows are remembered."""

    def __init__(self) -> None:
        self._streams: dict[int, Stream] = {}
        self._patterns: dict[int, list[tuple[int, int]]] = {0: []}
        self._ids: dict[Stream | tuple[int, ...], int] = {}

    def streams(self, connection: sa.Connection) -> dict[int, Stream]:
        """Return every stream by its number. Call it on a reading connection only."""
        known, newer = self._streams, "SELECT id, content FROM streams WHERE id > ? ORDER BY id"
        for number, content in fetch(connection, newer, max(known, default=0)):
            fields = json.loads(content)
            fields.update(tags=tuple(fields["tags"]), units=tuple(fields["units"]))
            self._streams = known = {**known, number: Stream(**fields)}
        return known

    def statuses(
        self, connection: sa.Connection, patterns: Times, width: int, places: list[int]
    ) -> list[Codes]:
        """Return the status codes of the tags at `places`, tag by row, from the rows' patterns."""
        if not (places and patterns.any()):
            return [all_good(len(patterns))] * len(places)
        numbers, rows = np.unique(patterns, return_inverse=True)
        codes = np.zeros((width, len(numbers)), np.int32)
        for index, number in enumerate(numbers.tolist()):
            for position, code in self._pattern(connection, number):
                codes[position, index] = code
        return list(np.take(codes[places], rows, axis=1))

    def _pattern(self, connection: sa.Connection, number: int) -> list[tuple[int, int]]:
        entries = self._patterns.get(number)
        if entries is None:
            table = schema.patterns
            query = sa.select(table.c.content).where(table.c.id == number)
            stored = json.loads(connection.execute(query).scalar_one())
            entries = [(at, status(Quality(quality), why)) for at, quality, why in stored]
            if len(self._patterns) > _CACHE_SIZE:
                self._patterns = {0: []}
            self._patterns[number] = entries
        return entries

    def number(
        self,
        connection: sa.Connection,
        item: Stream | tuple[int, ...],
        pending: dict[Stream | tuple[int, ...], int],
    ) -> int:
        """Return the number of a stream or of a row of status codes, adding it if it is new.

        `pending` gathers the numbers of this transaction, to `remember` once it has committed.
        """
        number = self._ids.get(item) or pending.get(item)
        if number:
            return number
        if isinstance(item, Stream):
            keys = {field.name: getattr(item, field.name) for field in fields(item)}
            table, content = schema.streams, json.dumps(keys)
        elif any(item):
            entries = [(at, quality_of(c), reason_of(c)) for at, c in enumerate(item) if c]
            table, content = schema.patterns, json.dumps(entries)
        else:
            return 0
        digest = digest_of(content)
        number = connection.scalar(sa.select(table.c.id).where(table.c.digest == digest))
        if number is None:
            number = (connection.scalar(sa.select(sa.func.max(table.c.id))) or 0) + 1
            connection.execute(table.insert().values(id=number, digest=digest, content=content))
        pending[item] = number
        return number

    def remember(self, pending: dict[Stream | tuple[int, ...], int]) -> None:
        if len(self._ids) > _CACHE_SIZE:
            self._ids = {}
        self._ids.update(pending)
