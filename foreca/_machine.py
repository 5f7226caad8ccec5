"""How many cores and how much memory this process may use.

psutil reports the memory of the machine and of the process, on every system. But it knows nothing
of Linux's control groups (cgroups), by which containers and job schedulers set their limits: inside
a container, it reports the host. So those limits are read here, from the kernel's files.
"""

import math
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import numpy as np

_CGROUP_MEMBERSHIP_FILE = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_MAX_UNCHECKED_BYTES = 1 << 27  # up to 128 MiB, an array is taken to fit without asking the system
_SCHEDULER_PACKAGES = ("dask", "distributed", "joblib")


def available_cores() -> int:
    """Return the number of cores within the process's affinity mask and its CPU quota."""
    if hasattr(os, "sched_getaffinity"):
        n_cores = len(os.sched_getaffinity(0))
    else:
        n_cores = os.cpu_count() or 1
    return math.ceil(min(n_cores, _cpu_quota()))


def default_threads() -> int:
    """Return the number of threads to use: one for each core, unless other workers share them.

    The worker processes of joblib and Dask are told their share by OMP_NUM_THREADS, as users' own
    processes are. Their worker threads are told nothing, and take one core each.
    """
    is_worker = _is_called_by_scheduler()
    if is_worker and threading.current_thread() is not threading.main_thread():
        return 1

    # The variable may list a count for each level of nesting, the outermost first.
    share = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if share.isdecimal() and int(share) > 0:
        return min(int(share), available_cores())
    return 1 if is_worker else available_cores()


def _is_called_by_scheduler() -> bool:
    """Tell whether joblib or Dask made this call, in a thread or a process of its own."""
    multiprocessing = sys.modules.get("multiprocessing")
    is_child_process = multiprocessing is not None and multiprocessing.parent_process() is not None
    if not is_child_process and threading.current_thread() is threading.main_thread():
        return False

    frame: FrameType | None = sys._getframe()
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package in _SCHEDULER_PACKAGES:
            return True
        frame = frame.f_back
    return False


def check_memory(shape: tuple[int, ...], bytes_each: int, subject: str, remedy: str) -> None:
    """Refuse an array that cannot fit, before the operating system kills the process for it.

    `bytes_each` is the memory that the work needs for each element. The MemoryError begins with
    `subject`, such as "The forecast", and ends with `remedy`, a sentence with its full stop.
    """
    needed = math.prod(shape) * bytes_each
    if needed <= _MAX_UNCHECKED_BYTES:
        return
    available = available_bytes()
    if needed > available:
        raise MemoryError(
            f"{subject}, of shape {shape}, needs {needed / 1e9:,.1f} GB of memory, but only "
            f"{available / 1e9:,.1f} GB are available. {remedy}"
        )


def available_bytes() -> float:
    """Return how much more memory the process may take, or infinity if the system does not say.

    This is the least that the machine, the process's cgroups and its `ulimit` leave.
    """
    usage = _measure_memory_usage()
    headroom = min(
        _machine_available_bytes(),
        _cgroup_memory_limit() - usage.anonymous,
        _resource_limit("RLIMIT_AS") - usage.address_space,
        _resource_limit("RLIMIT_DATA") - usage.data_segment,
    )
    return max(headroom, 0)


class _MemoryUsage(NamedTuple):
    """The bytes that this process uses, as each kind of limit counts them."""

    anonymous: int  # resident, and neither backed by a file nor shared
    address_space: int
    data_segment: int


def _measure_memory_usage() -> _MemoryUsage:
    """Measure the memory of this process. What the system does not report counts as zero."""
    import psutil

    try:
        memory = psutil.Process().memory_info()
    except (psutil.Error, OSError):
        return _MemoryUsage(0, 0, 0)
    # Only `rss` and `vms` exist on every system.
    return _MemoryUsage(
        anonymous=memory.rss - getattr(memory, "shared", 0),
        address_space=memory.vms,
        data_segment=getattr(memory, "data", 0),
    )


def _machine_available_bytes() -> float:
    """Return the memory that the machine can give without swapping, or infinity if unknown."""
    import psutil

    try:
        return psutil.virtual_memory().available
    except (psutil.Error, OSError):
        return math.inf


def _resource_limit(name: str) -> float:
    """Return a soft limit such as "RLIMIT_AS", or infinity if it is not set or does not exist."""
    if sys.platform == "win32":
        return math.inf
    try:
        import resource

        soft_limit, _ = resource.getrlimit(getattr(resource, name))
    except (ImportError, AttributeError, ValueError, OSError):
        return math.inf
    return math.inf if soft_limit == resource.RLIM_INFINITY else soft_limit


def _cgroup_memory_limit() -> float:
    """Return the tightest memory limit of the process's cgroups, in bytes, or infinity."""
    limit = math.inf
    for folder in _find_cgroup_folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):  # of versions 2 and 1
            with suppress(OSError, ValueError):  # the file is absent, or says "max"
                limit = min(limit, int((folder / name).read_text()))
    return limit


@cache
def _cpu_quota() -> float:
    """Return the tightest CPU quota of the process's cgroups, in cores, or infinity.

    A cgroup may use `quota` microseconds of processor time in each `period`.
    """
    n_cores = math.inf
    for folder in _find_cgroup_folders("cpu"):
        # Version 2 has both numbers in one file, and version 1 has a file for each.
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # a file is absent, or says "max"
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:  # version 1 writes -1 for no quota
                    n_cores = min(n_cores, quota / period)
    return n_cores


def _find_cgroup_folders(controller: str) -> list[Path]:
    """Return the folders that may hold limits of a `controller`, which is "cpu" or "memory".

    These are the folders of the process's cgroup and of each one above it, since the limits of all
    apply. Version 2 has one tree of them, and version 1 has a tree for each controller.
    """
    folders = [_CGROUP_ROOT, _CGROUP_ROOT / controller]
    with suppress(OSError, ValueError):
        for line in _CGROUP_MEMBERSHIP_FILE.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers:  # version 2
                tree = _CGROUP_ROOT
            elif controller in controllers.split(","):
                tree = _CGROUP_ROOT / controller
            else:
                continue
            group = Path(path.lstrip("/"))
            folders.append(tree / group)
            folders += [tree / parent for parent in group.parents]
    return folders


@cache  # the effect lasts as long as the process
def encourage_reuse_of_memory(n_bytes: int) -> None:
    """Prepare for a loop that allocates and frees up to so many bytes in each round.

    glibc returns freed memory to the system, and the next round then pays a page fault for every
    4 kB, which can be a quarter of its time. But glibc keeps up to twice the largest block that was
    ever freed; see M_MMAP_THRESHOLD in mallopt(3). So this frees one, without touching it. Other
    allocators are not affected.
    """
    np.empty(n_bytes, np.uint8)
