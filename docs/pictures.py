"""Draw the pictures of the README and the manual: `python docs/pictures.py docs`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import welch

import foreca

GREY = "#8a8f98"
RED = "#c8402f"
BLUE = "#1f5fa8"


def standardise(x: np.ndarray) -> np.ndarray:
    return (x - x.mean(axis=0)) / x.std(axis=0)


def draw_first_answer() -> Figure:
    """Draw the result of the README's first example."""
    return foreca.analyze(foreca.datasets.load_eu_stock_markets(as_frame=True)).plot()


def draw_hidden_cycle() -> Figure:
    """Draw what PCA and ForeCA find in temperatures that are mixed with stock returns."""
    temperature = foreca.datasets.load_nottem()
    returns = foreca.datasets.load_sp500()[:1680].reshape(7, 240).T
    x = np.c_[temperature, 30 * returns] @ np.random.default_rng(0).standard_normal((8, 8))
    principal = np.linalg.svd(standardise(x), full_matrices=False).U[:, 0]
    forecastable = foreca.analyze(x).fit.scores[:, 0]

    years = 1920 + np.arange(len(x)) / 12
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    axes = figure.subplot_mosaic([["data", "PCA"], ["data", "ForeCA"]])
    axes["data"].plot(years, standardise(x) + 6 * np.arange(x.shape[1]), color=GREY, lw=0.7)
    axes["data"].set_title("Eight noisy series. One cycle is hidden in them", loc="left")
    for ax, score, title, color in [
        (axes["PCA"], principal, "PCA finds the most variance: noise", RED),
        (axes["ForeCA"], forecastable, "ForeCA finds the most forecastable: the seasons", BLUE),
    ]:
        correlation = np.corrcoef(score, temperature)[0, 1]
        ax.plot(years, np.sign(correlation) * standardise(score), color=color, lw=1.1)
        ax.set_title(title, loc="left", color=color)
        ax.set_ylim(-4, 4.6)
        note = f"correlation with the temperature: {abs(correlation):.2f}"
        ax.text(0.01, 0.98, note, transform=ax.transAxes, va="top", size=9)
    for ax in axes.values():
        ax.set(yticks=[], xticks=range(1920, 1941, 5), xlim=(1920, 1940))
        ax.spines[["left", "top", "right"]].set_visible(False)
    return figure


def draw_omega_scale() -> Figure:
    """Draw three real series of low, middle and high Omega, each beside its spectrum."""
    n_rows = 240  # Omega compares only among series of one length
    examples = [
        ("Low", "stock returns", "days", foreca.datasets.load_sp500()),
        ("Middle", "tree rings", "years", foreca.datasets.load_camp()),
        ("High", "air temperature", "months", foreca.datasets.load_nottem()),
    ]
    figure = Figure(figsize=(9, 5.4), layout="constrained")
    rows = figure.subplots(len(examples), 2, width_ratios=[2, 1], sharex="col", sharey="col")
    for (left, right), (level, name, unit, values) in zip(rows, examples, strict=True):
        series = standardise(values[:n_rows])
        omega = foreca.omega(series, spectrum_control="welch")
        left.plot(series, color=BLUE, lw=0.9)
        left.set_title(f"{level}: {name}, over {n_rows} {unit}. Omega is {omega:.0f}%", loc="left")
        left.set_yticks([])

        frequencies, power = welch(series, nperseg=46, detrend=False)  # the default segment here
        shares = 100 * power[1:] / power[1:].sum()
        right.bar(frequencies[1:], shares, width=0.016, color=BLUE)
        right.set_ylabel("% of the variance")
        for ax in left, right:
            ax.spines[["top", "right"]].set_visible(False)
    rows[0, 1].set_title("Its spectrum", loc="left")
    rows[-1, 0].set_xlabel("time step")
    rows[-1, 1].set_xlabel("cycles per time step")
    return figure


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    draw_first_answer().savefig(folder / "first-answer.png", dpi=110)
    draw_hidden_cycle().savefig(folder / "why.png", dpi=110)
    draw_omega_scale().savefig(folder / "omega.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
