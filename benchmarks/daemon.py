"""What the running daemon costs, on the built-in rig, simulated: two devices, each at 1 Hz.

    python -m benchmarks.daemon --beside OTHER/bin/hotpilot --hours 190

The peer is another installation, such as an earlier release, run at the same time. Each first
imports a test of so many hours at 1 Hz. At the end, twenty clients poll one and then the other.
Needs Linux, and 4 GB of disk for `--hours 1900`.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.clients import polling
from hotpilot.base.arrays import Floats
from hotpilot.simulator.model import START
from tests.support.processes import HOTPILOT, free_port, listening, running, wait_for
from tests.support.rigs import rig_text

SETTLING = 15.0  # s in which the services finish starting


class Site(NamedTuple):
    program: str
    folder: Path
    port: int


def set_up(program: str, folder: Path, modbus: int, log: Path | None) -> Site:
    folder.mkdir()
    port = free_port()
    text = rig_text((":5020", f":{modbus}"), ("port = 8000", f"port = {port}"))
    (folder / "rig.toml").write_text(text, "utf-8")
    if log:
        subprocess.run([program, "import", log], cwd=folder, check=True, capture_output=True)
        print(f"{program}: a store of {(folder / 'sabiyah.db').stat().st_size / 1e6:.0f} MB")
    return Site(program, folder, port)


@contextmanager
def daemon(site: Site) -> Iterator[psutil.Process]:
    with running(site.program, "run", cwd=site.folder, log=site.folder / "log") as process:
        wait_for(lambda: listening(site.port), 600)
        yield psutil.Process(process.pid)


def used(process: psutil.Process) -> Floats:
    return np.array([sum(process.cpu_times()[:2]), process.io_counters().write_bytes])


def measure(sites: list[Site], supervisors: list[psutil.Process], seconds: float) -> None:
    families = [[each, *each.children()] for each in supervisors]
    before = {process: used(process) for family in families for process in family}
    time.sleep(seconds)
    for site, family in zip(sites, families, strict=True):
        memory = [process.memory_full_info().pss / 1e6 for process in family]
        cpu, written = np.array([used(each) - before[each] for each in family]).T / seconds
        print(site.program)
        for label, parts in (("MB PSS", memory), ("% CPU", cpu * 100), ("MB/h", written * 0.0036)):
            print(f"  {sum(parts):6.1f} {label:7}", " + ".join(f"{x:.1f}" for x in parts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--hours", type=int, default=190, help="of history; may be 0")
    parser.add_argument("--polled", type=float, default=60, help="seconds; 0 for no clients")
    parser.add_argument("--beside", metavar="HOTPILOT", nargs="*", default=[])
    arguments, modbus = parser.parse_args(), free_port()
    with ExitStack() as stack:
        # Not in /tmp, which may be in memory, where nothing counts as written.
        root = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        log = root / "log.csv" if arguments.hours else None
        if log:
            simulate = f"simulate --step 1s --duration {arguments.hours}h --out {log.name}"
            subprocess.run([HOTPILOT, *simulate.split()], cwd=root, check=True, capture_output=True)
        sites = [
            set_up(program, root / str(number), modbus, log)
            for number, program in enumerate([HOTPILOT, *arguments.beside])
        ]
        simulator = HOTPILOT, "simulate", "--port", modbus
        stack.enter_context(running(*simulator, cwd=root, log=root / "log"))
        supervisors = [stack.enter_context(daemon(site)) for site in sites]
        time.sleep(SETTLING)
        measure(sites, supervisors, arguments.seconds)
        for site in sites if arguments.polled else ():
            print(site.program, end=": ")
            with polling(f"http://127.0.0.1:{site.port}/api/v1/rigs/sabiyah/", START):
                time.sleep(arguments.polled)


if __name__ == "__main__":
    main()
