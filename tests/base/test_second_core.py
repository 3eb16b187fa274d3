"""The second process changes no answer and no order, whatever happens to it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from hotpilot.base.second_core import on_two_cores
from tests.support.jobs import signed

pytestmark = pytest.mark.skipif(
    not hasattr(os, "memfd_create"), reason="only Linux has a second process"
)
ME = os.getpid()


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))


def answers_with(mishap, padding=b""):
    """Feed jobs until the second process has done one; then the mishap, and fifty more."""
    done, count = [], 0

    def jobs():
        nonlocal count
        deadline = time.monotonic() + 60
        while all(process == ME for _, process in done) and time.monotonic() < deadline:
            yield count, ME, "", b""
            count += 1
            time.sleep(0.01)
        for later in range(51):
            yield (count, ME, "", b"") if later else (count, ME, mishap, padding)
            count += 1

    with on_two_cores(signed) as sign_all:
        for answer in sign_all(jobs()):
            done.append(tuple(map(int, bytes(answer).split())))
        broken_off = sign_all((number, ME, "", b"") for number in range(100, 200))
        assert bytes(next(broken_off)).startswith(b"100 ")
        assert [bytes(one)[:2] for one in sign_all([(7, ME, "", b"")])] == [b"7 "]
    assert [number for number, _ in done] == list(range(count))
    return [process for _, process in done]


@pytest.mark.parametrize(
    ("mishap", "padding", "done_here"),
    [("", 0, False), ("dies", 0, True), ("long answer", 0, True), ("", 20_000_000, True)],
)
def test_every_job_is_answered_in_order_and_nothing_is_left(mishap, padding, done_here):
    files = psutil.Process().num_fds()
    processes = answers_with(mishap, bytes(padding))
    (second,) = set(processes) - {ME}
    assert (processes[-51] == ME) == done_here
    assert not psutil.pid_exists(second)
    assert psutil.Process().num_fds() <= files


def test_a_job_that_fails_raises_here():
    with pytest.raises(ValueError, match="cannot be done"):
        answers_with("fails")


def test_the_work_is_done_where_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with on_two_cores(signed) as sign_all:
        answers = list(sign_all([(number, ME, "", b"") for number in range(3)]))
    assert answers == [b"%d %d " % (number, ME) for number in range(3)]


def test_the_second_process_ends_when_the_first_is_killed():
    script = (
        "import os, sys; os.sched_getaffinity = lambda _: {0, 1}\n"
        "from hotpilot.base.second_core import on_two_cores\n"
        "from tests.support.jobs import signed\n"
        "with on_two_cores(signed): print(flush=True); sys.stdin.read()"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdin=pipe, stdout=pipe) as first:
        first.stdout.readline()
        (second,) = psutil.Process(first.pid).children()
        first.kill()
    deadline = time.monotonic() + 60
    while (running := _runs(second)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not running


def _runs(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
