"""Ctrl-C ends a command in order and without a traceback, also when it is pressed twice."""

import logging
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

TIME_TO_TIDY = 2.0
"""Seconds after a Ctrl-C in which another is ignored. A later one breaks off the tidying too."""


@contextmanager
def orderly_interrupt() -> Iterator[None]:
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > TIME_TO_TIDY:
            last = time.monotonic()
            logging.disable()  # libraries log an interrupted step with its traceback
            raise KeyboardInterrupt

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if last > -math.inf:  # pydantic, for one, wraps the interrupt in an error of its own
            raise KeyboardInterrupt from None
        raise
    finally:
        # Once interrupted, the process is about to end, and stays shielded until it has.
        if signal.getsignal(signal.SIGINT) is interrupt and last == -math.inf:
            signal.signal(signal.SIGINT, signal.default_int_handler)
