import platform
import subprocess
import sys

import pytest

BACKLOG = """
import threading, numpy as np, psutil
from hotpilot.base import heap

def work():
    arrays = [np.ones(100_000) for _ in range(50)]

heap.use_one_heap()
heap.keep_working_memory()
sizes = [psutil.Process().memory_info().rss]
thread = threading.Thread(target=work)
thread.start()
thread.join()
sizes.append(psutil.Process().memory_info().rss)
heap.give_back_memory()
sizes.append(psutil.Process().memory_info().rss)
print(*sizes)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is told anything")
def test_the_memory_that_a_thread_has_freed_is_kept_and_then_given_back():
    said = subprocess.run([sys.executable, "-c", BACKLOG], capture_output=True, check=True).stdout
    before, kept, after = (int(size) / 1e6 for size in said.split())
    assert kept - before > 35
    assert after - before < 5
