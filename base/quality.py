"""The quality of a value, and the reason when it is not good.

In arrays the pair is one integer, a status code, whose two low bits are the quality. Codes mean
something only inside one process; the store and every reply hold the words. Each distinct reason
takes a code for good, so a reason never holds a time, a count or a live value.
"""

import threading
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum

import numpy as np

from hotpilot.base.arrays import Codes, Mask, Times
from hotpilot.base.carry import last_true, run_lengths


class Quality(IntEnum):
    GOOD = 0
    UNCERTAIN = 1
    BAD = 2
    ABSENT = 3
    """No reading was taken on this row of a table. Never served: outside it is a gap."""

    @property
    def label(self) -> str:
        return ("good", "uncertain", "bad", "bad")[self]


GOOD = 0
ABSENT = 3
HELD_REASON = "held from an earlier reading"
_HELD_BIT = 4
"""Set in the code of a value whose only doubt is a reading held within its `max_age`."""

_lock = threading.Lock()
_reasons = [""]
_numbers = {"": 0}
_zeros = np.zeros(0, np.int32)


def status(quality: Quality, reason: str) -> int:
    """Return the code of a quality and its reason."""
    held = quality == Quality.UNCERTAIN and reason.split(": ", 1)[-1] == HELD_REASON
    with _lock:
        if reason not in _numbers:
            _numbers[reason] = len(_reasons)
            _reasons.append(reason)
        return _numbers[reason] << 3 | held * _HELD_BIT | quality


def bad(reason: str) -> int:
    return status(Quality.BAD, reason)


def uncertain(reason: str) -> int:
    return status(Quality.UNCERTAIN, reason)


def quality_of(code: int) -> Quality:
    return Quality(code & 3)


def reason_of(code: int) -> str:
    return _reasons[code >> 3]


def all_good(length: int) -> Codes:
    """Return codes that `is_flawless` knows without reading them. They cannot be changed."""
    global _zeros
    if length > len(zeros := _zeros):
        _zeros = zeros = np.zeros(2 * length, np.int32)
        zeros.flags.writeable = False
    return zeros[:length]


def is_flawless(codes: Codes) -> bool:
    """Say whether every code is good."""
    return codes.base is _zeros or not len(codes) or not (codes[0] or codes.max())


def joined(statuses: Mapping[str, Sequence[Codes]]) -> dict[str, Codes]:
    """Return each tag's parts as one array. Tags that share all their parts share that too."""
    made: dict[tuple[int, ...], Codes] = {}
    found = {}
    for tag, parts in statuses.items():
        key = tuple(0 if is_flawless(part) else id(part) for part in parts)
        if not any(key):
            made[key] = all_good(sum(map(len, parts)))
        elif key not in made:
            made[key] = parts[0] if len(parts) == 1 else np.concatenate(parts)
        found[tag] = made[key]
    return found


def codes_on(codes: Codes, rows: Times) -> Codes:
    """Return `codes[rows]`, without reading them if they are known to be all alike."""
    return codes[: len(rows)] if _is_constant(codes) else codes.take(rows)


def among(codes: Codes, wanted: Iterable[int]) -> Mask:
    """Return the rows that have one of some codes, none of which is the good one."""
    if _is_constant(codes):
        return np.full(len(codes), len(codes) and codes[0] in wanted, bool)
    found, highest = np.zeros(len(codes), bool), codes.max(initial=GOOD)
    for code in wanted:
        if code <= highest:
            found |= codes == code
    return found


def _is_constant(codes: Codes) -> bool:
    return codes.base is _zeros or not codes.strides[0]


def run_starts(arrays: Sequence[Codes]) -> Times:
    """Return the first row, and each on which any of the arrays has another code than above."""
    changes = np.zeros(len(arrays[0]), bool)
    changes[:1] = True
    for codes in {id(codes): codes for codes in arrays}.values():
        if not is_flawless(codes):
            changes[1:] |= codes[1:] != codes[:-1]
    return changes.nonzero()[0]


def qualities(codes: Codes) -> Codes:
    """Return the `Quality` of each code, as integers."""
    return codes & 3


def counts_as_good(codes: Codes) -> Mask:
    """Return the values that statistics take: good ones, and those that rest on a held reading."""
    counts: Mask = (codes == GOOD) | (codes & _HELD_BIT > 0)
    return counts


def _severity(codes: Codes) -> Codes:
    severity: Codes = (codes & 3) * 8 - (codes & _HELD_BIT)
    return severity


def worst(first: Codes, *others: Codes) -> Codes:
    """Return the worst status on each row; among equals, the first given.

    A held reading is the least of doubts, so that it never hides another.
    """
    for other in others:
        if other is not first and not is_flawless(other):
            first = other if is_flawless(first) else _worse_of(first, other)
    return first


def _worse_of(first: Codes, other: Codes) -> Codes:
    differ = (other != first) & (other != GOOD)
    if not differ.any():
        return first
    # Flaws come in spells, so only the rows from the first to the last of them are compared.
    rows = slice(int(differ.argmax()), last_true(differ) + 1)
    worse = _severity(other[rows]) > _severity(first[rows])
    if not worse.any():
        return first
    first = first.copy()
    np.copyto(first[rows], other[rows], where=worse)
    return first


def with_subject(tag: str, codes: Codes) -> Codes:
    """Return the same qualities, each reason led by the tag's name. Absent becomes good."""
    return worst_named({tag: codes})


def worst_named(statuses: Mapping[str, Codes]) -> Codes:
    """Return the worst of the tags' statuses on each row, each as `with_subject` gives it."""
    first = next(iter(statuses.values()))
    flawed = {tag: codes for tag, codes in statuses.items() if not is_flawless(codes)}
    if not flawed:
        return first
    starts = run_starts([*flawed.values()])
    of_runs = worst(*(_named(tag, codes[starts]) for tag, codes in flawed.items()))
    return of_runs.repeat(run_lengths(starts, len(first))[1:])


def _named(tag: str, codes: Codes) -> Codes:
    named = np.zeros(int(codes.max()) + 1, np.int32)
    for code in set(codes.tolist()) - {GOOD, ABSENT}:
        named[code] = status(quality_of(code), f"{tag}: {reason_of(code)}")
    return named[codes]
