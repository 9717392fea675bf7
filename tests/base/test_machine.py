import os

import pytest

from whydl.base import machine

GB = 2**30


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(memberships, files):
        for name, text in ({"memberships": memberships} | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return machine.cores(), machine.most_of_the_memory()

    monkeypatch.setattr(machine, "_MEMBERSHIPS", str(tmp_path / "memberships"))
    monkeypatch.setattr(machine, "_GROUPS", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 400, "SC_PAGE_SIZE": GB}.get)
    return make


def test_the_strictest_group_of_version_2_counts(container):
    files = {"a/memory.max": 4 * GB, "a/b/memory.max": "max", "a/b/cpu.max": "250000 100000"}
    assert container("0::/a/b", files | {"cpu.max": "max 100000"}) == (2, 3 * GB)


def test_a_container_of_version_1_sees_its_group_as_the_root(container):
    files = {"cpu/cpu.cfs_quota_us": 50_000, "cpu/cpu.cfs_period_us": 100_000}
    files["memory/memory.limit_in_bytes"] = 8 * GB
    assert container("4:cpu,cpuacct:/docker/1f\n3:memory:/docker/1f", files) == (1, 6 * GB)


def test_with_no_limit_it_is_the_host(container):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000}
    files["memory/memory.limit_in_bytes"] = 2**63 - 4096
    assert container("4:cpu:/\n3:memory:/\n0::/", files) == (64, 300 * GB)
