"""The impossible is refused at once, and the machine's share is respected."""

import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import dask
import joblib
import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

import foreca
from foreca import _machine

from .helpers import peak_bytes

REFUSALS = {
    "foreca.foreca(wide)": 'rank 99.*rank="auto"',
    "foreca.significance(wide)": 'rank 99.*rank="auto"',
    "foreca.sfa(wide)": "rank 99",
    "foreca.foreca(x, spectrum_control='wosa', blocksize=8)": "10,000 blocks.*Raise blocksize",
    "foreca.omega(x[:, 0], 'wosa', blocksize=8)": "10,000 blocks.*Raise blocksize",
    "foreca.mvspectrum(x, 'wosa', blocksize=100)": "GB are available. Raise blocksize",
    "foreca.omega(x, 'multitaper', n_taper=50_000)": "GB are available. Lower n_taper",
    "foreca.significance(x, n_surrogates=2e9)": "n_surrogates.*10,000,000.*999",
    "foreca.screen(x, n_surrogates=2e9)": "n_surrogates.*10,000,000.*999",
    "foreca.foreca(x, 2, {'num_starts': 2e9})": "num_starts.*10,000,000.*hundred",
    "foreca.foreca(wide.T, 2, {'num_starts': 1e7})": "GB are available. Lower num_starts",
    "foreca.omega(x, 'welch', nperseg=10**400)": "nperseg.*not about 1e400.*number of rows",
    "foreca.omega(x, spans=10**5000)": "spans.*not about 1e5000",
    "foreca.omega(x, taper=10**400)": "taper is too large",
}
PRELUDE = """
import re, resource, numpy as np, foreca
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
rng = np.random.default_rng(0)
x, wide = rng.standard_normal((100_000, 4)), rng.standard_normal((100, 20_000))
"""


def limited(code):
    environment = os.environ | {"OMP_NUM_THREADS": "1"}  # each BLAS thread reserves addresses
    command = [sys.executable, "-c", PRELUDE + code]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=environment)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_refusals_name_the_argument_the_limit_and_the_remedy():
    limited(f"""
for call, message in {REFUSALS!r}.items():
    try:
        eval(call)
    except (ValueError, MemoryError) as error:
        assert re.search(message, str(error)), (call, error)
    else:
        raise AssertionError(call)
""")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_what_is_large_only_in_name_simply_works():
    limited("""
u = foreca.whiten(x[:500]).u
for kind in ("accelerated", "EM"):
    control = {"type": kind, "max_iter": 1e9}
    assert foreca.foreca(u, 2, control).converged
    assert foreca.one_weightvector(u, algorithm_control=control).converged
assert foreca.em.one_weightvector(u, algorithm_control=control).converged
assert foreca.foreca(x, spans=20_001).converged
assert foreca.whiten(wide).u.shape == (100, 99)
""")


def test_many_blocks_take_no_more_memory_than_a_few():
    x = np.random.default_rng(0).standard_normal(20_000)
    assert peak_bytes(lambda: foreca.omega(x, "wosa", blocksize=100)) < 60 * x.nbytes


