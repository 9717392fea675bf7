"""The cores and the memory that this process may use, within the limits of its container."""

import os
from collections.abc import Iterator
from contextlib import suppress

_MEMBERSHIPS = "/proc/self/cgroup"
_GROUPS = "/sys/fs/cgroup"


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([count or 1, *(max(1, quota // period) for quota, period in quotas)])


def most_of_the_memory() -> int:
    """Three quarters of it, in bytes."""
    try:
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        import psutil

        total = psutil.virtual_memory().total
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([total, *(limit for (limit,) in limits)]) * 3 // 4


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files of the process's control group, and of each group above it.

    The controller is "" in version 2 of control groups. "No limit" is `max` there, and -1 in
    version 1. A container may see its own group as the root, so absent folders are passed over.
    """
    with suppress(OSError):
        for line in _read(_MEMBERSHIPS).splitlines():
            _, controllers, path = line.split(":", 2)
            parts = path.rstrip("/").split("/") if controller in controllers.split(",") else []
            for depth in range(len(parts)):
                folder = os.path.join(_GROUPS, controller, *parts[: depth + 1])
                with suppress(OSError):
                    words = " ".join(_read(os.path.join(folder, name)) for name in files).split()
                    if words and all(map(str.isdigit, words)):
                        yield list(map(int, words))


def _read(path: str) -> str:
    with open(path, errors="replace") as stream:
        return stream.read()
