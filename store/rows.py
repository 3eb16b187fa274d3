"""Scans as the store moves them about: a matrix of integers, one column per scan.

Its first four lines are the keys. Each further line holds the bits of one tag's values.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, cast

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from hotpilot.base.arrays import Times

Matrix = NDArray[np.int64]
SEQ, TIME, PERIOD, PATTERN, VALUES = range(5)
KEYS = range(VALUES)
COLUMNS = "seq, time, period, pattern, data"


def run(connection: sa.Connection, statement: str, *values: object) -> sa.CursorResult[Any]:
    """Run plain SQL with `?` for each value: building a statement costs more than running it."""
    if connection.dialect.name != "sqlite":
        statement = statement.replace("%", "%%").replace("?", "%s")
    return connection.exec_driver_sql(statement, values)


def fetch(connection: sa.Connection, statement: str, *values: object) -> Sequence[Any]:
    """Return the driver's own rows, which cost half as much as SQLAlchemy's."""
    if connection.dialect.name == "sqlite":
        return sqlite_cursor(connection, statement, *values).fetchall()
    with run(connection, statement, *values) as result:
        return result.cursor.fetchall()


def sqlite_cursor(connection: sa.Connection, statement: str, *values: object) -> sqlite3.Cursor:
    """Ask SQLite directly: most questions take it less time than SQLAlchemy's result object."""
    driver = cast(sqlite3.Connection, connection.connection.driver_connection)
    return driver.execute(statement, values)


def listed(numbers: Iterable[int]) -> str:
    """Spell numbers for `IN (...)`."""
    return ", ".join(f"{number:d}" for number in numbers) or "NULL"


def insert(
    connection: sa.Connection, table: str, names: Sequence[str], rows: Sequence[tuple[Any, ...]]
) -> None:
    if rows:
        marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(names))
        statement = f"INSERT INTO {table} ({', '.join(names)}) VALUES ({marks})"
        connection.exec_driver_sql(statement, rows)


def insert_rows(connection: sa.Connection, rows: Sequence[tuple[Any, ...]]) -> None:
    """Add rows of `COLUMNS` and then the stream. Rows without a `seq` get the next."""
    if rows:
        insert(connection, "scans", [*COLUMNS.split(", "), "stream"][-len(rows[0]) :], rows)


def last_given(connection: sa.Connection, table: str) -> int:
    """Return the highest number that SQLite has given to a row of a table."""
    found = fetch(connection, "SELECT seq FROM sqlite_sequence WHERE name = ?", table)
    return int(found[0][0]) if found else 0


def number_after(connection: sa.Connection, table: str, number: int) -> None:
    """Have SQLite give the next rows of a table the numbers after this one."""
    run(connection, "DELETE FROM sqlite_sequence WHERE name = ?", table)
    run(connection, "INSERT INTO sqlite_sequence VALUES (?, ?)", table, number)


def take_seqs(connection: sa.Connection, count: int) -> Times:
    """Return the next numbers, for scans that do not pass through the table of rows."""
    last = last_given(connection, "scans")
    number_after(connection, "scans", last + count)
    return np.arange(last + 1, last + count + 1, dtype=np.int64)


def to_matrix(rows: Sequence[Any], lines: Sequence[int]) -> Matrix:
    """Return some lines of rows of `COLUMNS`, which are all of one stream."""
    matrix = np.empty((len(lines), len(rows)), np.int64)
    if not rows:
        return matrix
    if max(lines) >= VALUES:
        data = np.frombuffer(b"".join(map(itemgetter(VALUES), rows)), "<i8").reshape(len(rows), -1)
    for place, line in enumerate(lines):
        if line < VALUES:
            matrix[place] = np.fromiter(map(itemgetter(line), rows), np.int64, len(rows))
        else:
            matrix[place] = data[:, line - VALUES]
    return matrix


def to_rows(matrix: Matrix) -> list[tuple[Any, ...]]:
    """Return rows of `COLUMNS`."""
    values = np.ascontiguousarray(matrix[VALUES:].T, "<i8")
    data = values.view(f"V{8 * values.shape[1]}").ravel().tolist()
    return list(zip(*matrix[:VALUES].tolist(), data, strict=True))


def by_time(parts: Sequence[Matrix]) -> Matrix:
    """Return the scans of all the parts by time, and then in commit order."""
    parts = [part for part in parts if part.size] or parts[:1]
    matrix = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    if (matrix[TIME, 1:] > matrix[TIME, :-1]).all():
        return matrix
    return matrix.take(np.lexsort((matrix[SEQ], matrix[TIME])), axis=1)
