"""Compresses one column of a sealed block, without changing a bit of it.

Floats become whole numbers in the first way that gives nearly all of them back exactly; the rest
are kept beside as exceptions. Whole numbers are stored as their differences, split into planes of
first bytes, second bytes and so on, which Zstandard compresses. Stores hold this format for good:
add a new `_Form`, and never change one.
"""

import struct
import threading
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from hotpilot.base.arrays import Floats, Times

SEVEN_DIGITS_ERROR = 5.01e-7
"""The most that `seven_digits` changes a value, as a share of it."""

_INTEGERS = struct.Struct("<IqQBI")  # count, first, common factor, planes, compressed size
_FLOATS = struct.Struct("<BB?")  # form, decimals, whether there are exceptions
_SAMPLE = 32  # values on which the forms are tried
_FIT = 0.8  # the share of them that a form must give back
_TENS = np.array([float(10**n) for n in range(23)])  # all the powers that a float64 holds exactly
_DECADE = 9_000_000  # numbers of seven digits
_UP = np.r_[np.ones(22), _TENS]
_DOWN = _UP[::-1]


class _OfThread(threading.local):
    """Making one of these takes as long as a column does, and threads cannot share one."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)
        self.decompressor = zstandard.ZstdDecompressor()


_of_thread = _OfThread()


class _Form(IntEnum):
    DECIMAL = 0
    """A fixed number of decimals, as loggers and scaled registers give."""
    SEVEN_DIGITS = 1
    SINGLE = 2
    LISTED = 3
    """The place in a list of the distinct values, as after converting a register's unit."""
    DOUBLE = 4


def seven_digits(values: Floats) -> Floats:
    """Round to seven significant digits, which take a third of the space of sixteen."""
    with np.errstate(all="ignore"):
        size = np.abs(values)
        digits, decade = _digits(values, size)
        rounded = _scaled(digits, _UP.take(decade), _DOWN.take(decade))
        unfit = (size < 1e-16) | (size >= 1e28)
        return np.where(unfit, values, rounded) if unfit.any() else rounded


def _digits(values: Floats, size: Floats) -> tuple[Floats, Any]:
    """Return the first seven digits of each value, and its decade."""
    decade = _decades(size, lambda x: np.log10(x) + 16)
    return np.rint(_scaled(values, _DOWN.take(decade), _UP.take(decade))), decade


def _scaled(values: NDArray[Any], up: Any, down: Any) -> Floats:
    """One of the two factors is 1, so the answer is rounded only once."""
    if up.ndim:
        return np.asarray(values * up / down)
    return np.asarray(values * up if down == 1 else values / down)


def _whole(form: _Form, decimals: int, values: Floats) -> Times:
    if form == _Form.DECIMAL:
        return np.asarray(np.rint(values * _TENS[decimals]), np.int64)
    if form == _Form.SINGLE:
        return values.astype(np.float32).view(np.int32).astype(np.int64)
    digits, decade = _digits(size := np.abs(values), size)
    digits += decade * _DECADE
    return np.asarray(np.copysign(digits, values), np.int64)