@pytest.mark.parametrize("spans", [[2], [3, 3], [4, 9], [61], [1, 7, 20]])
@pytest.mark.parametrize("n_rows", [62, 101])
def test_spans_keep_the_precision_of_faint_frequencies(spans, n_rows):
    time = np.arange(n_rows)
    x = np.random.default_rng(0).standard_normal(n_rows) + 1e6 * np.cos(6 * np.pi * time / n_rows)
    power = np.abs(np.fft.fft(x - x.mean()) / n_rows) ** 2
    power[0] = power[1]
    for m in (span // 2 for span in spans if span > 1):
        power = sum(np.roll(power, k) / (1 + (abs(k) == m)) for k in range(-m, m + 1)) / (2 * m)
    assert_allclose(foreca.mvspectrum(x, spans=spans), power[1 : n_rows // 2 + 1], rtol=1e-7)


def test_another_thread_can_limit_blas_after_a_fit(returns):
    def limit_seen():
        with threadpool_limits(1, "blas"):
            return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    foreca.foreca(returns)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limit_seen).result() == {1}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A system of 64 cores, whose files are these."""

    def describe(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(_machine, "_CGROUP_MEMBERSHIP_FILE", tmp_path / "proc/self/cgroup")
    monkeypatch.setattr(_machine, "_CGROUP_ROOT", tmp_path / "cgroup")
    monkeypatch.setattr(_machine, "_cpu_quota", _machine._cpu_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return describe


def report_memory(monkeypatch, available, **usage):
    """Make psutil report these bytes for the machine, and these fields for the process."""
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=available))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(**usage))


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/pod/job\n",
            "cgroup/pod/cpu.max": "250000 100000\n",
            "cgroup/pod/memory.max": "5024\n",
            "cgroup/pod/job/cpu.max": "max 100000\n",
            "cgroup/pod/job/memory.max": "max\n",
        },
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/job\n4:memory:/pod/job\n",
            "cgroup/cpu/cpu.cfs_quota_us": "-1\n",
            "cgroup/cpu/cpu.cfs_period_us": "100000\n",
            "cgroup/cpu/job/cpu.cfs_quota_us": "300000\n",
            "cgroup/cpu/job/cpu.cfs_period_us": "100000\n",
            "cgroup/memory/pod/memory.limit_in_bytes": "5024\n",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_the_tightest_of_nested_control_groups_counts(machine, files, monkeypatch):
    assert _machine.default_threads() == 64
    machine(files)
    report_memory(monkeypatch, 10**9, rss=3072, shared=2048, vms=8192, data=4096)
    assert (_machine.default_threads(), _machine.available_bytes()) == (3, 4000)


@pytest.mark.parametrize(
    ("limits", "usage", "expected"),
    [
        ({"RLIMIT_AS": -1, "RLIMIT_DATA": -1}, {"data": 300}, 9000),
        ({"RLIMIT_AS": 5000, "RLIMIT_DATA": -1}, {"data": 300}, 4200),
        ({"RLIMIT_AS": 5000, "RLIMIT_DATA": 2000}, {"data": 300}, 1700),
        ({"RLIMIT_AS": 500, "RLIMIT_DATA": -1}, {"data": 300}, 0),
        ({"RLIMIT_DATA": 2000}, {}, 2000),  # a system that lacks one limit and one measure
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limits")
def test_a_ulimit_leaves_what_is_not_in_use(machine, monkeypatch, limits, usage, expected):
    report_memory(monkeypatch, 9000, rss=100, vms=800, **usage)
    resource = SimpleNamespace(
        RLIM_INFINITY=-1,
        getrlimit=lambda name: (limits[name], -1),
        **{name: name for name in limits},
    )
    monkeypatch.setitem(sys.modules, "resource", resource)
    assert _machine.available_bytes() == expected


def test_a_system_without_limits_has_the_memory_of_the_machine(machine, monkeypatch):
    report_memory(monkeypatch, 9000, rss=100, vms=800)
    monkeypatch.setitem(sys.modules, "resource", None)  # so that importing it fails
    assert _machine.available_bytes() == 9000


@pytest.mark.parametrize("error", [FileNotFoundError, psutil.AccessDenied])
def test_a_system_that_reports_no_memory_refuses_nothing(machine, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(psutil, "virtual_memory", fail)
    monkeypatch.setattr(psutil.Process, "memory_info", fail)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert _machine.available_bytes() == math.inf


def test_workers_take_their_share_of_the_cores(machine, monkeypatch):
    jobs = [joblib.delayed(_machine.default_threads)()] * 2
    assert joblib.Parallel(2, "threading")(jobs) == [1, 1]
    assert dask.delayed(_machine.default_threads)().compute(scheduler="threads") == 1
    assert joblib.Parallel(1)(jobs) == [64, 64]
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(_machine.default_threads).result() == 64
    monkeypatch.setenv("OMP_NUM_THREADS", "8")  # as joblib sets it in a worker process
    assert _machine.default_threads() == 8
