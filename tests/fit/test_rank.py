"""`rank=` and `holdout`, against plain NumPy."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh

import foreca
from foreca.datasets import make_mixture

from ..helpers import (
    assert_same_fit,
    assert_same_up_to_sign,
    assert_white,
    omega_of_power,
    peak_bytes,
    welch_power,
)
from ..recipes import alarms, panels
from ..recipes.panels import late_r2, principal_loadings, weak_factors

WELCH = {"method": "welch", "nperseg": 16}
WIDE, TALL = weak_factors(0, 120)[0], weak_factors(1, 400, 30)[0]
both_shapes = pytest.mark.parametrize("x", [WIDE, TALL], ids=["wide", "tall"])


@both_shapes
@pytest.mark.parametrize(
    "control", ["mvspec", "welch", "wosa", "multitaper", "pspectrum", {"spans": 3}]
)
def test_a_rank_is_the_fit_of_the_leading_principal_components(x, control):
    fit = foreca.foreca(x, 2, rank=6, spectrum_control=control)
    reduced = foreca.foreca(x @ principal_loadings(x)[:, :6], 2, spectrum_control=control)
    assert fit.rank == 6
    assert "rank 6," in str(fit)
    assert "rows per series" not in str(fit)
    if control != "pspectrum":  # whose optimum is approximate, and depends on the starts
        assert_same_up_to_sign(fit.scores, reduced.scores, atol=1e-4)
    assert_white(fit.scores)
    assert_allclose((x - fit.center) @ fit.loadings, fit.scores, atol=1e-10)
    assert_allclose(fit.omega, foreca.omega(fit.scores, control))
    assert_allclose(fit.omega_orig, foreca.omega(x, control))
    assert_allclose(fit.whitening @ fit.weightvectors, fit.loadings, rtol=1e-7)


@both_shapes
def test_inverse_transform_is_still_the_regression(x):
    model = foreca.ForeCA(3, rank=8).fit(x)
    slopes = np.linalg.lstsq(model.transform(x), x - model.mean_, rcond=None)[0]
    assert_allclose(model.mixing_, slopes.T, rtol=1e-6)


def test_the_full_rank_is_the_fit_without_one(returns):
    assert_array_equal(foreca.foreca(returns, rank=4).loadings, foreca.foreca(returns).loadings)
    with pytest.warns(UserWarning, match="4 of 6"):
        assert foreca.foreca(returns[:, [0, 1, 2, 3, 0, 1]], rank=5).rank == 4


@both_shapes
def test_a_number_works_with_streams_dask_trials_and_gaps(x):
    def fit(data, **options):
        return foreca.foreca(data, 3, rank=6, spectrum_control=WELCH, **options)

    whole, stream = fit(x), foreca.ForeCA(3, rank=6, nperseg=16)
    for chunk in np.array_split(x, 7):
        stream.partial_fit(chunk)
    assert_allclose(
        stream.components_.T * x.std(0)[:, None], whole.loadings * x.std(0)[:, None], atol=1e-5
    )
    lazy = fit(da.from_array(x, (50, 20)))
    assert_same_fit(lazy, whole)
    assert_allclose(lazy.omega_orig, whole.omega_orig)

    gappy = x.copy()
    gappy[60, 3] = np.nan
    trials = fit([x[:60], x[61:]])
    with pytest.warns(UserWarning, match="1 incomplete row"):
        assert_same_fit(fit(gappy, nan_policy="omit"), trials)
    assert_allclose(trials.omega_orig, omega_of_power(welch_power([x[:60], x[61:]], 16)))


def test_wide_data_build_nothing_square():
    x = np.random.default_rng(0).standard_normal((60, 6000))  # a square is 100 times as large

    def refuse():
        with pytest.raises(ValueError, match='rank="auto"'):
            foreca.foreca(x)

    for call in (
        lambda: str(foreca.foreca(x, rank=5).summary()),
        lambda: foreca.ForeCA(2, rank="auto").fit([x[:30], x[30:]]),
        lambda: foreca.ForeCA(2, rank=5, nperseg=4).partial_fit(x).components_,
        lambda: foreca.ForeCA(2, rank=5).fit(da.from_array(x, (20, 6000))),
        lambda: foreca.significance(x, rank=5, n_surrogates=19),
        lambda: foreca.holdout(x),
        refuse,
    ):
        assert peak_bytes(call) < 20 * x.nbytes


@pytest.mark.parametrize("control", ["welch", "mvspec", "wosa"])
def test_auto_is_repeatable_and_is_the_fit_at_its_choice(control):
    fit = foreca.foreca(WIDE, 3, rank="auto", spectrum_control=control)
    curve, best = fit.rank_curve, fit.rank_curve.r2.argmax()
    assert curve.ranks.tolist() == [3, 5, 8, 12, 20, 32]
    assert fit.rank == curve.ranks[curve.r2 >= curve.r2[best] - curve.standard_error[best]][0] == 8
    assert "rank 8 (cross-validated)" in str(fit)
    again = foreca.foreca(WIDE, 3, rank=8, spectrum_control=fit.spectrum_control)
    assert_array_equal(again.loadings, fit.loadings)
    assert again.rank_curve is None
    assert_array_equal(pickle.loads(pickle.dumps(fit)).rank_curve.r2, curve.r2)


@pytest.mark.parametrize("control", ["pspectrum", {"smoothing": True}])
def test_auto_works_with_the_estimators_that_adapt(returns, control):
    fit = foreca.foreca(returns[:100], 1, rank="auto", spectrum_control=control)
    assert_allclose(fit.omega, foreca.omega(fit.scores, control))
    assert fit.rank_curve.ranks.tolist() == [3, 4]


def test_the_curve_is_the_score_of_fits_without_each_block():
    curve = foreca.foreca(WIDE, 3, rank="auto", spectrum_control=WELCH).rank_curve
    scores = []
    for first in range(0, 120, 24):
        sides = [side for side in (WIDE[:first], WIDE[first + 24 :]) if len(side)]
        fit = foreca.foreca(sides, 3, rank=8, spectrum_control=WELCH)
        for y in fit.transform(WIDE).T:
            # Zeros between the sides keep any lag from spanning the block.
            covariance = np.correlate(
                *[np.r_[y[:first], np.zeros(24), y[first + 24 :]]] * 2, "full"
            )
            slopes = panels.least_aic(covariance[119:] / 96, 96)
            errors = np.convolve(y, np.r_[1, -slopes])[first : first + 24]
            scores.append(1 - errors @ errors / np.sum(y[first : first + 24] ** 2))
    by_fold = np.reshape(scores, (5, 3)).mean(axis=1)
    assert curve.nperseg == 16
    assert curve.r2[2] == pytest.approx(by_fold.mean(), abs=1e-3)
    assert curve.standard_error[2] == pytest.approx(by_fold.std(ddof=1) / np.sqrt(5), abs=1e-3)


def test_auto_reads_whatever_can_be_read_again(capsys):
    x = make_mixture(30_000, 9)[0]  # long enough that only a part is read
    whole = foreca.ForeCA(2, rank="auto", progress=True).fit(x)
    assert "choosing the rank" in capsys.readouterr().err
    lazy = foreca.ForeCA(2, rank="auto").fit(da.from_array(x, (7000, 9)))
    assert_array_equal(lazy.rank_curve_.r2, whole.rank_curve_.r2)
    assert foreca.ForeCA(3, rank="auto").fit(WIDE.reshape(3, 40, -1)).rank_ == 8
    with pytest.raises(ValueError, match="partial_fit keeps none"):
        foreca.ForeCA(rank="auto", nperseg=8).partial_fit(x)
    x[100, 2] = np.nan
    with pytest.raises(ValueError, match="row 100, column 2"):
        foreca.ForeCA(2, rank="auto").fit(da.from_array(x, (7000, 9)))


def test_auto_finds_weak_factors_under_strong_ones(seeds):
    assert np.mean([panels.factor_correlations(one) for one in seeds(5)]) > 0.95


@pytest.mark.parametrize(
    ("rank", "message"),
    [
        (1, "from 2.*to 300"),
        (301, "from 2.*to 300"),
        (119, 'too few rows.*rank="auto"'),
        ("all", "'auto'"),
    ],
)
def test_a_rank_that_cannot_work_says_why(rank, message):
    with pytest.raises(ValueError, match=message):
        foreca.foreca(WIDE, 2, rank=rank)


def test_few_rows_without_a_rank_get_a_caution():
    assert 'rank="auto"' in str(foreca.foreca(TALL))


@pytest.mark.parametrize("rank", [8, "auto"])
def test_significance_counts_the_factors_of_a_wide_panel(rank):
    test = foreca.significance(WIDE, rank=rank, n_surrogates=39, spectrum_control="welch")
    assert (test.n_forecastable, test.rank) == (3, 8)
    assert_array_equal(test.p_values, (1 + (test.noise_omega >= test.omega[:, None]).sum(1)) / 40)
    assert_white(np.hstack([test.scores, test.noise_scores]))
    model = foreca.ForeCA("auto", rank=rank, n_surrogates=39).fit(WIDE)
    assert_same_up_to_sign(model.transform(WIDE), test.scores, atol=1e-4)


def test_wide_noise_fools_neither_the_test_nor_the_holdout(seeds):
    alarmed, r2 = np.transpose([alarms.wide_noise("GARCH", one, 19) for one in seeds(20)])
    assert alarmed.sum() <= 4  # 5 or more in 20 would happen once in 400 at a true rate of 5%
    assert r2.mean() < 0


@both_shapes
def test_holdout_scores_are_those_of_the_yardstick(x):
    check, n = foreca.holdout(x), panels.n_early(x)
    early = x[:n]
    assert (check.n_train, check.n_test) == (n, len(x) - n)
    assert_allclose(check.loadings, foreca.ForeCA(3, rank="auto").fit(early).components_.T)
    assert_allclose(check.r2, late_r2(x @ check.loadings, n))
    principal = x @ principal_loadings(early)[:, : check.rank_sfa]
    assert_allclose(check.r2_pca, late_r2(principal[:, :3], n))
    slowest = eigh(np.cov(np.diff(principal[:n], axis=0).T), np.cov(principal[:n].T))[1]
    assert_allclose(check.r2_sfa, late_r2(principal @ slowest[:, :3], n))
    best = [int(name.split()[1]) - 1 for name in check.best_series]
    assert_allclose(check.r2_series, late_r2(x[:, best], n))
    assert "Every component holds up" in str(check)
    assert "better than PCA" in str(check)


def test_nothing_of_the_late_rows_reaches_the_choices():
    changed = WIDE.copy()
    changed[84:] = 1e4 * np.random.default_rng(0).standard_normal((36, 300)).cumsum(axis=0) + 1e6
    first, second = foreca.holdout(WIDE), foreca.holdout(changed)
    assert_array_equal(first.loadings, second.loadings)
    assert_array_equal(first.rank_curve.r2, second.rank_curve.r2)
    assert (first.rank_sfa, first.best_series) == (second.rank_sfa, second.best_series)
    assert np.abs(first.r2 - second.r2).min() > 0.01


def test_holdout_picks_the_series_that_were_best_early_and_keeps_labels():
    x, sources = make_mixture(600, 6)
    frame = pd.DataFrame(np.random.default_rng(1).standard_normal((600, 4)), columns=list("abcd"))
    frame.loc[:419, "b"], frame.loc[420:, "d"] = sources[:420, 0], sources[420:, 0]
    check = foreca.holdout(frame, 1, rank=None)
    assert list(check.r2_series.index) == ["b"]
    assert "No component holds up" in str(check)
    x[100] = np.nan
    with pytest.warns(UserWarning, match="1 incomplete row"):
        assert foreca.holdout(x, nan_policy="omit").r2[0] > 0.7
    with pytest.raises(ValueError, match="leaves 599 to fit and 1 to test"):
        foreca.holdout(frame, test_share=0.001)


def test_to_fail_less_than_a_rival_is_no_lead():
    check = foreca.holdout(np.random.default_rng(0).standard_normal((200, 5)))
    assert 0 > check.r2.mean() > check.r2_series.mean() + 0.02
    assert "better than" not in str(check)
    assert "-0.00" not in str(check)


def test_the_plots_draw_the_scores():
    check = foreca.holdout(WIDE)
    heights = [[bar.get_height() for bar in bars] for bars in check.plot().containers]
    assert_allclose(heights, [check.r2, check.r2_pca, check.r2_sfa, check.r2_series])
    line, chosen = foreca.plot.rank_curve(check).lines
    assert_allclose(line.get_xydata(), np.c_[check.rank_curve.ranks, check.rank_curve.r2])
    assert chosen.get_xdata() == [check.rank]


def test_the_twelve_panels(data_folder):
    checks = [foreca.holdout(panels.panel(name)) for name in panels.PANELS]
    ours, pca = np.mean([[check.r2, check.r2_pca] for check in checks], axis=2).T
    assert ours.mean() > 0.62
    assert (ours - pca).min() > -0.05


@pytest.mark.parametrize("policy", ["fill", "omit"])
def test_an_empty_series_does_not_change_the_curve(policy):
    masked = np.insert(WIDE, [0, 7], np.nan, axis=1)
    with pytest.warns(foreca.DataWarning, match="missing throughout"):
        fit = foreca.foreca(masked, 3, rank="auto", spectrum_control=WELCH, nan_policy=policy)
    plain = foreca.foreca(WIDE, 3, rank="auto", spectrum_control=WELCH)
    assert_allclose(fit.rank_curve.r2, plain.rank_curve.r2, atol=1e-4)
