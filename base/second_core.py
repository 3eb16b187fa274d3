"""Shares a long run of small jobs with a second process, on Linux and given a second core.

Threads would not help, since the jobs hold Python's lock. The second process only saves time:
nothing waits for its start, and whatever it leaves undone is done here.
"""

import mmap
import os
import pickle
import select
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any, Generic, NamedTuple, TypeVar

from hotpilot.base.heap import keep_working_memory

Job = TypeVar("Job")
Answer = bytes | memoryview

_SLOTS = 12
_SLOT_BYTES = 8 * 2**20  # only the part that is used takes memory
_NUMBER = 8  # bytes


def shared_map(work: Callable[[Job], bytes], jobs: Iterable[Job]) -> Generator[Answer, None, None]:
    """Yield `work` of each job, in order. An answer is valid only until the next is asked for.

    `work` is a module's function, and rests on its job alone: status codes, for one, mean nothing
    in another process.
    """
    with ExitStack() as stack:
        helper = None
        with suppress(OSError):
            if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:
                helper = _Helper(work, stack)
        if helper is None:
            yield from map(work, jobs)
            return
        waiting: deque[bytes | _Given[Job]] = deque()
        for job in jobs:
            while waiting and (len(waiting) > 2 * _SLOTS or helper.is_done(waiting[0])):
                yield helper.answer(waiting.popleft())
            waiting.append(helper.give(job) or work(job))
        yield from map(helper.answer, waiting)


class _Given(NamedTuple, Generic[Job]):
    job: Job
    slot: int


class _Helper(Generic[Job]):
    """A job goes into a slot of shared memory, and its answer comes back in the same slot.

    One pipe carries the number of the slot. Another says that the process has started, and then
    carries the length of each answer.
    """

    def __init__(self, work: Callable[[Job], bytes], stack: ExitStack) -> None:
        assert sys.platform == "linux"
        memory = os.memfd_create("jobs")
        stack.callback(os.close, memory)
        os.ftruncate(memory, _SLOTS * _SLOT_BYTES)
        self._work, self._slots = work, _slots_in(memory)
        self._free: list[int] | None = None
        """None until the process has started."""
        line = [sys.executable, "-P", "-m", __name__, work.__module__, work.__name__, str(memory)]
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        process = subprocess.Popen(
            line, 0, stdin=pipe, stdout=pipe, stderr=quiet, pass_fds=[memory]
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        assert process.stdin and process.stdout
        self._ask, self._told = process.stdin, process.stdout
        self._poll = select.poll()
        self._poll.register(self._told, select.POLLIN)

    def give(self, job: Job) -> _Given[Job] | None:
        """Hand a job over, unless the process is not there, has enough, or has no room for it."""
        if self._free is None and self._poll.poll(0):
            self._free = list(range(_SLOTS)) if self._told.read(_NUMBER) == bytes(_NUMBER) else []
        if not self._free:
            return None
        slot = self._slots[self._free[-1]]
        try:
            slot.seek(0)
            pickle.dump(job, slot, pickle.HIGHEST_PROTOCOL)
            self._ask.write(self._free[-1].to_bytes(_NUMBER))
        except (ValueError, BrokenPipeError):
            return None
        return _Given(job, self._free.pop())

    def is_done(self, oldest: bytes | _Given[Job]) -> bool:
        return isinstance(oldest, bytes) or bool(self._poll.poll(0))

    def answer(self, oldest: bytes | _Given[Job]) -> Answer:
        if isinstance(oldest, bytes):
            return oldest
        if not (length := self._told.read(_NUMBER)):
            return self._work(oldest.job)
        assert self._free is not None
        self._free.append(oldest.slot)
        return memoryview(self._slots[oldest.slot])[: int.from_bytes(length)]


def _slots_in(memory: int) -> list[mmap.mmap]:
    return [mmap.mmap(memory, _SLOT_BYTES, offset=slot * _SLOT_BYTES) for slot in range(_SLOTS)]


def _serve(work: Callable[[Any], bytes], memory: int) -> None:
    """Go on until standard input closes, which it does when the first process ends in any way."""
    keep_working_memory()
    slots = _slots_in(memory)
    os.write(1, bytes(_NUMBER))
    while number := os.read(0, _NUMBER):
        slot = slots[int.from_bytes(number)]
        answer = work(pickle.loads(slot))
        slot[: len(answer)] = answer
        os.write(1, len(answer).to_bytes(_NUMBER))


if __name__ == "__main__":
    _serve(getattr(import_module(sys.argv[1]), sys.argv[2]), int(sys.argv[3]))
