"""The package as a guest in someone's process: threads, forks, Ctrl-C, global state, builds."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info

import foreca
from foreca._kernels import INSTRUCTION_SETS
from foreca._threads import Workers
from foreca.datasets import make_mixture

from .helpers import local_cluster

ROOT = Path(__file__).parents[1]
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def threads():
    return {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}


def python(code, cwd=ROOT):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, capture_output=True, text=True, timeout=120
    )


@pytest.mark.parametrize("method", ["mvspec", "welch"])
def test_the_thread_count_changes_no_bit(method):
    x = make_mixture(60_000, 24)[0]
    one, three = (foreca.foreca(x, spectrum_control=method, n_jobs=n) for n in (1, 3))
    assert_array_equal(one.scores, three.scores)


def test_fits_from_eight_threads_equal_the_serial_ones():
    data = [make_mixture(50_000 if seed % 8 == 0 else 2000, 12, seed)[0] for seed in range(24)]

    def scores(k):
        return foreca.foreca(data[k], 3, spectrum_control=["mvspec", "welch", "wosa"][k % 3]).scores

    before = threads()
    with ThreadPoolExecutor(8) as pool:
        threaded = list(pool.map(scores, range(24)))
    assert threads() == before
    for seed, found in enumerate(threaded):
        # Beside other threads BLAS may keep its own, which changes the rounding of long products.
        assert_allclose(found, scores(seed), rtol=0, atol=1e-10 * (len(found) > 2000))


def test_eight_threads_can_share_a_fit_and_the_caches():
    x = make_mixture(700, 6)[0]
    calls = [
        lambda fit: fit.transform(x),
        lambda fit: fit.forecast(5).mean,
        lambda fit: fit.summary().p_value,
        lambda fit: foreca.screen(x).p_value,
        lambda fit: foreca.significance(x, 1, n_surrogates=19).p_values,
        lambda fit: foreca.foreca(x, rank="auto", band=(0.02, 0.4)).omega,
    ]
    shared = foreca.foreca(x)  # whose lazy fields are yet to be computed
    with ThreadPoolExecutor(8) as pool:
        threaded = list(pool.map(lambda call: call(shared), np.repeat(calls, 8)))
    for call, found in zip(np.repeat(calls, 8), threaded, strict=True):
        assert_array_equal(found, call(foreca.foreca(x)))


def test_blas_threads_come_back_when_another_thread_finishes_last():
    before, other = threads(), Workers()
    with ThreadPoolExecutor(1) as pool:
        with Workers():
            pool.submit(other.__enter__).result()
        pool.submit(other.__exit__).result()
    assert threads() == before


def test_work_that_no_thread_has_taken_up_is_done_by_the_one_that_asks():
    has_begun, may_end = threading.Event(), threading.Event()

    def occupy():
        has_begun.set()
        may_end.wait()
        return threading.get_ident()

    with Workers(2) as workers:
        first, second = workers.begin(occupy), workers.begin(threading.get_ident)
        has_begun.wait()
        of_second = second()
        may_end.set()
        assert of_second == threading.get_ident() != first()


def test_a_thread_that_comes_late_keeps_no_array_alive():
    shared, items, gate = np.ones(3), [np.ones(3) for _ in range(4)], threading.Event()
    with Workers(2) as workers:
        workers.start(gate.wait)  # as on a busy machine, where the second thread gets no turn
        results = workers.map(shared.__add__, items)
        watched = [weakref.ref(array) for array in (shared, *items, *results)]
        del shared, items, results
        n_alive = sum(array() is not None for array in watched)
        gate.set()
    assert n_alive == 0


@pytest.mark.parametrize("on_cluster", [False, True], ids=["threads", "cluster"])
@pytest.mark.cluster
def test_a_dask_fit_does_without_its_bar_if_there_is_no_console(on_cluster, mixed, capsys):
    def fit(progress):
        lazy = da.from_array(mixed, (500, 6))
        return foreca.foreca(lazy, 2, spectrum_control="welch", progress=progress).omega

    closed = io.StringIO()
    closed.close()
    with ExitStack() as stack:
        if on_cluster:
            cluster = stack.enter_context(local_cluster(n_workers=1, processes=False))
            stack.enter_context(Client(cluster))
        expected = fit(progress=False)

        assert_array_equal(fit(progress=True), expected)
        shown = capsys.readouterr()
        if on_cluster:
            assert "Completed" in shown.out
        else:
            assert "reading" in shown.err

        for names in (["stderr"], ["stdout"], ["stderr", "stdout"]):
            for stream in (None, closed):
                with pytest.MonkeyPatch.context() as patch:
                    for name in names:
                        patch.setattr(sys, name, stream)
                    found = fit(progress=True)
                assert_array_equal(found, expected)


@posix
def test_a_forked_child_fits_as_its_parent_did():
    done = python("""