def _floats(form: _Form, decimals: int, whole: Times) -> Floats:
    if form == _Form.DECIMAL:
        return whole / float(_TENS[decimals])
    if form == _Form.SINGLE:
        return whole.astype(np.int32).view(np.float32).astype(np.float64)
    signed = whole.min(initial=0) < 0
    size = np.abs(whole) if signed else whole
    decade = _decades(size, lambda x: (x - 1_000_000) // _DECADE)
    digits = (size - decade * _DECADE).astype(np.float64)
    values = _scaled(digits, _UP.take(decade), _DOWN.take(decade))
    return np.copysign(values, whole) if signed else values


def _decades(size: NDArray[Any], decade_of: Callable[[Any], Any]) -> Any:
    """Return the decade of each size or, as is usual and much quicker, the one that all share."""
    if size.size > _SAMPLE:
        low, high = decade_of(size.min()), decade_of(size.max())
        if 0 <= low <= high < len(_UP) and int(low) == int(high):
            return int(low)
    return decade_of(size).astype(np.intp, copy=False).clip(0, len(_UP) - 1)


def _choose(values: Floats) -> tuple[_Form, int]:
    sample = values[np.isfinite(values)]
    sample = sample[:: len(sample) // _SAMPLE + 1]
    enough = _FIT * len(sample)
    scaled = np.rint(sample * _TENS[:10, None])
    fits = (scaled / _TENS[:10, None] == sample).sum(axis=1)
    decimals = int(fits.argmax())
    if fits[decimals] >= enough and np.abs(scaled[decimals]).max(initial=0) < 1e8:
        return _Form.DECIMAL, decimals
    for form in (_Form.SEVEN_DIGITS, _Form.SINGLE):
        if (_floats(form, 0, _whole(form, 0, sample)) == sample).sum() >= enough:
            return form, 0
    return (_Form.LISTED if len(np.unique(values)) < len(values) / 2 else _Form.DOUBLE), 0


class FloatPacker:
    """Compresses one column of one block after another. It keeps a form for as long as it fits."""

    def __init__(self) -> None:
        self._fitted: tuple[_Form, int] | None = None

    def pack(self, bits: Times) -> bytes:
        """The floats are given as the integers that have the same bits."""
        with np.errstate(all="ignore"):
            choice = self._fitted
            if choice is None or len(parts := _parts(bits, *choice)) > 1:
                choice = _choose(bits.view(np.float64))
                parts = _parts(bits, *choice)
        self._fitted = choice if len(parts) == 1 and choice[0] != _Form.DOUBLE else None
        head = _FLOATS.pack(*choice, len(parts) == 3)
        return head + b"".join([pack_integers(part) for part in parts])


def _parts(bits: Times, form: _Form, decimals: int) -> list[Times]:
    if form == _Form.DOUBLE:
        return [bits]
    if form == _Form.LISTED:
        return [*np.unique(bits, return_inverse=True)]
    whole = _whole(form, decimals, bits.view(np.float64))
    odd = _floats(form, decimals, whole).view(np.int64) != bits
    if not odd.any():
        return [whole]
    # Each exception repeats the number before it, which costs nothing.
    before = np.maximum.accumulate(np.where(odd, odd.argmin(), np.arange(len(odd))))
    return [whole[before], np.flatnonzero(odd), bits[odd]]


def unpack_floats(data: memoryview) -> Times:
    form, decimals, has_exceptions = _FLOATS.unpack_from(data)
    whole, rest = _unpack(data[_FLOATS.size :])
    if form == _Form.DOUBLE:
        return whole
    if form == _Form.LISTED:
        return whole[unpack_integers(rest)]
    with np.errstate(all="ignore"):
        bits = _floats(form, decimals, whole).view(np.int64)
    if has_exceptions:
        places, rest = _unpack(rest)
        bits[places] = unpack_integers(rest)
    return bits


def pack_integers(numbers: Times) -> bytes:
    steps = (numbers[1:] - numbers[:-1]).astype(np.int64, copy=False)
    factor = int(np.gcd.reduce(steps[:_SAMPLE]))
    if factor > 1 and ((smaller := steps // factor) * factor == steps).all():
        steps = smaller
    else:
        factor = 1
    # Zigzag: 0, -1, 1, -2 become 0, 1, 2, 3, so that a small step has zeros in its high bytes.
    folded = ((steps << 1) ^ (steps >> 63)).view(np.uint64).astype("<u8", copy=False)
    planes = (int(folded.max(initial=0)).bit_length() + 7) // 8
    packed = b""
    if planes:
        stream = _of_thread.compressor.compressobj(planes * len(steps))
        for plane in folded.view(np.uint8).reshape(-1, 8).T[:planes]:
            packed += stream.compress(plane.tobytes())
            packed += stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)  # a code table for each
        packed += stream.flush()
    return _INTEGERS.pack(len(numbers), numbers[0], factor, planes, len(packed)) + packed


def unpack_integers(data: memoryview) -> Times:
    return _unpack(data)[0]


def _unpack(data: memoryview) -> tuple[Times, memoryview]:
    """Return the integers at the start of `data`, and what follows them."""
    count, first, factor, planes, size = _INTEGERS.unpack_from(data)
    end = _INTEGERS.size + size
    if not planes:
        return np.full(count, first, np.int64), data[end:]
    stored = np.frombuffer(_of_thread.decompressor.decompress(data[_INTEGERS.size : end]), np.uint8)
    width = 1 << (planes - 1).bit_length()  # narrow integers are quicker to work on
    *lower, highest = stored.reshape(planes, -1)
    folded = highest.astype(f"u{width}")
    for plane in reversed(lower):
        folded <<= 8
        folded |= plane
    steps = np.empty(count, np.int64)
    steps[0], steps[1:] = first, ((folded >> 1) ^ -(folded & 1)).view(f"i{width}")
    if factor > 1:
        steps[1:] *= factor
    return steps.cumsum(), data[end:]
