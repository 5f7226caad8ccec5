import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh

import foreca
from foreca.datasets import make_mixture

from ..helpers import ljung_box_p, omega_of_power, periodogram_omega

AWKWARD = ["US$ to A$", "_hidden", r"$\frac$", "a_b"]
PLOTS = {
    "overview": lambda x: foreca.foreca(x, 4).plot(),
    "components": lambda x: foreca.plot.components(foreca.foreca(x, 3)),
    "forecast": lambda x: foreca.foreca(x).forecast(6).plot(),
    "biplot": lambda x: foreca.foreca(x).biplot(),
    "trace": lambda x: foreca.one_weightvector(foreca.whiten(x).u).plot(),
    "spectrum": lambda x: foreca.mvspectrum(x, "welch").plot(),
    "series": lambda x: foreca.plot.series(x.iloc[:, :6], "wosa"),
    "rolling": lambda x: foreca.rolling(x, window=100, step=30).plot(),
    "bootstrap": lambda x: foreca.bootstrap(x, n_resamples=9).plot(),
    "acf": foreca.plot.acf,
    "scree": lambda x: foreca.plot.scree(foreca.foreca(x, 4)),
    "significance": lambda x: foreca.significance(x, n_surrogates=19).plot(),
}


def table(n_series):
    values = make_mixture(400, max(n_series, 5))[0][:, :n_series]
    return pd.DataFrame(values, columns=[*AWKWARD, *(f"S{k}" for k in range(4, n_series))])


def drawn_texts(figure, monkeypatch):
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer).padded(-0.5)
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", record)
    figure.canvas.draw()
    return drawn


@pytest.mark.parametrize("n_series", [4, 48])
@pytest.mark.parametrize("name", PLOTS)
def test_names_show_as_typed_and_no_text_overlaps(name, n_series, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))
    drawn = drawn_texts(PLOTS[name](table(n_series)).figure, monkeypatch)
    boxes = np.array([box.extents for box in drawn.values()])
    begins_before_end = (boxes[:, None, :2] <= boxes[:, 2:]).all(axis=2)
    clashes = np.argwhere(np.triu(begins_before_end & begins_before_end.T, 1))
    assert not np.array(list(drawn))[clashes].tolist()
    if n_series == 4 and name not in ("scree", "significance"):
        for column in AWKWARD:
            assert {text.get_parse_math() for text in drawn if column in text.get_text()} == {False}


def test_plots_of_one_panel_draw_on_the_given_axes(returns):
    fit, axes = foreca.foreca(returns, 3), plt.subplots(5)[1]
    assert fit.biplot((0, 2), axes[0]) is axes[0]
    assert foreca.plot.scree(fit, axes[1]) is axes[1]
    assert foreca.plot.spectrum([1, 2, 3], log=False, ax=axes[2]).get_yscale() == "linear"
    assert foreca.plot.acf(returns[:, 0], 3, axes[3]) is axes[3]
    assert foreca.significance(returns, n_surrogates=19).plot(axes[4]) is axes[4]
    assert len(plt.get_fignums()) == 1


def autocorrelation(x, lags):
    x = x - x.mean()
    return np.array([x[k:] @ x[:-k] for k in range(1, lags + 1)]) / (x @ x)


def heights(ax):
    return [bar.get_height() for bar in ax.patches]


