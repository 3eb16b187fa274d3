"""Twenty clients that poll the REST API without a pause, as historians and dashboards do."""

import itertools
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import numpy as np

from hotpilot.base.times import DAY, format_time

CLIENTS, TIMEOUT = 20, 5
TAG = "gas_out_temp"


def _routes(first_scan: int) -> tuple[str, ...]:
    return (
        "latest",
        "recorded?start=*-10m",
        f"summary?tags={TAG},bed_dp&interval=1h&end={format_time(first_scan + 8 * DAY)}",
        f"plot?tags={TAG}",
        f"interpolated?tags={TAG}&start=*-1h&interval=1m&format=csv",
        "changes?cursor=*",
        "alarms",
        "../../../../metrics",
    )


@contextmanager
def polling(rig_url: str, first_scan: int) -> Iterator[None]:
    """Poll for as long as the block lasts, and then print how long the requests took."""
    stop, began = threading.Event(), time.monotonic()

    def one_client(number: int) -> list[tuple[float, bool]]:
        replies = []
        with httpx.Client(base_url=rig_url, timeout=TIMEOUT, trust_env=False) as client:
            for route in itertools.islice(itertools.cycle(_routes(first_scan)), number, None):
                if stop.is_set():
                    break
                asked = time.perf_counter()
                try:
                    fine = client.get(route).status_code == 200
                except httpx.HTTPError:
                    fine = False
                replies.append((time.perf_counter() - asked, fine))
        return replies

    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(one_client, number) for number in range(CLIENTS)]
        try:
            yield
        finally:
            stop.set()
    taken, fine = np.array([reply for each in clients for reply in each.result()]).T
    print(
        f"{CLIENTS} clients for {time.monotonic() - began:.0f} s, with a {TIMEOUT} s timeout:"
        f" {len(fine)} requests, {(fine == 0).sum()} errors;"
        f" median {np.median(taken):.2f} s, longest {taken.max():.2f} s",
        flush=True,
    )
