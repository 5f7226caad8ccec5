"""What the keywords come to, at every entry point."""

import inspect
import io
import re
import sys

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca.datasets import make_mixture

from ..helpers import periodogram_omega

X = make_mixture(400, 4)[0]
U = foreca.whiten(X).u
GAPPY = np.where(np.arange(400)[:, None] == 200, np.nan, X)
OMEGA_OF = {
    "foreca": lambda x, **options: foreca.foreca(x, **options).omega,
    "significance": lambda x, **options: (
        foreca.significance(x, 1, alpha=0.5, n_surrogates=3, **options).omega
    ),
    "omega": foreca.omega,
    "spectral_entropy": foreca.spectral_entropy,
}
calls = pytest.mark.parametrize("call", OMEGA_OF.values(), ids=OMEGA_OF)


def test_the_periodogram_answers_to_its_own_name():
    assert_allclose(foreca.omega(X, "periodogram"), periodogram_omega(X))
    named = foreca.foreca(X, spectrum_control="periodogram", spans=3, taper=0.1)
    assert_array_equal(named.loadings, foreca.foreca(X, spans=3, taper=0.1).loadings)


@calls
@pytest.mark.parametrize(
    ("setting", "method"),
    [({"nperseg": 32}, "welch"), ({"blocksize": 50}, "wosa"), ({"n_taper": 3}, "multitaper")],
)
def test_a_setting_chooses_the_estimator_that_has_it(call, setting, method):
    wanted = call(X, spectrum_control=method, **setting)
    assert_array_equal(call(X, **setting), wanted)
    assert_array_equal(call(X, spectrum_control=setting), wanted)
    assert_array_equal(call(X, spectrum_control=foreca.SpectrumControl(**setting)), wanted)
    with pytest.raises(ValueError, match=f"is an option of the method '{method}', not 'mvspec'"):
        call(X, spectrum_control="mvspec", **setting)


def test_so_it_does_in_rs_functions():
    assert len(foreca.mvspectrum(X, nperseg=32)) == 16
    assert foreca.one_weightvector(U, nperseg=32).spectrum_control.method == "welch"
    assert foreca.complete_spectrum_control({"nperseg": 32}).method == "welch"
    assert type(foreca.SpectrumControl().method) is str


@calls
@pytest.mark.filterwarnings("ignore:nan_policy='omit'")
@pytest.mark.parametrize(
    ("data", "options"),
    [
        ([X[:150], X[150:]], {}),
        (X.reshape(2, 200, 4), {}),
        (xr.DataArray(X.reshape(2, 200, 4), dims=["trial", "time", "channel"]), {}),
        (GAPPY, {"nan_policy": "omit"}),
    ],
    ids=["list", "stack", "xarray", "gaps"],
)
def test_data_in_pieces_choose_welch(call, data, options):
    assert_array_equal(call(data, **options), call(data, spectrum_control="welch", **options))
    with pytest.raises(ValueError, match="needs the whole series in one piece"):
        call(data, spectrum_control="periodogram", **options)


def test_a_dask_array_chooses_welch():
    lazy = da.from_array(X, (100, 4))
    assert foreca.foreca(lazy).spectrum_control.method == "welch"
    assert_allclose(foreca.omega(lazy), foreca.omega(X, "welch"))


@pytest.mark.filterwarnings("ignore")
def test_what_the_periodogram_can_read_keeps_it():
    with_empty_series = np.c_[X, np.full(400, np.nan)]
    for data in (X, [X], with_empty_series):
        assert foreca.foreca(data, nan_policy="omit").spectrum_control.method == "mvspec"
    late_start = X.copy()
    late_start[:50, 0] = np.nan
    assert_allclose(foreca.omega(late_start, nan_policy="omit")[0], periodogram_omega(X[50:, 0]))


@pytest.mark.parametrize("spectrum", [{"fs": 2}, {}, {"smoothing": False}, None])
def test_a_dict_keeps_the_default_estimator_of_its_function(spectrum):
    wanted = foreca.ForeCA(1).fit(X).omega_
    assert_array_equal(foreca.ForeCA(1, spectrum=spectrum).fit(X).omega_, wanted)
    assert (
        foreca.rolling(X, window=399, spectrum_control=spectrum).spectrum_control.method == "welch"
    )
    assert foreca.foreca(X, spectrum_control=spectrum).spectrum_control.method == "mvspec"


def test_a_dict_with_a_setting_of_the_periodogram_still_gets_that():
    model = foreca.ForeCA(2, spectrum={"spans": 5}).fit(X)
    assert_array_equal(model.omega_, foreca.foreca(X, spans=5).omega)


def test_a_kernel_may_be_any_callable():
    """A polynomial of degree 0 is false, and cannot be hashed."""
    assert_allclose(foreca.foreca(X, kernel=np.poly1d([1.0])).omega, foreca.foreca(X).omega)


@pytest.mark.parametrize(
    "function",
    [
        *(foreca.foreca, foreca.significance, foreca.holdout, foreca.rolling, foreca.bootstrap),
        *(foreca.omega, foreca.spectral_entropy, foreca.mvspectrum, foreca.one_weightvector),
        *(foreca.multiple_weightvectors, foreca.em.one_weightvector),
    ],
    ids=lambda function: function.__name__,
)
def test_a_stray_keyword_is_told_the_functions_own(function):
    own = set(inspect.signature(function).parameters) - {"options"}
    required = {"window": 100} if "window" in own else {}
    with pytest.raises(ValueError, match="unknown keyword 'n_components'") as caught:
        function(U, n_components=2, **required)
    listed = re.search(f"{function.__name__} takes (.*?)\\. ", str(caught.value))[1]
    assert set(listed.split(", ")) == own
    assert ("use n_comp" in str(caught.value)) == ("n_comp" in own)


@pytest.mark.parametrize(
    "function",
    [
        *(foreca.bootstrap, foreca.significance, foreca.holdout, foreca.foreca, foreca.omega),
        *(foreca.screen, foreca.sfa, foreca.ForeCA().fit, lambda x: foreca.rolling(x, window=9)),
    ],
)
def test_a_fit_in_place_of_the_data_is_told_to_pass_the_data(function):
    for result in (foreca.foreca(X), foreca.ForeCA().fit(X)):
        with pytest.raises(TypeError, match="takes the data themselves.*pass the table"):
            function(result)


@pytest.mark.parametrize("stream", [None, "closed"])
def test_progress_without_a_console_runs_without_a_bar(stream, monkeypatch):
    if stream == "closed":
        stream = io.StringIO()
        stream.close()
    wanted = foreca.foreca(X, rank="auto").omega
    monkeypatch.setattr(sys, "stderr", stream)
    assert_array_equal(foreca.foreca(X, rank="auto", progress=True).omega, wanted)
    assert foreca.significance(X, n_surrogates=19, progress=True).n_forecastable > 0
    assert foreca.bootstrap(X, n_resamples=3, progress=True).n_resamples == 3
    assert len(foreca.rolling(X, window=390, progress=True).omega) == 11
    assert len(foreca.screen(X, progress=True).names) == 4
