"""Spares a long calculation the cost of asking the system for the same memory again and again."""

import numpy as np

_BLOCK = 31 * 2**20  # bytes; glibc learns from blocks of up to 32 MB


def keep_working_memory() -> None:
    """Have glibc keep freed memory for the next temporary arrays. Elsewhere this does nothing.

    By default it gives their pages back at once, and each new array then faults on every page.
    Once it has seen a block freed, it keeps up to twice that size. This block is never touched.
    """
    np.empty(_BLOCK, np.uint8)
