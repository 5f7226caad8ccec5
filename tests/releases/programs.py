"""A program for each release, written against the interface that it had.

Each returns its results by name. Never edit one to suit a later release: that is the break which
the tests are there to find. Forecasts may get better, so only their shapes are kept.
"""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca


def make_table():
    """Return six monthly series that mix a slow source, a cycle and noise."""
    rng = np.random.RandomState(0)  # unlike a Generator, it is the same in every NumPy
    sources = rng.standard_normal((600, 6))
    sources[:, 0] = lfilter([1], [1, -0.9], sources[:, 0])
    sources[:, 1] = lfilter([1], [1, -1.2, 0.8], sources[:, 1])
    months = pd.date_range("1970-01", periods=600, freq="MS", name="month")
    return pd.DataFrame(100 + sources @ rng.standard_normal((6, 6)), months, list("abcdef"))


def run_command(folder, *flags):
    """Run the command on the table, and return the JSON that it prints."""
    make_table().to_csv(folder / "table.csv")
    command = [sys.executable, "-m", "foreca", str(folder / "table.csv"), "--json", *flags]
    return json.loads(subprocess.check_output(command))


def program_0_1_0(folder):
    table = make_table()
    x = table.to_numpy()
    fit = foreca.foreca(table, 2)
    white = foreca.whiten(x).u
    spectrum = foreca.mvspectrum(white, "wosa", True)
    start = np.full(6, 6**-0.5)
    stream = foreca.ForeCA(2, nperseg=64)
    for chunk in np.array_split(x, 4):
        stream.partial_fit(chunk)
    with_gaps = x.copy()
    with_gaps[300:310] = np.nan
    printed = run_command(folder, "--components", "2", "--transform", "diff", "--columns", "a,b,c")
    return {
        "omega": foreca.omega(table),
        "omega by R's names": foreca.Omega(x, spectrum_control={"method": "multitaper"}),
        "omega of a fit": fit.omega,
        "loadings": fit.loadings,
        "names of the scores": list(fit.scores.columns),
        "scores of new rows": fit.transform(table[-3:]),
        "Ljung-Box of the series": fit.summary().p_value_orig,
        "an EM step": foreca.EM.E_and_M_step(start, spectrum),
        "slow features": np.abs(foreca.sfa(x).scores[:2]),
        "entropy": foreca.discrete_entropy([0.5, 0.25, 0.25]),
        "count": foreca.significance(x, spectrum_control="welch", alpha=0.01).n_forecastable,
        "estimator": foreca.ForeCA(2).fit(x).components_,
        "stream": stream.omega_,
        "trials": foreca.foreca([x[:250], x[250:]], spectrum_control="welch").omega,
        "gaps": foreca.foreca(with_gaps, spectrum_control="welch", nan_policy="omit").omega,
        "the command's omega": printed["omega"],
        "the command's series": printed["series"],
    }


def program_0_2_0(folder):
    table = make_table()
    fit = foreca.foreca(table, 2, rank=4, spectrum_control="welch")
    ahead = fit.forecast(6)
    held_out = foreca.holdout(table, 2, rank=None)
    long = table.melt(var_name="id", ignore_index=False).reset_index()
    ranking = foreca.screen(long, id="id", time="month", value="value")
    printed = run_command(folder, "--rank", "4", "--spectrum", "welch", "--exclude", "f")
    return {
        "omega at a rank": fit.omega,
        "chosen rank": foreca.foreca(table, 2, rank="auto", spectrum_control="welch").rank,
        "patterns": fit.patterns,
        "correlations": fit.correlations,
        "variance shares": fit.variance_share,
        "periods": fit.periods,
        "shapes of a forecast": [ahead.mean.shape, ahead.lower.shape, ahead.upper.shape],
        "first month of a forecast": str(ahead.mean.index[0].date()),
        "held-out R^2": held_out.r2,
        "held-out R^2 of PCA": held_out.r2_pca,
        "screened names": list(ranking.names),
        "forecastability": ranking.forecastability,
        "the command's omega": printed["omega"],
        "the command's patterns": printed["patterns"],
    }


def program_0_3_0(folder):
    table = make_table()
    in_band = foreca.foreca(table, 1, fs=12, band=(0.5, 4), nperseg=64)
    with_gaps = table.mask(np.random.RandomState(1).random_sample(table.shape) < 0.05)
    weights = [1, 2, 1, 2, 1, 2]
    fit = foreca.foreca(table, 2, prepare="logdiff", spectrum_control="welch")
    fit.save(folder / "fit.foreca")
    plain = foreca.foreca(table, 2, spectrum_control="welch")
    run = foreca.rolling(table, 2, window=400, step=100)
    errors = foreca.bootstrap(table, 2, n_resamples=19)
    printed = run_command(folder, "--band", "5mo,12mo", "--nperseg", "64", "--components", "1")
    return {
        "omega in a band": in_band.omega,
        "phases": in_band.phases,
        "cycle shares": in_band.cycle_shares,
        "imputed": foreca.foreca(with_gaps, 2, nan_policy="fill", spectrum_control="welch").omega,
        "weighted": foreca.foreca(table, 2, rank=3, series_weights=weights).omega,
        "omega of changes": fit.omega,
        "scores of a loaded fit": foreca.load(folder / "fit.foreca").transform(table[-3:]),
        "without a component": plain.remove(0)[:2],
        "rolling omega": run.omega,
        "rolling loadings": run.loadings[-1],
        "shape of the standard errors": errors.patterns_se.shape,
        "a page": plain.to_html().lower().startswith("<!doctype html>"),
        "the command's omega": printed["omega"],
    }


PROGRAMS = {"0.1.0": program_0_1_0, "0.2.0": program_0_2_0, "0.3.0": program_0_3_0}
