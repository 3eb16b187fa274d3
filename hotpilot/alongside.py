"""Analyses a large import in a second process, while the first builds the rollups.

The second process starts before the log is read, so that it is ready when the readings are.
It only saves time: whatever it leaves undone, `finish_analysis` does, and reports any fault.
"""

import gc
import json
import os
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hotpilot.base.second_process import has_second_core, start

if TYPE_CHECKING:
    from hotpilot.rig.rig import Rig
    from hotpilot.store import Store

FEWEST_BYTES = 4 * 2**20
"""A smaller log is analysed before another process has started."""
_LOOK = 0.02  # s
_STEP = 50_000  # scans; each step of the rollups rewrites the upper pages, so it waits for these


class SecondProcess:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process

    def analyse(self, store: "Store", rig: "Rig", progress: Callable[[float], None]) -> None:
        """Have it compute the results, and take them into the rollups as they come."""
        self.tell(os.fspath(rig.store.path))

        from hotpilot.analysis.live.goal import Goal
        from hotpilot.store import upkeep

        goal = Goal(store)
        while self._process.poll() is None:
            if not upkeep.step_if_waiting(store, _STEP):
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_LOOK)
            progress(goal.progress())
        if self._process.returncode == 0:
            upkeep.catch_up(store, progress)

    def tell(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has ended
            self._process.stdin.write(json.dumps(message).encode() + b"\n")


@contextmanager
def second_process(logs: Sequence[str]) -> Iterator[SecondProcess | None]:
    """Yield one if the logs are large, and there is a core for it. Tell it the settings next."""
    with ExitStack() as stack:
        second = None
        with suppress(OSError):
            if sum(map(os.path.getsize, logs)) >= FEWEST_BYTES and has_second_core():
                second = SecondProcess(start(stack, __name__))  # each step is one transaction
        yield second


def _work() -> None:
    """Stop once standard input closes, which it does when the import ends in any way."""
    gc.disable()  # imports leave no garbage
    import numpy as np

    from hotpilot.analysis.live import worker as _  # noqa: F401
    from hotpilot.analysis.pipeline import Pipeline
    from hotpilot.base.table import Table
    from hotpilot.records import own_worker
    from hotpilot.rig.models import settings_of
    from hotpilot.store import open_store

    blank = Table(np.zeros(1, np.int64), {})
    Pipeline(settings_of(json.loads(input()))).feed(blank)  # loads and tabulates the physics
    gc.freeze()
    gc.enable()
    path = Path(json.loads(input()))
    importing = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    importing.start()
    with open_store(path, create=False) as store, own_worker(store, path) as worker:
        while importing.is_alive() and worker.step():
            pass


if __name__ == "__main__":
    _work()
    os._exit(0)  # the import is waiting, and there is nothing left to tidy
