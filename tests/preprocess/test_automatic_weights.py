"""``series_weights="auto"``: the weights, and the rows from which each analysis takes them."""

import pickle
import warnings

import dask.array as da
import numpy as np
import pytest
from scipy.signal import lfilter

import foreca
from tests.recipes.panels import PANELS, autoregression, late_r2, n_early, panel

WELCH = {"spectrum_control": "welch"}
AUTO = {"series_weights": "auto", **WELCH}


def few_persistent_among_many(seed, n_rows=200, n_series=120):
    """Ten series share a persistent source; the others share five white factors."""
    rng = np.random.default_rng(seed)
    source = lfilter([1], [1, -0.95], rng.standard_normal(n_rows))
    x = rng.standard_normal((n_rows, 5)) @ rng.standard_normal((5, n_series))
    x[:, :10] = source[:, None]
    return x + 0.5 * rng.standard_normal(x.shape), source


def plain_weights(x):
    return np.minimum(weights_of_part(x[: len(x) // 2]), weights_of_part(x[len(x) // 2 :]))


def weights_of_part(x):
    shares = []
    for y in (x - x.mean(axis=0)).T:
        slopes = autoregression(y)
        covariance = np.correlate(y, y, "full")[len(y) - 1 :]
        shares.append(1 - slopes @ covariance[1 : len(slopes) + 1] / covariance[0])
    return 1 / np.clip(shares, 0.01, 1)


@pytest.mark.parametrize("n_series", [30, 300])
def test_the_weights_are_one_over_the_share_that_an_autoregression_leaves(n_series):
    x, _ = few_persistent_among_many(0, n_series=n_series)
    automatic = foreca.foreca(x, 2, rank=4, **AUTO)
    given = foreca.foreca(x, 2, rank=4, series_weights=plain_weights(x), **WELCH)
    np.testing.assert_allclose(automatic.scores, given.scores, atol=1e-6)


def test_they_keep_a_source_that_few_series_hold():
    x, source = few_persistent_among_many(1, n_rows=600)

    def match(**options):
        scores = foreca.foreca(x, 1, rank=3, **options).scores
        return abs(np.corrcoef(scores[:, 0], source)[0, 1])

    assert match(**AUTO) > 0.85 > 0.5 > match(**WELCH)


def test_the_twelve_panels_hold_up_better():
    scores = []
    for x in map(panel, PANELS):
        fit = foreca.foreca(x[: n_early(x)], 3, rank="auto", **AUTO)
        scores.append(late_r2(x @ fit.loadings, n_early(x)).mean())
    assert np.mean(scores) >= 0.655


def test_the_holdout_takes_them_from_the_early_rows():
    x, _ = few_persistent_among_many(2)
    changed = x.copy()
    changed[140:, 50:] = changed[140:, 50:].cumsum(axis=0)
    first, second = (foreca.holdout(table, 2, **AUTO) for table in (x, changed))
    np.testing.assert_array_equal(first.loadings, second.loadings)


def test_each_surrogate_finds_its_own():
    """The data's weights would lead each surrogate to the series that hold the source."""
    x, _ = few_persistent_among_many(1, n_rows=600)
    options = {"rank": 1, "n_surrogates": 19, **WELCH}
    automatic = foreca.significance(x, series_weights="auto", **options)
    given = foreca.significance(x, series_weights=plain_weights(x), **options)
    unweighted = foreca.significance(x, **options)
    np.testing.assert_allclose(automatic.omega, given.omega)

    # Random signs make every series white, so a surrogate's own weights are all but equal.
    def distance(other):
        return np.median(np.abs(automatic.noise_omega - other.noise_omega))

    assert distance(unweighted) < distance(given) / 5


def test_the_p_values_of_noise_are_uniform():
    options = {"rank": 2, "n_surrogates": 19, **AUTO}
    tables = np.random.default_rng(0).standard_normal((40, 60, 8))
    p_values = [foreca.significance(x, 1, **options).p_values[0] for x in tables]
    assert np.mean(p_values) == pytest.approx(0.525, abs=0.12)  # the standard error is 0.046


@pytest.mark.parametrize(
    "options", [{}, {"band": (0, 0.2)}, {"nan_policy": "fill"}, {"nan_policy": "omit"}]
)
def test_the_test_is_of_the_components_of_the_fit(options):
    x, _ = few_persistent_among_many(3, n_series=40)
    if "nan_policy" in options:
        x[[100, 101], [3, 9]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        test = foreca.significance(x, 1, rank=4, n_surrogates=19, **AUTO, **options)
        fit = foreca.foreca(x, 1, rank=4, **AUTO, **options)
    assert test.n_forecastable == 1
    np.testing.assert_allclose(test.omega, fit.omega, rtol=1e-4)


def test_each_window_finds_its_own():
    x, _ = few_persistent_among_many(4, n_series=30)
    windows = foreca.rolling(x, window=120, step=80, n_comp=1, rank=3, **AUTO)
    alone = foreca.foreca(x[80:], 1, rank=3, **AUTO)
    np.testing.assert_allclose(np.asarray(windows.omega)[-1], alone.omega, rtol=1e-6)


def test_a_stored_fit_still_knows_that_they_are_automatic(tmp_path):
    x, _ = few_persistent_among_many(5, n_series=30)
    fit = foreca.foreca(x, 1, rank=3, **AUTO)
    fit.save(tmp_path / "fit.foreca")
    for stored in (foreca.load(tmp_path / "fit.foreca"), pickle.loads(pickle.dumps(fit))):
        assert "<td>automatic</td>" in stored.to_html()


def test_cycles_finds_a_cycle_that_few_of_many_series_hold():
    x, _ = few_persistent_among_many(6, n_rows=60)
    x[:, :6] = np.sin(np.arange(60) * 2 * np.pi / 7)[:, None] + 0.05 * x[:, 6:12]
    found = foreca.cycles(x, series_weights="auto")
    assert found.periods[0] == pytest.approx(7, rel=0.02)
    assert found.cycle_shares[:6, 0].min() > 0.8


def test_the_estimator_agrees_with_the_function():
    x, _ = few_persistent_among_many(7)
    model = foreca.ForeCA(2, rank=4, series_weights="auto").fit(x)
    np.testing.assert_allclose(model.transform(x), foreca.foreca(x, 2, rank=4, **AUTO).scores)


def test_streams_and_dask_arrays_are_refused():
    x, _ = few_persistent_among_many(8, n_series=20)
    with pytest.raises(ValueError, match=r"needs all the rows in memory\. Give the weights"):
        foreca.ForeCA(1, rank=3, nperseg=32, series_weights="auto").partial_fit(x)
    with pytest.raises(ValueError, match="needs all the rows in memory"):
        foreca.foreca(da.from_array(x, (100, -1)), 1, rank=3, **AUTO)


def test_other_text_is_refused_and_a_missing_rank_is_noted():
    x, _ = few_persistent_among_many(9, n_series=8)
    with pytest.raises(ValueError, match="must be 'auto' or a number for each series, not 'area'"):
        foreca.foreca(x, rank=3, series_weights="area")
    with pytest.warns(UserWarning, match="change nothing unless a rank"):
        foreca.foreca(x, series_weights="auto")
