"""Pickles, forks, threads, signals, and the end of the filter's process."""

import copy
import gc
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from safeboost import Error, Filter, InputError, Obstacle, _child, _session

ROBOTS = Path(__file__).parents[2] / "launch" / "robots"
KEYS = {"filter.avoid": True, "model.delay": 0.05, "monitor.scale": 0}


def drive(psf, steps=15, seed=0):
    """The answers depend on the warm start, J*, the target, the obstacle and the commands in flight."""
    random = np.random.default_rng(seed)
    return [psf.step(random.uniform(-0.2, 0.2, 2), random.uniform(-3, 3)) for _ in range(steps)]


def under_way():
    psf = Filter("pendulum", KEYS)
    psf.set_target([-1.0])
    psf.set_obstacles([Obstacle([-0.7, 0.4], 0.2, [0.3, 0])])
    drive(psf, seed=1)
    psf.reset()  # nothing from before this may matter, since a copy does not know of it
    psf.set_target([0.3])
    psf.set_obstacles([Obstacle([0.8, 0.5], 0.2, [-0.4, 0])])
    drive(psf, seed=2)
    return psf


@pytest.fixture(scope="module")
def expected():
    steps = drive(under_way())
    assert steps[0].j_star != drive(Filter("pendulum", KEYS), 1)[0].j_star
    return steps


def pid(psf):
    return psf._session._child._process.pid


def exists(process):
    """A zombie counts."""
    return Path(f"/proc/{process}").exists()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda psf: pickle.loads(pickle.dumps(psf))])
def test_a_copy_goes_on_as_the_original_does(duplicate, expected):
    psf = under_way()
    twin = duplicate(duplicate(psf))
    np.testing.assert_equal(drive(psf), expected)
    psf.close()
    np.testing.assert_equal(drive(twin), expected)


def test_a_forked_copy_has_a_process_of_its_own(expected):
    psf, context = under_way(), multiprocessing.get_context("fork")
    answers, original = context.Queue(), pid(psf)
    workers = [context.Process(target=lambda: (answers.put(drive(psf)), psf.close())) for _ in range(2)]
    with psf._session._lock:  # as if another thread were in a call
        for worker in workers:
            worker.start()
    for worker in workers:
        np.testing.assert_equal(answers.get(timeout=60), expected)
        worker.join()
    np.testing.assert_equal(drive(psf), expected)
    assert pid(psf) == original


def test_a_pickle_finds_its_files_from_another_directory_and_notices_a_change(tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(ROBOTS / "pendulum.urdf", home / "mine.urdf")
    (home / "robot.yaml").write_text("filter.horizon: 25\n")
    monkeypatch.chdir(home)
    psf = Filter("robot.yaml", {"model.urdf": "mine.urdf"})
    drive(psf)
    stored, onward = pickle.dumps(psf), drive(psf)
    monkeypatch.chdir(tmp_path)
    np.testing.assert_equal(drive(pickle.loads(stored)), onward)

    monkeypatch.chdir(home.rename(tmp_path / "shipped"))  # as Ray's working_dir is, on another machine
    np.testing.assert_equal(drive(pickle.loads(stored)), onward)
    Path("mine.urdf").write_text(Path("mine.urdf").read_text().replace('mass value="0.2"', 'mass value="0.3"'))
    with pytest.raises(Error, match="no longer what it was"):
        pickle.loads(stored).reset()


def test_a_replay_that_goes_differently_is_refused():
    twin = copy.copy(under_way())
    twin._session._journal[-8:] = bytes(8)
    with pytest.raises(Error, match="went differently"):
        drive(twin)


def test_the_journal_is_bounded_and_a_copy_of_a_longer_episode_needs_a_reset(monkeypatch):
    monkeypatch.setattr(_session, "MAX_JOURNAL", 1000)
    psf = Filter()
    first, size = drive(psf, 100), len(pickle.dumps(psf))
    drive(psf, 100)
    assert len(pickle.dumps(psf)) == size
    twin = copy.copy(psf)
    with pytest.raises(Error, match=r"too long.*call reset"):
        drive(twin)
    twin.reset()
    np.testing.assert_equal(drive(twin, 100), first)


def test_threads_get_their_own_answers():
    psf = Filter()

    def ask(proposal):
        return {psf.step([0.1, 0], [proposal]).u_l[0] for _ in range(200)}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == [{0}, {1}, {2}, {3}]


def test_a_call_that_ctrl_c_interrupts_has_not_happened(expected):
    psf = under_way()
    stopped = pid(psf)
    os.kill(stopped, signal.SIGSTOP)  # so that the call waits
    threading.Timer(0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with pytest.raises(KeyboardInterrupt):
        psf.step([1, 1], [1])
    signal.signal(signal.SIGINT, before)
    assert not exists(stopped)
    np.testing.assert_equal(drive(psf), expected)


def test_the_terminals_ctrl_c_does_not_reach_the_process():
    psf = Filter()
    assert os.getpgid(pid(psf)) != os.getpgrp()


def test_a_process_that_is_killed_raises_once_and_the_episode_goes_on(expected):
    psf = under_way()
    os.kill(pid(psf), signal.SIGKILL)
    with pytest.raises(Error, match="killed by signal 9"):
        psf.step([1, 1], [1])
    np.testing.assert_equal(drive(psf), expected)


def test_nothing_is_left_of_a_filter_that_is_closed_collected_or_refused():
    gc.collect()
    files = set(os.listdir("/proc/self/fd"))
    with Filter() as closed:
        processes = [pid(closed)]
    collected = Filter()
    processes.append(pid(collected))
    del collected
    with pytest.raises(InputError):
        Filter("none such")
    assert not any(map(exists, processes))
    assert set(os.listdir("/proc/self/fd")) == files
    closed.close()
    with pytest.raises(Error, match="closed"):
        closed.step([0, 0])


def test_the_process_ends_when_python_is_killed_even_if_a_fork_lives_on():
    script = """
import os, signal, sys, safeboost
psf = safeboost.Filter()
print(psf._session._child._process.pid, flush=True)
if os.fork():
    os.kill(os.getpid(), signal.SIGKILL)
sys.stdin.read()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as python:
        status, deadline = Path(f"/proc/{int(python.stdout.readline())}/stat"), time.monotonic() + 60

        def running():  # a zombie is now init's to collect
            try:
                return status.read_text().split()[2] != "Z"
            except OSError:
                return False

        while running():
            assert time.monotonic() < deadline
            time.sleep(0.01)


def test_a_command_of_another_release_is_refused(monkeypatch):
    monkeypatch.setattr(_child, "PROTOCOL", 999)
    with pytest.raises(Error, match="protocol 999"):
        Filter()
