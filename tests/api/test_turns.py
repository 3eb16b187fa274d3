"""Requests take turns."""

import asyncio
import itertools
from types import SimpleNamespace

import pytest

from hotpilot.api.turns import Turns


def request(turns, path):
    return asyncio.create_task(turns({"path": path}, None, None))


async def test_requests_run_one_at_a_time_in_order_even_after_a_failure():
    steps = []

    async def app(scope, receive, send):
        steps.append(f"{scope['path']} starts")
        for _ in range(5):
            await asyncio.sleep(0)
        steps.append(f"{scope['path']} ends")
        raise ValueError

    turns = Turns(app, longest=60, pause=60)
    await asyncio.gather(*(request(turns, path) for path in "abc"), return_exceptions=True)
    assert steps == [f"{path} {step}" for path in "abc" for step in ("starts", "ends")]


def use_cpu(monkeypatch, seconds):
    """Have the server seem to use so much CPU time between any two looks."""
    clock = SimpleNamespace(process_time=itertools.count(step=seconds).__next__)
    monkeypatch.setattr("hotpilot.api.turns.time", clock)


async def test_a_slow_request_keeps_its_turn_while_it_works(monkeypatch):
    use_cpu(monkeypatch, 1)
    ended = []

    async def app(scope, receive, send):
        await asyncio.sleep(0.1 if scope["path"] == "slow" else 0)
        ended.append(scope["path"])

    turns = Turns(app, longest=60, pause=0.01)
    await asyncio.gather(request(turns, "slow"), request(turns, "quick"))
    assert ended == ["slow", "quick"]


@pytest.mark.parametrize(("cpu", "longest"), [(0, 3600), (1, 0.03)], ids=["waiting", "working"])
async def test_a_request_that_hangs_holds_up_no_other(monkeypatch, cpu, longest):
    use_cpu(monkeypatch, cpu)
    released = asyncio.Event()

    async def app(scope, receive, send):
        if scope["path"] == "hangs":
            await released.wait()

    turns = Turns(app, longest, pause=0.01)
    hanging = request(turns, "hangs")
    await asyncio.wait_for(request(turns, "next"), 30)
    assert not hanging.done()
    released.set()
    await hanging
    await request(turns, "last")
