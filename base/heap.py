"""Tells glibc when to keep freed memory, and when to give it back. Elsewhere all is as usual."""

import ctypes
import sys

import numpy as np

_BLOCK = 31 * 2**20  # bytes; glibc learns from blocks of up to 32 MB
_C = ctypes.CDLL(None) if sys.platform == "linux" else None
_GLIBC = _C if hasattr(_C, "malloc_trim") else None
_M_ARENA_MAX = -8  # from malloc.h


def keep_working_memory() -> None:
    """Have glibc keep freed memory for the next temporary arrays of a long calculation.

    By default it gives their pages back at once, and each new array then faults on every page.
    Once it has seen a block freed, it keeps up to twice that size. This block is never touched.
    """
    np.empty(_BLOCK, np.uint8)


def use_one_heap() -> None:
    """Give no later thread a heap of its own, whose free end `give_back_memory` could not reach."""
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def give_back_memory() -> None:
    """Release the heap's free pages, or a service stays as large as its longest backlog made it."""
    if _GLIBC:
        _GLIBC.malloc_trim(ctypes.c_size_t(0))
