"""A large table is whitened by the search itself. That must give the fit of whitened rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca._fit.fitter import Fitter
from foreca._preprocess.sources import RowSource
from foreca.datasets import make_mixture

from ..helpers import assert_white


@pytest.fixture
def deferrals(monkeypatch):
    """Collect an entry for each fit that leaves the whitening to the search."""
    calls = []
    estimate = RowSource.centred_spectrum

    def recording(source, center):
        calls.append(source.n_rows)
        return estimate(source, center)

    monkeypatch.setattr(RowSource, "centred_spectrum", recording)
    return calls


def with_gaps(x):
    gappy = x.copy()
    gappy[[300, 301, 900], 2] = np.nan
    return gappy


CALLS = {
    "periodogram": lambda x: foreca.foreca(x, 3),
    "prime length": lambda x: foreca.foreca(x[:1499], 3),  # two series share each transform
    "welch": lambda x: foreca.foreca(x, 3, spectrum_control="welch"),
    "wosa": lambda x: foreca.foreca(x, 3, spectrum_control="wosa"),
    "multitaper": lambda x: foreca.foreca(x, 3, spectrum_control="multitaper"),
    "EM": lambda x: foreca.foreca(x, 3, {"type": "EM", "tol": 1e-13, "max_iter": 999}),
    "prior": lambda x: foreca.foreca(x, 3, entropy_control={"prior_weight": 0.3}),
    "differences": lambda x: foreca.foreca(x.cumsum(axis=0), 3, prepare="diff"),
    "trials": lambda x: foreca.foreca([x[:700], x[700:]], 3),
    "fill": lambda x: foreca.foreca(with_gaps(x), 3, nan_policy="fill"),
    "omit": lambda x: foreca.foreca(with_gaps(x), 3, nan_policy="omit"),
    "float32": lambda x: foreca.foreca(np.asfortranarray(x, np.float32), 3),
}


@pytest.mark.filterwarnings("ignore:nan_policy='omit'")
@pytest.mark.parametrize("call", CALLS)
def test_it_gives_the_fit_of_whitened_rows(call, deferrals, monkeypatch):
    x = make_mixture(1500, 13)[0] * np.geomspace(1, 100, 13) + 1e4
    fit = CALLS[call](x)
    monkeypatch.setattr(Fitter, "_lets_search_whiten", lambda *_: False)
    wanted = CALLS[call](x)

    assert len(deferrals) == 1
    assert_allclose(fit.omega, wanted.omega, rtol=1e-7)
    assert_allclose(fit.omega_orig, wanted.omega_orig, rtol=1e-10)
    assert_allclose(fit.weightvectors, wanted.weightvectors, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "method"), [((30_000, 20), "welch"), ((40_000, 17), "mvspec"), ((400, 130), "mvspec")]
)
def test_long_and_wide_tables_on_any_number_of_threads(shape, method, deferrals):
    x = make_mixture(*shape)[0]
    fit, threaded = (foreca.foreca(x, 2, spectrum_control=method, n_jobs=n) for n in (1, 2))
    assert len(deferrals) == 2
    assert_array_equal(threaded.loadings, fit.loadings)
    assert_white(fit.scores)
    assert_allclose(fit.omega, foreca.omega(fit.scores, method), rtol=1e-9)
    assert_allclose(fit.omega_orig, foreca.omega(x, method), rtol=1e-9)


@pytest.mark.parametrize("fault", ["huge", "tiny", "unlike scales", "nearly collinear"])
def test_series_that_would_lose_precision_are_whitened_first(fault, deferrals):
    x = make_mixture(1499, 8)[0]
    mixing = np.eye(8) * {"huge": 1e149, "tiny": 1e-149}.get(fault, 1)
    if fault == "unlike scales":
        mixing[0, 0] = 1e12
    if fault == "nearly collinear":
        mixing[:2, 0] = 1e-3, 1

    omega = foreca.foreca(x @ mixing, 3).omega
    assert not deferrals
    assert_allclose(omega, foreca.foreca(x, 3).omega, rtol=1e-8)
    assert deferrals
