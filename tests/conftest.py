import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import foreca
from benchmarks import workloads
from foreca._cli import main

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    if not workloads.DATA.is_dir():
        stop = pytest.fail if os.environ.get("FORECA_NO_SKIPS") else pytest.skip
        stop(f"needs data that cannot be shipped: set FORECA_TEST_DATA (not at {workloads.DATA})")
    return workloads.DATA


@pytest.fixture
def returns():
    return workloads.eu_returns()


@pytest.fixture
def frame():
    return foreca.datasets.load_eu_stock_markets(returns=True, as_frame=True)


@pytest.fixture
def mixed():
    return workloads.mixture(1500, 6)[0]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """The command on a file with this content: its status, its output, and its notes."""
    monkeypatch.chdir(tmp_path)

    def run(content, *options):
        Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return main(["in.csv", *options]), *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
