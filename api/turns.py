"""Lets requests work one at a time, in the order of their arrival.

Python runs one thread at a time, and a query gives way at each row that it fetches. Side by side,
requests therefore spend their time in handing over, and the one with the most rows waits longest.
"""

import asyncio
import time

from starlette.types import ASGIApp, Receive, Scope, Send

LONGEST_TURN = 0.5
"""Seconds after which the next request starts anyway: beside an export, say."""
LONGEST_PAUSE = 0.1
"""Seconds for which a request may keep its turn without working: on a locked store, say."""
_WORKING = 0.2  # the share of a core from which the server counts as working


class Turns:
    def __init__(
        self, app: ASGIApp, longest: float = LONGEST_TURN, pause: float = LONGEST_PAUSE
    ) -> None:
        self._app, self._longest, self._pause = app, longest, pause
        self._queue = asyncio.Lock()  # it is first come, first served

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] == "/healthz":
            return await self._app(scope, receive, send)
        await self._queue.acquire()
        turn = asyncio.create_task(self._while_working())
        turn.add_done_callback(lambda _: self._queue.release())
        try:
            return await self._app(scope, receive, send)
        finally:
            turn.cancel()

    async def _while_working(self) -> None:
        for _ in range(round(self._longest / self._pause)):
            before = time.process_time()
            await asyncio.sleep(self._pause)
            if time.process_time() - before < _WORKING * self._pause:
                return
