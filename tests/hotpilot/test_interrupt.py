import signal
import subprocess
import sys

import pytest

from hotpilot.cli import main

COMMAND = """
import logging, signal, sys
import hotpilot.cli.setup
from hotpilot.cli import interrupt, main

def register(commands):
    commands.add_parser("work").set_defaults(run=work)

def work(_):
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        logging.getLogger("library").exception("interrupted")
        signal.raise_signal(signal.SIGINT)
        print("tidied")
        raise RuntimeError("as a library would wrap it")

signal.signal(signal.SIGINT, signal.default_int_handler)
hotpilot.cli.setup.register, interrupt.TIME_TO_TIDY = register, float(sys.argv[1])
sys.exit(main(["work"]))
"""


@pytest.mark.parametrize(("time_to_tidy", "printed"), [("60", "tidied\n"), ("-1", "")])
def test_a_second_ctrl_c_counts_only_after_the_time_to_tidy(time_to_tidy, printed):
    line = [sys.executable, "-c", COMMAND, time_to_tidy]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, printed, "")


def test_a_command_leaves_ctrl_c_as_it_found_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert main(["init"]) == 0
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