import os, numpy as np, foreca
x = np.random.default_rng(0).standard_normal((60_000, 24)).cumsum(axis=0)
parent = foreca.foreca(x, n_jobs=2).scores
if (child := os.fork()) == 0:
    os._exit(0 if (foreca.foreca(x, n_jobs=2).scores == parent).all() else 1)
print(os.waitpid(child, 0)[1])
""")
    assert done.stdout == "0\n", done.stderr


def test_importing_and_fitting_leave_global_state_alone():
    done = python("""
import random, sys, numpy as np, scipy.linalg, threadpoolctl
def state():
    subnormal = np.float64(sys.float_info.min) / 4 * np.ones(9)
    legacy = np.random.get_state()
    threads = {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    return subnormal.tobytes(), threads, random.getstate(), legacy[1].tobytes(), legacy[2]
before = state()
import foreca
assert state() == before
slow_imports = {"dask", "matplotlib", "pandas", "psutil", "sklearn", "scipy.signal", "tqdm"}
assert not slow_imports & set(sys.modules)
foreca.foreca(foreca.datasets.load_eu_stock_markets(returns=True), random_state=None)
assert state() == before
""")
    assert done.returncode == 0, done.stderr


@posix
@pytest.mark.parametrize(
    "call",
    [
        "foreca.foreca(x, 2, {'num_starts': 200_000}, n_jobs=1)",
        "foreca.foreca(x, 2, {'num_starts': 200_000}, n_jobs=2)",
        "foreca.foreca(x, 2, {'type': 'EM', 'num_starts': 200_000})",
        "foreca.significance(x[:500], n_surrogates=10**6)",
    ],
)
def test_ctrl_c_stops_a_fit_that_would_run_for_an_hour(call):
    code = f"""
import signal, numpy as np, foreca
signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(0).standard_normal((60_000, 20))
print(flush=True)
{call}
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        ROOT / "foreca", tmp_path / "foreca", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    assert "make build" in python("import foreca", tmp_path).stderr


def test_a_kernel_that_is_older_than_its_source_does_not_load(tmp_path):
    for folder in ("foreca", "src_cython"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    assert python("import foreca", tmp_path).returncode == 0
    with (tmp_path / "src_cython/search/objective.pxi").open("a") as kernel:
        kernel.write("# an edit\n")
    assert re.search("is stale.*make dev", python("import foreca", tmp_path).stderr)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="always has a GIL")
@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
def test_a_free_threaded_python_keeps_the_gil_off(instruction_set, monkeypatch):
    monkeypatch.delenv("PYTHON_GIL", raising=False)
    monkeypatch.setenv("FORECA_KERNELS", instruction_set)
    code = "import sys, foreca; foreca.foreca(foreca.datasets.make_mixture(500, 4)[0])"
    assert python(f"{code}; print(sys._is_gil_enabled())").stdout == "False\n"


def test_the_instruction_set_can_be_chosen(monkeypatch):
    monkeypatch.setenv("FORECA_KERNELS", narrowest := INSTRUCTION_SETS[-1])
    assert python("from foreca._kernels import *; print(float32)").stdout.count(narrowest) == 2
    monkeypatch.setenv("FORECA_KERNELS", "mmx")
    assert "FORECA_KERNELS is 'mmx'" in python("import foreca").stderr


def test_a_fit_in_a_thread_that_outlives_the_main_one():
    done = python("""
import threading, numpy as np, foreca
x = np.random.default_rng(0).standard_normal((60_000, 24)).cumsum(axis=0)
def late():
    threading.main_thread().join()
    print((foreca.foreca(x, n_jobs=2).omega == foreca.foreca(x, n_jobs=1).omega).all())
threading.Thread(target=late).start()
""")
    assert done.stdout == "True\n", done.stderr
