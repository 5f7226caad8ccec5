"""The fixtures import what they need: the process that deals out the tests loads this file too."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each collection would walk through all the libraries that the tests import
    gc.set_threshold(20_000)


@pytest.fixture(params=range(int(os.environ.get("FORECA_SEEDS", 1))), ids="swept{}".format)
def seed(request):
    """For every test that rests on chance. `FORECA_SEEDS=20 make test ARGS="-k swept"` tries 20."""
    return request.param


@pytest.fixture
def seeds(seed):
    """A function that gives so many seeds, none of which another `seed` gives."""
    return lambda count: range(10_000 * seed, 10_000 * seed + count)


@pytest.fixture
def rng(seed):
    import numpy as np

    return np.random.default_rng(seed)


@pytest.fixture(scope="session")
def data_folder():
    from .recipes.local_data import DATA

    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("FORECA_NO_SKIPS") else pytest.skip
        stop(f"needs data that cannot be shipped: set FORECA_TEST_DATA (not at {DATA})")
    return DATA


@pytest.fixture
def returns():
    from foreca.datasets import load_eu_stock_markets

    return load_eu_stock_markets(returns=True)


@pytest.fixture
def frame():
    from foreca.datasets import load_eu_stock_markets

    return load_eu_stock_markets(returns=True, as_frame=True)


@pytest.fixture
def mixed():
    from foreca.datasets import make_mixture

    return make_mixture(1500, 6)[0]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """The command on a file with this content: its status, its output, and its notes."""
    from foreca._cli import main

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
