import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import foreca
from foreca.datasets import make_mixture

from ..helpers import peak_bytes
from ..optional import pl
from ..recipes.workloads import local

X = make_mixture(700, 6)[0]
HOLED = np.where(np.random.default_rng(0).random(X.shape) < 0.03, np.nan, X)
OUTAGES = np.where((np.arange(700) % 130 == 77)[:, None] & (np.arange(6) == 2), np.nan, X)
SETTINGS = {
    "plain": (X, {}),
    "periodogram": (X, {"spectrum_control": "mvspec"}),
    "spans": (X, {"spectrum_control": "mvspec", "spans": 5}),
    "EM": (X, {"algorithm_control": {"type": "EM", "tol": 1e-12, "max_iter": 500}}),
    "rank": (X, {"rank": 4}),
    "auto": (X, {"rank": "auto"}),
    "band": (X, {"fs": 10, "band": (0.5, 4)}),
    "fill": (HOLED, {"nan_policy": "fill"}),
    "fill, auto, band": (HOLED, {"nan_policy": "fill", "rank": "auto", "band": (0.02, 0.4)}),
    "omit": (OUTAGES, {"nan_policy": "omit", "nperseg": 16}),
}
settings = pytest.mark.parametrize(("x", "options"), SETTINGS.values(), ids=SETTINGS)
pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit' left", "ignore:.*add nothing")


@settings
def test_each_window_is_a_fresh_fit_and_scores_the_rows_after_it(x, options):
    run = foreca.rolling(x, 2, window=300, step=70, **options)
    assert run.last_rows.tolist() == [299, 369, 439, 509, 579, 649]
    assert np.isnan(run.scores[:300]).all()
    for k, end in enumerate(run.last_rows + 1):
        fit = foreca.foreca(x[end - 300 : end], 2, **{"spectrum_control": "welch"} | options)
        order = np.argsort(np.argsort(-run.omega[k]))
        signs = np.sign(np.sum(fit.correlations[:, order] * run.correlations[k], axis=0))
        assert_allclose(run.omega[k], fit.omega[order], atol=1e-6)
        assert_allclose(run.correlations[k], fit.correlations[:, order] * signs, atol=1e-4)
        assert_allclose(run.center[k], fit.center, atol=1e-12)
        later = fit.transform(x[end : end + 70])[:, order] * signs
        assert_allclose(run.scores[end : end + 70], later, atol=1e-3)
        assert run.ranks[k] == fit.rank


@settings
def test_the_future_changes_nothing(x, options):
    other = x.copy()
    other[450:] = 100 + 7 * np.random.default_rng(1).permutation(x[450:].T).T
    one, two = (foreca.rolling(y, 2, window=300, step=50, **options) for y in (x, other))
    assert_array_equal(one.scores[:450], two.scores[:450])
    assert_array_equal(one.loadings[:4], two.loadings[:4])
    assert_array_equal(one.similarity[:4], two.similarity[:4])
    assert np.abs(one.loadings[4] - two.loadings[4]).max() > 1e-3


def test_components_keep_their_place_and_sign_when_their_omegas_cross(rng):
    shocks = rng.standard_normal((3000, 4))
    sources, rising = shocks.copy(), np.linspace(0.6, 0.95, 3000)
    for t in range(1, 3000):
        sources[t, :2] += [rising[t], -rising[-t]] * sources[t - 1, :2]
    run = foreca.rolling(sources @ rng.standard_normal((4, 4)), 2, window=500, step=25)
    assert run.omega[0, 0] > run.omega[0, 1]
    assert run.omega[-1, 0] < run.omega[-1, 1]
    assert np.isnan(run.similarity[0]).all()
    assert run.similarity[1:].min() > 0.98
    likeness = np.corrcoef(run.scores[500:].T, sources[500:, 1::-1].T)[:2, 2:]
    assert np.abs(likeness.diagonal()).min() > 0.9


def test_similarity_is_a_correlation_and_falls_where_a_source_is_replaced(rng):
    x = rng.standard_normal((1600, 4))
    x[:800, 0], x[800:, 1] = (lfilter([0.4], [1, -0.9], x[:800, k]) for k in (0, 1))
    run = foreca.rolling(x, 1, window=400, step=400)
    assert (run.similarity[1:, 0] > 0.8).tolist() == [True, False, True]
    wanted = np.corrcoef((x[800:1200] @ run.loadings[1:3, :, 0].T).T)[0, 1]
    assert run.similarity[2, 0] == pytest.approx(wanted)
    assert str(run).splitlines()[2].split()[-4:] == ["1", f"{wanted:.2f}", "row", "1199"]


def test_the_funds_flip_no_sign(data_folder):
    funds = local("equity_funds", data_folder)
    run = foreca.rolling(funds, 3, window=500, step=21)
    for k in range(1, len(run.omega)):
        rows = funds.to_numpy()[21 * k : 21 * k + 500]
        pairs = np.corrcoef((rows @ run.loadings[k - 1]).T, (rows @ run.loadings[k]).T)[:3, 3:]
        assert_allclose(pairs.diagonal(), run.similarity.iloc[k], atol=1e-9)
        assert pairs.diagonal().min() > 0


