"""`make demo`. Given the name of a file, it also draws the README's picture."""

import sys
from pathlib import Path

import numpy as np

import foreca

GREY, RED, BLUE = "#8a8f98", "#c8402f", "#1f5fa8"


def standardised(x: np.ndarray) -> np.ndarray:
    return (x - x.mean(axis=0)) / x.std(axis=0)


def draw(x: np.ndarray, rivals: dict[str, np.ndarray], truth: np.ndarray, path: Path) -> None:
    from matplotlib.figure import Figure

    years = 1920 + np.arange(len(x)) / 12
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    axes = figure.subplot_mosaic([["data", "PCA"], ["data", "ForeCA"]])
    axes["data"].plot(years, standardised(x) + 6 * np.arange(x.shape[1]), color=GREY, lw=0.7)
    axes["data"].set_title("Eight noisy series. One cycle is hidden in them", loc="left")
    titles = (
        "PCA finds the most variance: noise",
        "ForeCA finds the most forecastable: the seasons",
    )
    for (name, score), title, color in zip(rivals.items(), titles, (RED, BLUE), strict=True):
        correlation = np.corrcoef(score, truth)[0, 1]
        axes[name].plot(years, np.sign(correlation) * standardised(score), color=color, lw=1.1)
        axes[name].set_title(title, loc="left", color=color)
        axes[name].set_ylim(-4, 4.6)
        note = f"correlation with the temperature: {abs(correlation):.2f}"
        axes[name].text(0.01, 0.98, note, transform=axes[name].transAxes, va="top", size=9)
    for ax in axes.values():
        ax.set(yticks=[], xticks=range(1920, 1941, 5), xlim=(1920, 1940))
        ax.spines[["left", "top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main(path: Path | None) -> None:
    temperature = foreca.datasets.load_nottem()
    returns = foreca.datasets.load_sp500()[:1680].reshape(7, 240).T
    sources = np.c_[temperature, 30 * returns]
    x = sources @ np.random.default_rng(0).standard_normal((8, 8))
    fit = foreca.foreca(x, 1, spectrum_control="welch")
    principal = np.linalg.svd(standardised(x), full_matrices=False)[0][:, 0]

    print("Twenty years of Nottingham's monthly temperatures, mixed at random with seven stretches")
    print(f"of S&P 500 returns that swing about three times as far.\n\n{fit}\n")
    print("Correlation with the hidden temperature")
    for name, scores in ("best series", x), ("PCA", principal), ("ForeC1", fit.scores[:, 0]):
        print(f"{name:>13}  {np.abs(np.corrcoef(temperature, scores.T)[0, 1:]).max():.2f}")
    print(
        f"\n{foreca.significance(x, spectrum_control='welch')}\n\n{foreca.holdout(x, 1, rank=None)}"
    )
    if path:
        draw(x, {"PCA": principal, "ForeCA": fit.scores[:, 0]}, temperature, path)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
