"""How often each operation reads a Dask array, and that it agrees with the array in memory."""

from collections import Counter

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose

import foreca
from foreca.datasets import make_mixture

from .helpers import ljung_box_p, local_cluster, peak_bytes

pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit'")
READS = Counter()


def read(chunk, block_id):
    READS[block_id] += 1
    return chunk


def counting(x):
    return da.from_array(x, (13_000, 3)).map_blocks(read, meta=np.empty((0, 0)))


def fit(x, **options):
    return foreca.foreca(x, 4, spectrum_control="welch", **options)


@pytest.mark.parametrize("policy", ["raise", "omit"])
def test_no_operation_takes_more_than_three_passes(policy):
    x, options = make_mixture(60_000, 6)[0] + 1e6, {"nan_policy": policy}
    if policy == "omit":
        x[[5000, 12_999, 26_003, 39_000], [0, 1, 1, 4]] = np.nan
    lazy, eager = counting(x), fit(x, **options)
    found, model = fit(lazy, **options), foreca.ForeCA(2, **options).fit(x)
    scans = policy == "omit"
    for most, call, wanted in (
        (1, lambda: found.summary().p_value_orig, eager.summary().p_value_orig),
        (1 + scans, lambda: fit(lazy, **options).omega, eager.omega),
        (2 + scans, lambda: fit(lazy, rank="auto", **options).rank, None),
        (
            1 + 2 * scans,
            lambda: foreca.omega(lazy, "welch", **options),
            foreca.omega(x, "welch", **options),
        ),
        (1 + scans, lambda: model.score(lazy), model.score(x)),
        (1 + scans, lambda: found.transform(lazy).compute(), found.transform(x)),
        (1, lambda: found.forecast(2).mean, None),
        (3, found.plot, None),
        (1, found.biplot, None),
        (3, lambda: foreca.plot.components(found), None),
        (2, lambda: foreca.plot.acf(found), None),
    ):
        READS.clear()
        value = call()
        assert 1 <= max(READS.values()) <= most
        if wanted is not None:
            assert_allclose(value, wanted, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("chunks", [7, 100, 1500])
def test_the_ljung_box_test_spans_chunks_but_not_gaps(chunks):
    x = np.random.default_rng(0).standard_normal((300, 4)) + 1e4
    x[[100, 203]] = np.nan
    found = fit(da.from_array(x, (chunks, 4)), nan_policy="omit").summary(12)
    expected = ljung_box_p([x[:100], x[101:203], x[204:]], 12)
    assert_allclose(found.p_value_orig, expected, rtol=1e-8)


@pytest.mark.parametrize(("bad", "name"), [(np.nan, "NaN"), (np.inf, "infinity")])
def test_transform_refuses_what_it_refuses_of_an_array(mixed, bad, name):
    found, model = fit(mixed), foreca.ForeCA(6).fit(mixed)
    mixed[1234, 5] = bad
    for transform in (found.transform, model.transform, model.inverse_transform):
        with pytest.raises(ValueError, match=f"{name}.* row 1234, column 5"):
            transform(da.from_array(mixed, (500, 2))).compute()


@pytest.mark.cluster
def test_a_progress_bar_keeps_to_the_scheduler_that_was_chosen(mixed, capsys):
    graphs = []

    def own(graph, keys, **options):
        graphs.append(graph)
        return dask.get(graph, keys, **options)

    with (
        local_cluster(n_workers=1, processes=False) as cluster,
        Client(cluster),
        dask.config.set(scheduler=own),
    ):
        fit(da.from_array(mixed, (500, 6)), progress=True)
    assert len(graphs) == 1
    assert "reading" in capsys.readouterr().err


@pytest.mark.parametrize("form", [list, lambda x: da.from_array(x[0], (40, 3000))])
def test_omega_of_wide_data_builds_no_square_matrix(form):
    x = np.random.default_rng(0).standard_normal((2, 80, 3000))
    assert peak_bytes(lambda: foreca.omega(form(x), "welch", nperseg=8)) < 8 * 3000**2 / 2