def test_labels_dates_threads_and_storing(capsys):
    index = pd.date_range("2020", periods=700, freq="h", tz="Europe/Paris", name="when")
    frame = pd.DataFrame(X, index, [*"abcde", ("f", 1)])
    run = foreca.rolling(frame, 2, window=300, step=3, n_jobs=1, progress=True)
    assert "133/133" in capsys.readouterr().err
    assert run.scores.index.equals(index)
    assert run.omega.index.equals(index[299::3])
    assert list(run.center) == list(frame)
    assert (
        run.to_frame("correlations").loc[(index[302], "c"), "ForeC2"] == run.correlations[1, 2, 1]
    )
    assert "2020-01-" in str(run)
    assert_array_equal(foreca.rolling(X, 2, window=300, step=3, n_jobs=3).scores, run.scores)
    opened = pickle.loads(pickle.dumps(run))
    assert str(opened) == str(run)
    assert opened.to_frame().equals(run.to_frame())
    table = pl.DataFrame({"t": index.tz_convert(None).to_numpy(), "a": X[:, 0], "b": X[:, 1]})
    assert foreca.rolling(table, 1, window=600, step=50).to_frame().index[1] == (599, "b")


def test_wide_windows_are_matched_by_their_correlation_within_the_band():
    """Their factors are many enough for the search to reuse the memory, and fill two stacks."""
    x = foreca.datasets.make_mixture(1300, 30)[0]
    band = (0.0505, 0.4505)
    run = foreca.rolling(x, 2, window=1000, step=15, band=band, spectrum_control="mvspec")
    for k in range(1, len(run.loadings)):
        in_band = np.fft.rfft(x[15 * k : 15 * k + 1000], axis=0)[51:451]
        before, after = (in_band @ run.loadings[each] for each in (k - 1, k))
        norms = np.linalg.norm(before, axis=0) * np.linalg.norm(after, axis=0)
        assert_allclose(run.similarity[k], (before.conj() * after).real.sum(axis=0) / norms)


def test_a_band_of_periods_and_absent_times():
    frame = pd.DataFrame(X, pd.date_range("2020", periods=700, freq="h")).drop_duplicates()
    frame, options = frame.drop(frame.index[[50, 51, 420]]), {"band": ("3h", "30h")}
    run = foreca.rolling(frame, 1, window=400, step=200, nan_policy="fill", **options)
    fit = foreca.foreca(frame.iloc[200:600], 1, nan_policy="fill", **options)
    assert run.omega.iloc[1, 0] == pytest.approx(fit.omega.iloc[0])
    assert "periods of 3 hours to 30 hours" in str(run)


def test_a_window_without_a_fit_is_nan_and_the_others_are_kept():
    x = X.copy()
    x[200:460, 1:] = 1 / 3
    with pytest.warns(foreca.DataWarning) as caught:
        run = foreca.rolling(x, 2, window=100, step=100, nperseg=20)
    assert "2 of 7 windows cannot be fitted" in str(caught[0].message)
    assert "ends at row 299" in str(caught[0].message)
    assert np.isnan(run.omega).all(axis=1).tolist() == [0, 0, 1, 1, 0, 0, 0]
    assert np.flatnonzero(np.isnan(run.scores[100:, 0])).tolist() == list(range(200, 400))
    before, after = (x[400:500] @ run.loadings[k] for k in (1, 4))
    assert_allclose(run.similarity[4], np.corrcoef(before.T, after.T).diagonal(2))
    assert "rank" in run.notes[2]
    assert "Without a fit: 2 windows" in str(run)


@pytest.mark.parametrize("stuck", [0, 1 / 3, X[200:460, 0] * 2, np.diff(np.arange(261) / 7 + 1e4)])
def test_a_column_that_adds_nothing_for_a_while_is_no_component(stuck):
    x = X.copy()
    x[200:460, 3] = stuck
    with pytest.warns(foreca.DataWarning, match="2 of 7 windows drew a note.*row 299.*add nothing"):
        run = foreca.rolling(x, 2, window=100, step=100, nperseg=20)
    assert run.ranks.tolist() == [6, 6, 5, 5, 6, 6, 6]
    with warnings.catch_warnings(action="ignore"):
        fit = foreca.foreca(x[200:300], 2, spectrum_control="welch", nperseg=20)
    assert_allclose(np.sort(run.omega[2]), np.sort(fit.omega))


def test_memory_beyond_the_result_does_not_grow():
    x = np.random.default_rng(0).standard_normal((9000, 4))

    def extra(n_rows):
        return peak_bytes(lambda: foreca.rolling(x[:n_rows], 1, window=1000, step=4, n_jobs=1))

    assert extra(9000) - extra(3000) < 1500 * 400  # a window's rows are 32,000 bytes


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X, {"window": 701}, "window must be at most 700"),
        (X, {"window": 3}, "window must be at least 4"),
        (X, {"window": 100, "step": 0}, "step must be at least 1"),
        (X, {"window": 6}, "too few rows"),
        (X, {"window": 5}, "too few rows.* Lengthen the window$"),
        (X[:600].reshape(100, -1), {"window": 30}, 'rank="auto".* Lengthen the window$'),
        (X[:600].reshape(-1, 100), {"window": 30}, "transpose$"),
        (X, {"window": 100, "nperseg": 200}, "Lower nperseg"),
        (X, {"window": 100, "n_comp": 7}, "n_comp must be from 1 to 6"),
        (HOLED, {"window": 100}, "nan_policy='fill'"),
        ([X, X], {"window": 100}, "one table"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        foreca.rolling(data, **options)


def test_an_error_in_a_users_kernel_comes_through():
    error = ValueError()

    def kernel(frequencies):
        raise error

    with pytest.raises(ValueError, match=r"^$") as caught:
        foreca.rolling(X, window=100, spectrum_control={"method": "welch", "kernel": kernel})
    assert caught.value is error
