"""Plain NumPy statements that the package is tested against."""

import tracemalloc

import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter, welch
from scipy.stats import chi2


def omega_of_power(power, prior_weight=1e-3):
    p = (1 - prior_weight) * power / (2 * power.sum(axis=0)) + prior_weight / (2 * len(power))
    return 100 * (1 + 2 * (p * np.log(p)).sum(axis=0) / np.log(2 * len(power)))


def periodogram_omega(series):
    return omega_of_power(np.abs(np.fft.rfft(series - series.mean(axis=0), axis=0)[1:]) ** 2)


def local_cluster(**options):
    """On the loopback interface alone."""
    from distributed import LocalCluster

    return LocalCluster(
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **options,
    )


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def welch_power(stretches, nperseg):
    """SciPy's estimate, over all the segments of stretches that share one mean."""
    mean, total = np.concatenate(stretches).mean(axis=0), 0
    for x in stretches:
        if len(x) >= nperseg:
            options = {"detrend": False, "return_onesided": False, "axis": 0}
            power = welch(x - mean, nperseg=nperseg, **options)[1]
            total = total + power[1 : nperseg // 2 + 1] * (len(x) // (nperseg // 2) - 1)
    return total


def assert_same_up_to_sign(actual, desired, atol):
    """Column by column."""
    actual, desired = np.asarray(actual), np.asarray(desired)
    assert_allclose(actual * np.sign((actual * desired).sum(axis=0)), desired, rtol=0, atol=atol)


def assert_white(scores, atol=1e-10):
    scores = np.asarray(scores)
    assert_allclose(scores.mean(axis=0), 0, atol=atol)
    assert_allclose(np.atleast_2d(np.cov(scores.T)), np.eye(scores.shape[1]), rtol=0, atol=atol)


def assert_same_fit(actual, desired):
    assert_allclose(actual.omega, desired.omega, rtol=0, atol=1e-7)
    size = np.abs(np.asarray(desired.loadings)).max(axis=1, keepdims=True)
    assert_allclose(actual.loadings / size, desired.loadings / size, rtol=0, atol=1e-4)


def sea_field():
    """300 months on a 4 x 5 grid with four land cells: a yearly cycle, a slow source, and noise."""
    import pandas as pd
    import xarray as xr

    rng = np.random.default_rng(0)
    sources = [np.sin(np.arange(300) * np.pi / 6), lfilter([0.4], [1, -0.9], rng.normal(size=300))]
    values = (
        280 + np.transpose(sources) @ rng.normal(size=(2, 20)) + 0.3 * rng.normal(size=(300, 20))
    )
    values[:, [3, 8, 9, 19]] = np.nan
    coords = {
        "time": pd.date_range("1990", periods=300, freq="MS"),
        "lat": ("lat", [-30.0, 0, 30, 60], {"units": "degrees_north"}),
        "lon": np.arange(5) * 20.0,
        "depth": 5,
    }
    return xr.DataArray(values.reshape(300, 4, 5), coords, list(coords)[:3], "sst", {"units": "K"})


def ljung_box_p(stretches, lags):
    """Of each column. The stretches share one mean, and no pair of rows spans two of them."""
    x = np.concatenate(stretches)
    ds, count, statistic = [s - x.mean(axis=0) for s in stretches], len(x), 0
    for k in range(1, lags + 1):
        products = sum((d[k:] * d[:-k]).sum(axis=0) for d in ds)
        statistic += (products / (count * x.var(axis=0))) ** 2 / (count - k * len(ds))
    return chi2.sf(count * (count + 2) * statistic, lags)