def tick_names(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def assert_draws_acf(ax, x, lags):
    tops = np.array(ax.collections[0].get_segments())[:, 1]
    assert_allclose(tops, np.c_[np.arange(1, lags + 1), autocorrelation(x, lags)], atol=1e-12)
    band = ax.patches[0].get_path().get_extents(ax.patches[0].get_patch_transform()).intervaly
    assert_allclose(band, np.array([-1.96, 1.96]) / np.sqrt(len(x)))


def assert_draws_periodogram(line, x, total=None):
    power = np.abs(np.fft.rfft(x)[1:] / len(x)) ** 2
    assert_allclose(line.get_xdata(), np.fft.rfftfreq(len(x))[1:])
    assert_allclose(line.get_ydata(), power * (total / power.sum() if total else 1))


@pytest.mark.parametrize("options", [{}, {"arrows": "loadings"}])
def test_biplot_numbers(frame, options):
    fit = foreca.foreca(frame * [1, 3, 1, 0.5], 3)
    ax, correlations = fit.biplot((2, 0), **options), np.corrcoef(frame.T, fit.scores.T)[:4, 4:]
    wanted = (fit.loadings.to_numpy() if options else correlations)[:, [2, 0]]
    points, arrows = ax.collections
    assert_allclose(points.get_offsets(), fit.scores.to_numpy()[:, [2, 0]])
    tips = np.c_[arrows.U, arrows.V]
    assert_allclose(tips / np.abs(tips).max(), wanted / np.abs(wanted).max())
    if not options:
        assert_allclose(tips / ax.patches[0].radius, wanted)
    for leader, name in zip(ax.lines, ax.texts, strict=True):
        assert_allclose(leader.get_xydata()[0], tips[list(frame).index(name.get_text())])
        assert leader.get_ydata()[1] == name.get_position()[1]
    omega = periodogram_omega(fit.scores.to_numpy())
    assert ax.get_xlabel() == f"ForeC3 (Omega {omega[2]:.2f}%)"
    assert ax.get_ylabel() == f"ForeC1 (Omega {omega[0]:.2f}%)"


def test_overview_numbers(frame):
    fit = foreca.foreca(frame, 4)
    first, second, *bars = fit.plot(lag=7, alpha=0.2).axes
    assert_allclose(first.collections[0].get_offsets(), fit.scores.iloc[:, :2])
    assert_allclose(second.collections[0].get_offsets(), fit.scores.iloc[:, 2:])
    for table, omega_ax, p_ax in ((fit.scores, *bars[:2]), (frame, *bars[2:])):
        assert tick_names(omega_ax) == tick_names(p_ax) == list(table)
        assert_allclose(heights(omega_ax), periodogram_omega(table.to_numpy()))
        p_values = np.maximum(ljung_box_p([table.to_numpy()], 7), 1e-12)
        assert_allclose(10 ** -np.array(heights(p_ax)), p_values)
        assert 10 ** -p_ax.lines[0].get_ydata()[0] == pytest.approx(0.2)


def test_overview_of_many_series_shows_the_most_forecastable():
    x = table(60)
    omega = pd.Series(periodogram_omega(x.to_numpy()), list(x))
    ax = foreca.foreca(x).plot().axes[-2]
    assert set(tick_names(ax)) == set(omega.nlargest(48).index)
    assert_allclose(heights(ax), omega[tick_names(ax)])


def test_scree_numbers(returns):
    fit, centred = foreca.foreca(returns, 3), returns - returns.mean(axis=0)
    slowest = eigh(np.cov(np.diff(returns, axis=0).T), np.cov(returns.T))[1]
    wanted = {
        "series": np.sort(periodogram_omega(returns))[::-1],
        "PCA": periodogram_omega(np.linalg.svd(centred, full_matrices=False)[0]),
        "SFA": periodogram_omega(returns @ slowest),
        "ForeCA": periodogram_omega(fit.scores),
    }
    lines = {line.get_label(): line.get_xydata() for line in foreca.plot.scree(fit).lines}
    for name, omega in wanted.items():
        assert_allclose(lines[name], np.c_[1 + np.arange(len(omega)), omega])


def test_series_acf_and_spectrum_numbers(frame):
    rows = np.reshape(foreca.plot.series(frame, max_lag=5).axes, (4, 3))
    acfs, spectra = foreca.plot.acf(frame, 6).axes, foreca.mvspectrum(frame).plot()
    assert [text.get_text() for text in spectra.get_legend().get_texts()] == list(frame)
    for k, name in enumerate(frame):
        x, (course, lags, power) = frame[name].to_numpy(), rows[k]
        assert_allclose(course.lines[0].get_ydata(), x)
        assert course.get_title("left") == f"{name}: Omega {periodogram_omega(x):.2f}%"
        assert_draws_acf(lags, x, 5)
        assert_draws_periodogram(power.lines[0], x)
        assert acfs[k].get_title() == name
        assert_draws_acf(acfs[k], x, 6)
        assert_draws_periodogram(spectra.lines[k], x)
    fit = foreca.foreca(frame.to_numpy())
    second = foreca.plot.acf(fit, 4).axes[1]
    assert second.get_title() == "ForeC2"
    assert_draws_acf(second, fit.scores[:, 1], 4)


def test_trace_numbers(returns):
    u = foreca.whiten(returns).u
    run = foreca.one_weightvector(u)
    entropy, weights, score, power = run.plot().axes
    path = np.transpose([line.get_ydata() for line in weights.lines])
    assert_allclose(path[-1], run.weightvector)
    assert np.all((path[1:] * path[:-1]).sum(axis=1) > 0)
    spectra = np.abs(np.fft.rfft(u @ path.T, axis=0)[1:]) ** 2
    assert_allclose(entropy.lines[0].get_ydata(), 1 - omega_of_power(spectra, 0) / 100)
    assert_allclose(score.lines[0].get_ydata(), u @ run.weightvector, atol=1e-12)
    assert_draws_periodogram(power.lines[0], u @ run.weightvector, total=0.5)


def test_significance_numbers():
    test = foreca.significance(make_mixture(600, 5)[0], 3, n_surrogates=19, alpha=0.1)
    noise = foreca.significance(np.random.default_rng(0).standard_normal((99, 3)), n_surrogates=19)
    for result, label in ((test, "forecastable"), (noise, "like white noise")):
        ax = result.plot()
        (points,) = ax.lines
        assert points.get_label() == label
        assert_allclose(points.get_xydata(), list(enumerate(result.omega, 1)))
        for bar, omegas in zip(ax.patches, result.noise_omega, strict=True):
            band = [omegas.min(), np.quantile(omegas, 1 - result.alpha)]
            assert_allclose([bar.get_y(), bar.get_y() + bar.get_height()], band)


def test_overview_of_one_component_and_of_trials(mixed):
    assert len(foreca.foreca(mixed, 1).plot().axes) == 4
    assert (
        len(foreca.foreca(mixed.reshape(3, 500, 6), 3, spectrum_control="welch").plot().axes) == 5
    )


def dated_cycle():
    x = make_mixture(400, 12)[0]
    x[:, 0] += 30 * np.sin(2 * np.pi * np.arange(400) / 24)
    return pd.DataFrame(x, pd.date_range("2024", periods=400, freq="h")).add_prefix("s")


def test_components_numbers():
    x = dated_cycle()
    fit = foreca.foreca(x)
    rows = np.reshape(foreca.plot.components(fit).axes, (2, 3))
    for (course, spectrum, bars), (_, score) in zip(rows, fit.scores.items(), strict=True):
        assert_array_equal(course.lines[0].get_xdata(), x.index)
        assert_allclose(course.lines[0].get_ydata(), score)
        tapers = np.sqrt(2 / 401) * np.sin(np.pi * np.outer([1, 2, 3], np.arange(1, 401)) / 401)
        power = np.mean(np.abs(np.fft.rfft(tapers * score.to_numpy())[:, 1:]) ** 2, axis=0) / 400
        assert_allclose(spectrum.lines[0].get_xydata(), np.c_[400 / np.arange(1, 201), power])
        strongest = x.corrwith(score).sort_values(key=abs, ascending=False)[:8]
        assert [label.get_text() for label in bars.get_yticklabels()] == list(strongest.index)
        assert_allclose([bar.get_width() for bar in bars.patches], strongest)
    assert rows[0, 1].lines[1].get_xdata()[0] == pytest.approx(24, rel=0.01)
    assert rows[0, 1].get_title("left") == "period: 24 hours"


def test_forecast_numbers_and_other_time_axes():
    x = dated_cycle()
    ahead = foreca.foreca(x).forecast(5)
    (ax,) = ahead.plot(["s3"]).axes
    past, future = ax.lines
    assert_array_equal(past.get_xdata(), x.index[-60:])
    assert_array_equal(past.get_ydata(), x["s3"][-60:])
    assert_array_equal(future.get_xdata(), ahead.mean.index)
    assert_array_equal(future.get_ydata(), ahead.mean["s3"])
    band = set(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert band == {*ahead.lower["s3"], *ahead.upper["s3"]}
    course, _, spectrum = foreca.plot.series(x["s0"], periods=True).axes
    assert_array_equal(course.lines[0].get_xdata(), x.index)
    for line in (spectrum.lines[0], foreca.mvspectrum(x["s0"]).plot(periods=True).lines[0]):
        assert_allclose(line.get_xdata(), 400 / np.arange(1, 201))


@pytest.mark.parametrize("name", ["overview", "biplot", "scree", "acf", "series", "components"])
def test_a_fitted_estimator_draws_as_its_fit(name):
    def picture(fit):
        figure = getattr(foreca.plot, name)(fit).figure
        figure.canvas.draw()
        return np.array(figure.canvas.buffer_rgba())

    x = dated_cycle().iloc[:, :4]
    wanted = picture(foreca.foreca(x, spectrum_control="welch"))
    assert_array_equal(picture(foreca.ForeCA(2).fit(x)), wanted)


def test_the_panels_of_a_grid_span_the_same_lags(returns):
    figure = foreca.plot.acf(np.c_[returns, returns[::-1, 0], np.ones(len(returns))], 9)
    assert {ax.get_xlim() for ax in figure.axes} == {(0, 10)}


def test_a_notebook_gets_a_figure_once(monkeypatch, returns):
    figure = foreca.plot.acf(returns)
    figure._repr_mimebundle_()
    assert plt.get_fignums()  # elsewhere, show() must still find it
    monkeypatch.setattr(plt, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure._repr_mimebundle_()
    assert not plt.get_fignums()
