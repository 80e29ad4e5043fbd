import os
import subprocess
import sys

import psutil
import pytest

from kmlib.runtime import resources

MB = 2**20


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A made-up machine of 64 cores, with the control groups that a test describes."""

    def describe(cgroup, mounts, files):
        lines = [f"3 2 0:3 {root} {tmp_path / place} rw shared:9 - {kind}" for root, place, kind in mounts]
        table = "\n".join(["1 0 8:1 / / rw - ext4 /dev/sda rw", *lines])
        for name, text in {"cgroup": cgroup, "mountinfo": table, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(resources, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    resources._quotas.cache_clear()
    yield describe
    resources._quotas.cache_clear()


def test_the_tightest_of_nested_groups_counts(system):
    files = {
        "fs/jobs/cpu.max": "350000 100000",
        "fs/jobs/7/cpu.max": "max 100000",
        "fs/other/cpu.max": "100000 100000",
        "fs/jobs/memory.max": 100 * MB,
        "fs/jobs/memory.current": 70 * MB,
        "fs/jobs/memory.stat": f"anon {40 * MB}\nactive_file {10 * MB}\ninactive_file {20 * MB}",
        "fs/jobs/7/memory.max": "max",
    }
    system("0::/jobs/7", [("/", "fs", "cgroup2 cgroup2 rw")], files)
    assert (resources.usable_cores(), resources.free_memory()) == (3, 60 * MB)


@pytest.mark.parametrize(("root", "inside"), [("/", "docker/a/"), ("/docker/a", ""), ("/elsewhere", "")])
def test_version_1_counts_wherever_it_is_mounted(system, root, inside):
    mounts = [(root, "cpu", "cgroup cgroup rw,cpu,cpuacct"), (root, "memory", "cgroup cgroup rw,memory")]
    files = {
        f"cpu/{inside}cpu.cfs_quota_us": 50000,
        f"cpu/{inside}cpu.cfs_period_us": 100000,
        f"memory/{inside}memory.limit_in_bytes": 100 * MB,
        f"memory/{inside}memory.usage_in_bytes": 30 * MB,
        f"memory/{inside}memory.stat": f"inactive_file 0\ntotal_inactive_file {5 * MB}",
    }
    system("4:memory:/docker/a\n3:cpuset:/\n2:cpu,cpuacct:/docker/a\n0::/", mounts, files)
    assert (resources.usable_cores(), resources.free_memory()) == (1, 75 * MB)


def test_without_limits_the_machine_counts(system):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
    system("1:cpu:/", [("/", "cpu", "cgroup cgroup rw,cpu")], files)
    assert resources.usable_cores() == 64
    assert 100 * MB < resources.free_memory() <= psutil.virtual_memory().total


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_free_under_ulimit_can_be_had(limit):
    program = (
        f"import mmap, resource; resource.setrlimit(resource.{limit}, (2**30, 2**30));"
        "from kmlib.resources import free_memory; print(len(mmap.mmap(-1, free_memory(), mmap.MAP_PRIVATE)))"
    )
    assert 2**28 < int(subprocess.check_output([sys.executable, "-c", program])) < 2**30
