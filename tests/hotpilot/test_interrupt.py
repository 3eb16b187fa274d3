import os
import signal
import subprocess
import sys
import time

import pytest

from hotpilot.cli import main
from tests.support.processes import HOTPILOT, free_port, running, wait_for
from tests.support.rigs import rig_text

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


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
def test_ctrl_c_while_the_services_load_prints_no_traceback(tmp_path):
    edits = (":5020", f":{free_port()}"), ("8000", str(free_port()))
    (tmp_path / "rig.toml").write_text(rig_text(*edits), "utf-8")
    log = tmp_path / "run.log"
    with running(HOTPILOT, "run", cwd=tmp_path, log=log, start_new_session=True) as daemon:
        wait_for(lambda: "started api" in log.read_text())
        time.sleep(0.1)  # the services are loading their libraries by now
        os.killpg(daemon.pid, signal.SIGINT)
        assert daemon.wait(60) == 0
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (MemoryError(), "not enough memory"),
        (ImportError("libhdf5.so: failed to map segment"), "cannot be loaded: libhdf5.so"),
    ],
)
def test_want_of_memory_is_said_in_words(error, said, tmp_path, monkeypatch, capsys):
    def fails(*_):
        raise error

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hotpilot.rig.loader.template", fails)
    assert main(["init"]) == 2
    assert said in capsys.readouterr().err
