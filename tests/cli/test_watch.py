import json
import os
import signal
import subprocess
import sys
import time

import pytest

import ttdsl
from tests import world

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def environment(tmp_path):
    paths = [world.register_scripted(tmp_path / "site"), world.RULES.parents[2]]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}


@pytest.fixture
def searching(environment, tmp_path):
    """A `solve` whose backend has reported a timetable, and now waits."""
    words = ["solve", world.RULES, "--backend", "scripted", "--set", "wait=on", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "ttdsl", *words, "-o", tmp_path / "t.csv", "-o", tmp_path / "t.json"],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        assert any(b"cost 10" in line for line in process.stderr)
        yield process
        process.kill()


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "terminate"])
def test_a_stopped_run_keeps_its_best_timetable(sent, searching, tmp_path):
    searching.send_signal(sent)
    out, err = searching.communicate(timeout=50)
    assert (searching.returncode, json.loads(out)["cost"]) == (0, world.COST), err
    assert ttdsl.load_timetable(world.model(), tmp_path / "t.json") == world.timetable()


def test_a_killed_run_has_saved_as_it_went(searching, tmp_path):
    while not (tmp_path / "t.json").exists() and searching.poll() is None:
        time.sleep(0.05)
    searching.kill()
    assert searching.wait() == -signal.SIGKILL
    for name in ("t.csv", "t.json"):
        assert ttdsl.load_timetable(world.model(), tmp_path / name) == world.timetable()


def test_a_kill_at_any_step_leaves_each_output_old_or_whole(environment, tmp_path):
    names, runs = ["t.csv", "t.json", "t.xlsx", "t.html"], tmp_path / "runs"
    runs.mkdir()
    command = [sys.executable, "-m", "tests.cli.killing", runs, *names]
    subprocess.run(command, env=environment, capture_output=True, check=True, timeout=120)

    def is_new(path):
        if path.read_bytes() == b"an earlier timetable":
            return False
        if path.suffix == ".xlsx":  # it holds the time at which it was made
            assert ttdsl.load_timetable(world.model(), path) == world.timetable()
        else:
            assert path.read_bytes() == (runs / "whole" / path.name).read_bytes()
        return True

    assert {sum(is_new(run / name) for name in names) for run in runs.iterdir()} == {0, 1, 2, 3, 4}
