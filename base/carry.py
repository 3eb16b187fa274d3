"""Forward fill: each row takes the value of the last marked row at or before it."""

import numpy as np

from hotpilot.base.arrays import Mask, Times


def carried(values: np.ndarray, marked: Mask, earlier: float) -> np.ndarray:
    """Return on each row the value of the last marked row, or `earlier` before the first.

    If every row is marked, the answer is `values` itself and not a copy.

    >>> carried(np.array([1, 2, 3, 4]), np.array([False, True, False, True]), 9).tolist()
    [9, 2, 2, 4]
    """
    count = np.count_nonzero(marked)
    if count == len(marked):
        return values
    if not count:
        return np.full(len(values), earlier, values.dtype)
    if 4 * count > 3 * len(marked):  # it is quicker to fill the few gaps
        rows, filled = (~marked).nonzero()[0], values.copy()
        sources = np.maximum.accumulate(np.where(steps(rows, -1) > 1, rows - 1, -1))
        filled[rows] = np.where(sources < 0, np.array(earlier, values.dtype), values[sources])
        return filled
    rows = marked.nonzero()[0]
    kept = np.concatenate([np.array([earlier], values.dtype), values[rows]])
    return kept.repeat(run_lengths(rows, len(values)))


def last_true(marked: Mask) -> int:
    """Return the last marked row, or -1. `argmax` is slow on an array that is turned round.

    >>> last_true(np.array([True, True, False]))
    1
    """
    return marked.tobytes().rfind(1)


def run_lengths(starts: Times, length: int) -> Times:
    """Count the rows before the first start, between two starts, and from the last.

    >>> run_lengths(np.array([1, 3]), 7).tolist()
    [1, 2, 4]
    """
    return steps(np.concatenate([starts, [length]]), 0)


def steps(values: np.ndarray, earlier: float) -> np.ndarray:
    """Return each value less the one before, as `np.diff` with `prepend` does in thrice the time.

    >>> steps(np.array([5, 7]), 1).tolist()
    [4, 2]
    """
    found = np.empty_like(values)
    np.subtract(values[1:], values[:-1], out=found[1:])
    found[:1] = values[:1] - earlier
    return found
