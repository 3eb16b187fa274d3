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
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, Generic, NamedTuple, TypeVar

from hotpilot.base.heap import keep_working_memory
from hotpilot.base.second_process import has_second_core, start

Job = TypeVar("Job")
Answer = bytes | memoryview
Map = Callable[[Iterable[Job]], Iterator[Answer]]

_SLOTS = 12
_SLOT_BYTES = 4 * 2**20  # only the part that is used takes memory
_NUMBER = 8  # bytes


@contextmanager
def on_two_cores(work: Callable[[Job], bytes]) -> Iterator[Map[Job]]:
    """Yield a function that gives `work` of each job in order, as `map` does.

    An answer is valid only until the next is asked for. `work` is a module's function, and rests
    on its job alone: status codes, for one, mean nothing in another process.
    """
    with ExitStack() as stack:
        helper = None
        with suppress(OSError):
            if hasattr(os, "memfd_create") and has_second_core():
                helper = _Helper(work, stack)
        yield helper.map if helper else partial(map, work)


class _Given(NamedTuple, Generic[Job]):
    job: Job
    slot: int


class _Helper(Generic[Job]):
    """A job goes into a slot of shared memory, and its answer comes back in the same slot.

    One pipe carries the number of the slot. Another says that the process has started, and then
    carries the length of each answer.
    """

    def __init__(self, work: Callable[[Job], bytes], stack: ExitStack) -> None:
        memory = os.memfd_create("jobs")
        stack.callback(os.close, memory)
        os.ftruncate(memory, _SLOTS * _SLOT_BYTES)
        self._work, self._slots = work, _slots_in(memory)
        self._started = False
        self._free: list[int] = []
        self._waiting: deque[bytes | _Given[Job]] = deque()
        words = work.__module__, work.__name__, str(memory)
        process = start(stack, __name__, *words, stdout=subprocess.PIPE, pass_fds=[memory])
        assert process.stdin and process.stdout
        self._ask, self._told = process.stdin, process.stdout
        self._poll = select.poll()
        self._poll.register(self._told, select.POLLIN)

    def map(self, jobs: Iterable[Job]) -> Iterator[Answer]:
        waiting = self._waiting
        while waiting:  # of a run that was broken off
            self._oldest_answer()
        for job in jobs:
            while waiting and (
                isinstance(waiting[0], bytes) or self._poll.poll(0) or len(waiting) > 2 * _SLOTS
            ):
                yield self._oldest_answer()
            waiting.append(self._give(job) or self._work(job))
        while waiting:
            yield self._oldest_answer()

    def _give(self, job: Job) -> _Given[Job] | None:
        """Hand a job over, unless the process is not there, has enough, or has no room for it."""
        if not self._started and self._poll.poll(0):
            self._started = True
            if self._told.read(_NUMBER) == bytes(_NUMBER):  # and no greeting of a site's own
                self._free = list(range(_SLOTS))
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

    def _oldest_answer(self) -> Answer:
        if isinstance(oldest := self._waiting.popleft(), bytes):
            return oldest
        if not (length := self._told.read(_NUMBER)):
            return self._work(oldest.job)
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
