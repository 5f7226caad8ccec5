"""The analyses of Goerg (2013), with WOSA."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage

import foreca

from .workloads import income_less_us, local

LOADERS = {
    "sp500": foreca.datasets.load_sp500,
    "camp": foreca.datasets.load_camp,
    "nottem": foreca.datasets.load_nottem,
}


class Comparison(NamedTuple):
    """A fit, and Omega of the principal components and slow features, each in its own order."""

    fit: foreca.ForecaFit
    pca: np.ndarray
    sfa: np.ndarray


def single_series() -> dict[str, float]:
    return {name: foreca.omega(load(), "wosa") for name, load in LOADERS.items()}


def compare(series: pd.DataFrame) -> Comparison:
    values = series.to_numpy()
    principal = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)[0]
    fit = foreca.foreca(series, series.shape[1], spectrum_control="wosa")
    return Comparison(
        fit, foreca.omega(principal, "wosa"), foreca.omega(foreca.sfa(values).scores, "wosa")
    )


def equity_funds(folder: Path) -> Comparison:
    return compare(local("equity_funds", folder))


def state_incomes(folder: Path) -> Comparison:
    return compare(income_less_us(folder))


def leading_loadings(fit: foreca.ForecaFit) -> pd.DataFrame:
    return fit.loadings_normalized.iloc[:, :3]


def state_groups(fit: foreca.ForecaFit, count: int = 4) -> list[list[str]]:
    """Ward's clusters of the states' loadings on the first three ForeCs."""
    loadings = leading_loadings(fit)
    group = fcluster(linkage(loadings, "ward"), count, "maxclust")
    return [list(loadings.index[group == k]) for k in np.unique(group)]
