"""Work for `on_two_cores`, in a module that its second process can import."""

import os


def signed(job):
    """Say which process did a job. In the second, a job may die or give too long an answer."""
    number, first_process, mishap, _ = job
    if os.getpid() != first_process and mishap == "dies":
        os.kill(os.getpid(), 9)
    if mishap == "fails":
        raise ValueError(f"job {number} cannot be done")
    return b"%d %d " % (number, os.getpid()) + b" " * (20_000_000 * (mishap == "long answer"))
