"""Starts a second process that only saves time, and ends it with the first."""

import os
import subprocess
import sys
from contextlib import ExitStack
from typing import Any


def has_second_core() -> bool:
    """Say whether this process may use more than one core."""
    allowed = getattr(os, "sched_getaffinity", None)
    return (len(allowed(0)) if allowed else os.cpu_count() or 1) > 1


def start(stack: ExitStack, module: str, *words: str, **pipes: Any) -> "subprocess.Popen[bytes]":
    """Run a module until the stack closes, and then kill it.

    Its standard input is a pipe, which also closes if this process is killed.
    """
    line = [sys.executable, "-P", "-m", module, *words]
    process = subprocess.Popen(line, 0, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, **pipes)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process
