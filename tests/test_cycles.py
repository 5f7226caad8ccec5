"""`cycles`: what it finds, what it must not find, and how its options work together."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, optimize, signal

import foreca
from foreca._cli.command import main
from foreca._cycles.background import Background
from foreca._cycles.cosine_basis import CosineBasis
from foreca._cycles.scan import Scan

from .recipes import backgrounds
from .recipes.backgrounds import WITH_CYCLE, WITHOUT_CYCLE, filtered, sine
from .recipes.panels import panel

TIMES = np.arange(600)[:, None]
LEADS = np.array([0, 1.0, -2.0, 0])
SIZES = np.array([3, 2, 1.5, 0])
NOISE = filtered(np.random.default_rng(0), [0.6], [1, -0.8], 600, 4)
X = NOISE + SIZES * np.cos(2 * np.pi * TIMES / 17.3 + LEADS)
FRAME = pd.DataFrame(X, pd.date_range("2020", periods=600, name="day"), list("abcd"))


def count_cycles(make, seeds):
    tables = (make(np.random.default_rng(seed)) for seed in seeds)
    return np.array([len(foreca.cycles(x, n_surrogates=59, n_jobs=1)) for x in tables])


def test_a_sine_has_its_period_shares_phases_and_amplitude():
    found = foreca.cycles(X)
    assert_allclose(found.periods, [17.3], rtol=2e-3)
    assert_allclose(found.p_values, [1 / 200])
    assert_allclose(found.cycle_shares[:, 0], SIZES**2 / 2 / X.var(axis=0), atol=0.08)
    assert_allclose(found.phases[:3, 0], LEADS[:3], atol=0.2)
    assert_allclose(found.amplitudes.mean(), 3, rtol=0.1)
    assert found.bands[0, 0] < found.frequencies[0] < found.bands[0, 1]

    (fit,) = found.fits  # a wave that travels is one cycle, with two components
    assert_allclose(fit.periods, [17.3, 17.3], rtol=0.02)
    assert_allclose(fit.spectrum_control.band, found.bands[0])


def test_the_amplitude_follows_a_cycle_that_starts_late():
    found = foreca.cycles(NOISE + (TIMES >= 300) * SIZES * np.cos(2 * np.pi * TIMES / 9))
    assert found.amplitudes[:250, 0].mean() < 0.5
    assert_allclose(found.amplitudes[350:, 0].mean(), 3, rtol=0.15)


@pytest.mark.filterwarnings("ignore::foreca.DataWarning")
@pytest.mark.parametrize("name", WITHOUT_CYCLE)
def test_red_noise_is_seldom_given_a_cycle(name):
    # At a level of 5%, more than 3 of 12 has a chance of 0.2%.
    assert np.count_nonzero(count_cycles(WITHOUT_CYCLE[name], range(12))) <= 3


@pytest.mark.parametrize("name", list(WITH_CYCLE)[1:])
def test_a_weak_cycle_is_found(name):
    assert np.count_nonzero(count_cycles(WITH_CYCLE[name], range(12))) >= 9


@pytest.mark.parametrize("period", [17.3, 70])
def test_a_very_strong_sine_is_one_cycle(period):
    def make(rng):
        return WITHOUT_CYCLE["AR(1), mixed"](rng) + 100 * sine(rng, period=period) * rng.random(8)

    counts = count_cycles(make, range(12))
    assert counts.min() == 1
    assert np.count_nonzero(counts > 1) <= 3


def test_harmonics_are_marked_and_another_cycle_is_not():
    pulses = (TIMES % 20 < 5) * [4, 2, 0, 0]
    found = foreca.cycles(NOISE + pulses + np.cos(2 * np.pi * TIMES / 7.7) * [0, 0, 1, 1])
    roles = dict(zip(found.periods.round(1), found.harmonic_of, strict=True))
    assert roles[20] == roles[7.7] == -1
    assert found.periods[roles[10]].round(1) == found.periods[roles[6.7]].round(1) == 20
    assert "harmonic 3 of" in str(found)


def test_an_alternation_is_a_cycle_of_two_rows():
    found = foreca.cycles(NOISE + (-1.0) ** TIMES)
    assert_allclose(found.periods, [2], rtol=1e-3)
    assert_allclose(np.median(found.amplitudes), 1, rtol=0.1)


def test_no_cycle_is_a_whole_answer():
    found = foreca.cycles(pd.DataFrame(NOISE))
    assert not found
    assert str(found).startswith("No cycle stands out")
    assert found.amplitudes.shape == (600, 0)
    assert found.cycle_shares.shape == (4, 0)
    assert (found.fits, len(found.to_frame()), len(found.plot().axes)) == ([], 0, 1)


@pytest.mark.parametrize(("name", "year"), [("chickenpox", 52.18), ("tourism", 12)])
def test_real_panels_have_their_year(name, year):
    assert_allclose(np.asarray(foreca.cycles(panel(name)).periods)[0], year, rtol=0.01)


def test_stock_prices_have_no_cycle():
    assert not foreca.cycles(np.log(foreca.datasets.load_eu_stock_markets(returns=False)))


def with_holes(x, share=0.1):
    return np.where(np.random.default_rng(1).random(x.shape) < share, np.nan, x)


def with_outage(x):
    return np.where((TIMES > 200) & (TIMES < 380), np.nan, x)


WIDE = X @ np.random.default_rng(2).standard_normal((4, 900))
WIDE += np.random.default_rng(3).standard_normal(WIDE.shape)
CASES = {
    "one series": (X[:, 0], {}),
    "trials": (X.reshape(4, 150, 4), {}),
    "unequal trials": ([X[:130], X[130:400], X[400:]], {}),
    "filled": (with_holes(X), {"nan_policy": "fill"}),
    "omitted": (with_holes(X, 0.02), {"nan_policy": "omit"}),
    "an outage, filled": (with_outage(X), {"nan_policy": "fill"}),
    "an outage, omitted": (with_outage(X), {"nan_policy": "omit"}),
    "absent dates": (FRAME.sample(560, random_state=0).sort_index(), {"nan_policy": "fill"}),
    "changes": (X.cumsum(axis=0), {"prepare": "diff"}),
    "changes with gaps": (with_holes(X.cumsum(0), 0.02), {"prepare": "diff", "nan_policy": "fill"}),
    "a band of periods": (FRAME, {"band": ("10d", "30d")}),
    "a rank and weights": (X, {"rank": 2, "series_weights": [1, 1, 1, 0.1]}),
    "wide": (WIDE, {"rank": 6}),
    "an empty series": (np.c_[X, np.full(600, np.nan)], {"nan_policy": "omit"}),
}


@pytest.mark.filterwarnings("ignore::UserWarning")  # of the gaps
@pytest.mark.parametrize("name", CASES)
def test_options_find_the_same_cycle_and_survive_a_pickle(name):
    data, options = CASES[name]
    found = foreca.cycles(data, n_surrogates=39, **options)
    assert_allclose(np.asarray(found.periods)[0], 17.3, rtol=0.02)

    restored = pickle.loads(pickle.dumps(found))
    assert str(restored) == str(found)
    assert_allclose(np.asarray(restored.fits[0].periods)[0], 17.3, rtol=0.06)
    assert len(restored.amplitudes) == len(restored.fits[0].scores)


def test_a_field_with_a_mask_gives_dated_amplitudes_and_maps():
    import xarray as xr

    values = WIDE[:, :30].reshape(600, 5, 6).copy()
    values[:, 0, 0] = np.nan
    field = xr.DataArray(values, {"time": FRAME.index.to_numpy()}, ["time", "lat", "lon"])
    found = foreca.cycles(foreca.TimeSeries(field), rank=6)
    assert "17.3 days" in str(found)
    assert_array_equal(found.amplitudes.time, field.time)
    assert np.isnan(found.cycle_shares[:, 0]).tolist() == [True] + [False] * 29
    assert found.fits[0].to_xarray().patterns.shape[1:] == (5, 6)


def test_fs_sets_the_units_and_a_band_limits_the_search():
    found = foreca.cycles(X, fs=173)
    assert_allclose(found.frequencies, [10], rtol=2e-3)
    assert_allclose(found.fits[0].frequencies[0], 10, rtol=0.02)
    assert not foreca.cycles(X, fs=173, band=(30, 80))


def test_threads_and_units_change_nothing():
    found = foreca.cycles(X, n_jobs=1)
    assert_array_equal(foreca.cycles(X, n_jobs=2).amplitudes, found.amplitudes)
    assert_allclose(foreca.cycles(X * [1e-9, 1, 1e9, 5] + 3e-8).periods, found.periods, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::foreca.DataWarning")
@pytest.mark.parametrize("seed", range(6))
def test_waves_without_any_noise_are_found(seed):
    phases = 3 * np.random.default_rng(seed).random(9)
    x = np.cos(2 * np.pi * TIMES[:200] / (11.3 + seed) + phases) ** 5
    assert np.isclose(foreca.cycles(x, n_surrogates=19).periods, 11.3 + seed, 0.01).any()


def test_a_search_that_is_cut_short_says_so():
    found = foreca.cycles(NOISE + 4 * (TIMES % 20 < 5), max_cycles=2)
    assert (len(found), found.is_complete) == (2, False)
    assert "there may be more" in str(found)


def test_gaps_that_recur_make_no_cycle():
    slow = NOISE + 20 * np.sin(TIMES / 150)
    is_weekend = TIMES % 7 >= 5
    with pytest.warns(foreca.DataWarning, match="recur every 7 rows"):
        assert not foreca.cycles(np.where(is_weekend, np.nan, slow), nan_policy="fill")
    with pytest.raises(ValueError, match="gaps in column 0 recur every 7 rows"):
        foreca.cycles(np.where(is_weekend & (SIZES == 3), np.nan, slow), nan_policy="fill")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X[:20], {}, "too few rows"),
        (X, {"alpha": 2}, "alpha"),
        (X, {"max_cycles": 0}, "max_cycles"),
        (X[:30], {"rank": 4}, "at most 3, one for every 10 rows"),
        (X, {"band": (0, 0.002)}, "slower than 200 rows"),
        ([X[k : k + 100] for k in range(0, 500, 50)], {}, "trials overlap"),
    ],
)
def test_what_cannot_be_searched_is_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        foreca.cycles(data, **options)


def test_the_plot_labels_the_cycle_where_it_crosses_the_threshold():
    (ax,) = foreca.cycles(FRAME).plot().axes
    spectrum, _, threshold, mark = ax.lines
    crossings = spectrum.get_xdata()[spectrum.get_ydata() > threshold.get_ydata()]
    assert crossings.min() < 17.3 < crossings.max()
    assert_allclose(mark.get_xdata(), 17.3, rtol=0.01)
    assert ([text.get_text() for text in ax.texts], ax.get_xlabel()) == (
        ["17.3 days"],
        "period (days)",
    )


def test_the_command_gives_the_library_s_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FRAME.rename(columns={"a": "<b>"}).to_csv("plant.csv")
    flags = ["--json", "--amplitudes", "sizes.csv", "--report", "page.html", "--plot", "plot.png"]
    assert main(["cycles", "plant.csv", "--time", "day", *flags]) == 0
    printed, found = capsys.readouterr(), foreca.cycles(FRAME)
    assert printed.err == ""
    assert_allclose(json.loads(printed.out)["periods"], found.periods)
    assert_allclose(pd.read_csv("sizes.csv", index_col="day"), found.amplitudes, rtol=1e-4)
    assert "&lt;b&gt;" in (tmp_path / "page.html").read_text("utf-8")

    assert main(["cycles", "plant.csv", "--amplitudes", "plant.csv"]) == 1
    FRAME.to_csv("cycles")  # a file of that name is still fitted
    assert main(["cycles", "--components", "1"]) == 0
    assert "ForeCA: 1 component" in capsys.readouterr().out


def test_the_background_reaches_the_likelihood_of_a_general_optimiser():
    basis = CosineBasis([600])
    terms = basis.transform(NOISE[:, :2])
    shapes = np.array([np.ones(599), 0.01 / (0.01 + np.sin(np.pi * basis.frequencies) ** 2)])

    def deviance(factors):
        factors = factors.reshape(2, 2, 2)
        covariances = np.einsum("kj,kab,kcb->jac", shapes, factors, factors)
        squares = np.einsum("ja,jab,jb", terms, np.linalg.inv(covariances), terms)
        return np.linalg.slogdet(covariances)[1].sum() + squares

    guess = Background.start([shapes], 2)
    fitted = guess.fit(terms, np.ones(599, bool))
    assert deviance(fitted.factors) < optimize.minimize(deviance, guess.factors.ravel()).fun + 1
    assert_allclose(np.cov(fitted.flatten(terms).T), np.eye(2), atol=0.03)


def test_the_scan_finds_the_greatest_singular_value_of_each_width():
    rows = backgrounds.white(np.random.default_rng(4), 600, 4)
    rows[:, 1] += signal.lfilter([0.2], [1, -1.6, 0.94], rows[::-1, 0])
    terms = fft.dct(rows, axis=0, norm="ortho")[1:]
    scan = Scan(CosineBasis([600]), 0, 0.5)
    powers, _ = scan.greatest_powers(rows[None], terms[None])
    for size, power in zip(scan.sizes[1:], powers[0, 1:], strict=True):
        windows = [
            terms[start : start + size] for start in range(599 - size, size // 2 - 1, -size // 3)
        ]
        assert_allclose(power, max(np.linalg.norm(window, 2) ** 2 for window in windows))


def test_the_rank_stays_where_the_p_values_hold():
    x = np.random.default_rng(0).standard_normal((300, 40))
    assert foreca.cycles(x).rank == 19
    with pytest.warns(foreca.DataWarning, match="rank=30 is high for 300 rows.*rank=19 or less"):
        foreca.cycles(x, rank=30, max_cycles=1)
