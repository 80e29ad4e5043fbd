"""A real Dask scheduler and worker processes on loopback, which share no files with the run."""

import functools
import json
import os
import signal
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from studying import CLOCK, cache, small_cases, wait_until  # noqa: F401

import kmlib
from kmlib import study
from kmlib.study.plan import Plan

pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a way to start a worker. That has no data folder, cache or test code."""
    home = tmp_path / "elsewhere"
    home.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("KMLIB_")}
    environment |= {"KMLIB_MIRRORS": "", "XDG_CACHE_HOME": str(home), "DASK_TEMPORARY_DIRECTORY": str(home)}
    processes = []

    def start(program, *arguments, **changes):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
        processes.append(
            subprocess.Popen(command, cwd=home, env=environment | changes, stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_until(
            lambda: (home / "scheduler.json").exists() and (home / "scheduler.json").read_text().endswith("}")
        )
        address = json.loads((home / "scheduler.json").read_text())["address"]
        yield address, functools.partial(start, "worker", address, "--nthreads", "1", "--no-nanny")
    finally:
        for process in processes:
            process.kill()
            process.wait()


def kills_one_worker(instance, k, *, marker):
    if instance.name == "uniform_expo-f110-g31-s10-r0" and not os.path.exists(marker):
        open(marker, "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return range(k)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, data_folder, tmp_path, monkeypatch):
    address, start_worker = cluster
    workers = [start_worker(), start_worker()]
    cases = study.grid("smoke", ks=[7], families=["uniform_expo", "gauss_normal"]) + study.cases(
        kmlib.orlib, number=2
    )
    mine = study.algorithm(kills_one_worker, marker=str(tmp_path / "killed"))
    algorithms = ["pam", "multi_sample", "jain_vazirani", mine]
    remote = study.measure(cases, algorithms, scheduler=address)
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}

    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path / "local"))
    pd.testing.assert_frame_equal(
        remote.drop(columns=CLOCK), study.measure(cases, algorithms).drop(columns=CLOCK)
    )


def test_a_worker_with_another_version_is_refused(cluster, tmp_path, cache):  # noqa: F811
    address, start_worker = cluster
    (record := tmp_path / "older" / "highspy-1.0.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: highspy\nVersion: 1.0\n")
    start_worker(PYTHONPATH=os.pathsep.join([str(record.parent), str(Path(kmlib.__file__).parents[1])]))
    with pytest.raises(study.StudyError, match=rf"its highspy is 1.0\b.* this run's is {version('highspy')}"):
        study.measure(small_cases(), "pam", scheduler=address)
    assert not list(cache.glob("*/*"))


def test_the_loss_of_all_workers_is_told_and_survived(cluster, tmp_path, monkeypatch):
    address, start_worker = cluster
    start_worker()
    with study.workers.connect(address) as client:
        client.wait_for_workers(1)
    told = []
    monkeypatch.setattr(study.workers, "notify", lambda message: (told.append(message), start_worker()))
    cases = study.grid("smoke", ks=7, families="uniform_expo")
    mine = study.algorithm(kills_one_worker, marker=str(tmp_path / "killed"))
    assert len(study.measure(cases, mine, scheduler=address)) == len(cases)
    assert len(told) == 1 and "All workers are gone" in told[0]


def test_a_package_that_ones_own_function_uses_must_match_too(monkeypatch):
    plan = Plan(small_cases(1), seed=0)
    with monkeypatch.context() as patch:
        patch.setattr(pd, "__version__", "0.1")
        plan.add(study.algorithm(lambda instance, k: pd.RangeIndex(k)))
    (task,) = plan.tasks(plan.orders([pd.DataFrame()] * 2))
    assert f"its pandas is {pd.__version__}, and this run's is 0.1" in study.workers.run_task(task).failure


def test_a_scheduler_that_does_not_answer_is_an_input_error(monkeypatch):
    monkeypatch.setattr(study.workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(kmlib.InputError, match="no Dask scheduler answers"):
            study.workers.connect(f"tcp://127.0.0.1:{unused.getsockname()[1]}")
