"""How many cores and how much memory this process may use."""

import math
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
_NO_NEED_TO_ASK = 1 << 27  # bytes
_SCHEDULERS = ("dask", "distributed", "joblib")


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


def default_threads() -> int:
    """Every core, unless this is one of several workers that share them.

    joblib's and Dask's worker processes are told their share by OMP_NUM_THREADS, as users' own
    are. Their worker threads are told nothing, and take one each.
    """
    if _is_worker() and threading.current_thread() is not threading.main_thread():
        return 1
    share = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if share.isdecimal() and int(share) > 0:
        return min(int(share), available_cores())
    return 1 if _is_worker() else available_cores()


def _is_worker() -> bool:
    """Whether a scheduler called us, in a thread or a process of its own."""
    processes = sys.modules.get("multiprocessing")
    is_child = processes is not None and processes.parent_process() is not None
    if not is_child and threading.current_thread() is threading.main_thread():
        return False
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] not in _SCHEDULERS:
        frame = frame.f_back
    return frame is not None


@cache
def _cpu_quota() -> float:
    quotas = [math.inf]
    for folder in _cgroup_folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is written as "max" or as -1
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    quotas.append(quota / period)
    return min(quotas)


def check_memory(shape: tuple[int, ...], bytes_each: int, what: str, cure: str) -> None:
    """Refuse an array that cannot fit, before the operating system kills the process for it."""
    needed = math.prod(shape) * bytes_each
    if needed > _NO_NEED_TO_ASK and needed > (available := available_bytes()):
        raise MemoryError(
            f"{what}, of shape {shape}, needs {needed / 1e9:,.1f} GB of memory, but only "
            f"{available / 1e9:,.1f} GB are available. {cure}"
        )


def available_bytes() -> float:
    rooms = [_listed_bytes("meminfo", "MemAvailable") or math.inf]
    with suppress(AttributeError, ValueError, OSError):
        rooms.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limit = int((folder / name).read_text())
                rooms.append(limit - _listed_bytes("self/status", "RssAnon"))
    if sys.platform != "win32":
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(limit - _listed_bytes("self/status", used))
    return max(min(rooms), 0)


def _listed_bytes(file: str, field: str) -> int:
    """0 where the system does not say."""
    with suppress(OSError, IndexError):
        return 1024 * int((_PROC / file).read_text().split(f"{field}:")[1].split()[0])
    return 0


def _cgroup_folders(controller: str) -> list[Path]:
    """This process's control group and each one above it, since the limits of all apply."""
    folders = [_CGROUPS, _CGROUPS / controller]
    with suppress(OSError, ValueError):
        for line in (_PROC / "self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)  # version 2 names no controllers
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                mount = _CGROUPS / controller if controllers else _CGROUPS
                folders += [mount / group for group in (own, *own.parents)]
    return folders
