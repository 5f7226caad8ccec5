"""`make bench`: each workload beside scikit-learn's FastICA, in pytest-benchmark's tables."""

import pytest
from sklearn.decomposition import FastICA

import foreca
from tests.recipes.workloads import WORKLOADS, workload

pytestmark = pytest.mark.filterwarnings("ignore:FastICA did not converge")


@pytest.mark.parametrize("method", ["FastICA", "mvspec", "welch", "wosa"])
@pytest.mark.parametrize("name", WORKLOADS)
def test_fit(benchmark, name, method):
    try:
        series, n_comp = workload(name)
    except FileNotFoundError as error:
        pytest.skip(f"set FORECA_TEST_DATA: {error}")
    benchmark.group = name
    if method == "FastICA":
        benchmark(lambda: FastICA(n_comp, random_state=0).fit(series))
    else:
        assert benchmark(foreca.foreca, series, n_comp, spectrum_control=method).converged
