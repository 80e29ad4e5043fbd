"""What the tests of the study share: a private cache, small cases, and a look at child processes."""

import time

import psutil
import pytest

import kmlib
from kmlib import study
from kmlib.study import measuring, workers

CLOCK = ["seconds", "lp_seconds"]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    for name in ("KMLIB_OUTPUT", "KMLIB_MEASUREMENTS", "KMLIB_SCHEDULER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("KMLIB_JOBS", "1")
    return tmp_path / "cache" / "measurements"


@pytest.fixture
def no_workers(monkeypatch):
    """Measure in the test's own process, as starting a worker takes longer than a small grid."""
    monkeypatch.setattr(measuring, "run_locally", lambda _, tasks, jobs: (workers.run_task(t) for t in tasks))


def small_cases(count=3, ks=(3,)):
    shape = {"n_facilities": 9, "groups": 3, "group_size": 6}
    return [
        case
        for seed in range(count)
        for case in study.cases(kmlib.synthetic, ks, family="gauss_expo", **shape, seed=seed)
    ]


def logged(instance, k, *, log, pause=0.0):
    """An algorithm that leaves a line in a file whenever it is called."""
    with open(log, "a") as file:
        file.write(f"{instance.name} {k}\n")
    time.sleep(pause)
    return range(k)


def calls(log):
    return log.read_text().splitlines() if log.exists() else []


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))
