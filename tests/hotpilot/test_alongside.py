"""A large import gives the same store with its second process, without it, or having lost it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import hotpilot
from hotpilot import alongside
from hotpilot.analysis.live.goal import Goal
from hotpilot.analysis.live.worker import Worker
from hotpilot.cli import main
from hotpilot.store import open_store, store_lock


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    flags = ["--duration", "40h", "--step", "1s", "--fouling", "10%", "--trip", "5h:20m"]
    assert main(["simulate", "--out", str(path), *flags]) == 0
    assert path.stat().st_size > alongside.FEWEST_BYTES
    return path


def imported(log, folder, patch, cores):
    """Return the export of a new store, having checked that its rollups are up to date."""
    patch.chdir(folder)
    patch.setattr(alongside, "has_second_core", lambda: cores > 1)
    before = set(psutil.Process().children())
    for command in (["init"], ["import", str(log)], ["export", "--out", "out.csv"]):
        assert main(command) == 0
    assert set(psutil.Process().children()) <= before
    with open_store(Path("sabiyah.db")) as store:
        assert store.state("rollups")["scans"] == store.head()
    return Path("out.csv").read_bytes()


@pytest.fixture(scope="module")
def alone(log, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        return imported(log, tmp_path_factory.mktemp("alone"), patch, cores=1)


def test_the_second_process_does_all_the_analysis(log, alone, tmp_path, monkeypatch):
    monkeypatch.delattr(Worker, "step")
    assert imported(log, tmp_path, monkeypatch, cores=2) == alone


def test_the_import_finishes_what_a_killed_second_process_began(log, alone, tmp_path, monkeypatch):
    analyse = alongside.SecondProcess.analyse

    def killed_midway(second, store, rig, _):
        second.tell(os.fspath(rig.store.path))
        while not store.state("analysis", {}).get("time", 0) > 0:
            time.sleep(0.005)
        second._process.kill()
        analyse(second, store, rig, lambda _: None)

    monkeypatch.setattr(alongside.SecondProcess, "analyse", killed_midway)
    assert imported(log, tmp_path, monkeypatch, cores=2) == alone


def test_the_second_process_yields_to_a_daemon_and_stops_with_its_import(
    log, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(alongside, "has_second_core", lambda: True)
    monkeypatch.setattr("hotpilot.records.finish_analysis", lambda *_: None)
    assert main(["init"]) == 0
    with open_store(Path("sabiyah.db")) as store:
        with store_lock(store.path, "analysis"):
            assert main(["import", str(log)]) == 0
        assert store.streams(["gas_in_temp"]) and not store.streams(["gamma"])

        told = [hotpilot.load_rig("rig.toml").settings_document, str(store.path)]
        then_gone = "".join(f"{json.dumps(message)}\n" for message in told).encode()
        subprocess.run([sys.executable, "-m", alongside.__name__], input=then_gone, check=True)
        assert Goal(store).progress() < 1
