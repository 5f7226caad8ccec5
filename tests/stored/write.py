"""Store every kind of result, beside the values of its fields: python -m tests.stored.write NAME

It uses the public interface alone, so that any release can run it.
"""

import copy
import dataclasses
import pickle
import sys
import tempfile
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import foreca

from ..helpers import sea_field
from ..optional import HAS_POLARS, pl

VALUES = foreca.datasets.load_eu_stock_markets(returns=True)[:90, :3]
FRAME = pd.DataFrame(VALUES, pd.date_range("1991-07-01", periods=90), ["DAX", "SMI", "CAC"])
STREAMED, LONG_STREAMED = 70, 349_600  # rows that the unfinished streams have seen


def results_of(x):
    white, gappy = foreca.whiten(x), x * np.where(np.arange(90) == 40, np.nan, 1)[:, None]
    fit, f_u = foreca.foreca(x), foreca.mvspectrum(white.u, normalize=True)
    one = foreca.one_weightvector(white.u, None, "wosa", None, {"num_starts": 1})
    test = foreca.significance(x.cumsum(axis=0), n_surrogates=19)
    welch = {"method": "welch", "nperseg": 8}
    return {
        "fit": fit,
        "fit with a kernel": foreca.foreca(x, kernel=np.sqrt, spans=3),
        "fit of trials": foreca.foreca([x[:50], x[50:]], spectrum_control=welch),
        "fit with gaps": foreca.foreca(gappy, spectrum_control=welch, nan_policy="omit"),
        "summary": fit.summary(5),
        "test": test,
        "spectrum": foreca.mvspectrum(x, "welch"),
        "sfa": foreca.sfa(x),
        "whitened": white,
        "one weightvector": one,
        "all optima": foreca.one_weightvector(
            white.u, None, welch, None, {"type": "EM", "num_starts": 1, "tol": 1e-3}, True
        ),
        "weightvector summary": one.summary(),
        "multiple weightvectors": foreca.multiple_weightvectors(white.u),
        "run": foreca.em.one_weightvector(white.u, f_u, algorithm_control={"tol": 1e-3}),
        "m step": foreca.em.m_step(f_u, foreca.em.e_step(f_u, [1, 0, 0])),
        "estimator": foreca.ForeCA(2).fit(x),
        **(results_since_format_2(x) if hasattr(foreca, "holdout") else {}),
        **(results_since_format_3(x) if hasattr(foreca.ForecaFit, "remove") else {}),
        "stream": foreca.ForeCA(2, nperseg=8).partial_fit(x[:9]).partial_fit(x[9:STREAMED]),
    }


def results_since_format_2(x):
    fit = foreca.foreca(x, 1, rank="auto", spectrum_control="welch")
    return {
        "fit of rank 2": foreca.foreca(x, rank=2),
        "cross-validated fit": fit,
        "rank curve": fit.rank_curve,
        "forecast": fit.forecast(3),
        "screen": foreca.screen(x),
        "holdout": foreca.holdout(x),
        "sfa summary": foreca.sfa(x).summary(),
    }


def results_since_format_3(x):
    holed = x * np.where(np.arange(270).reshape(90, 3) % 17, 1, np.nan)
    band = {"fs": 10, "band": (1, 4)}
    weights = {"rank": 2, "series_weights": [1, 2, 3]}
    prices = 100 + x.cumsum(axis=0)
    changes = foreca.foreca(prices, prepare="logdiff")
    return {
        "filled fit": foreca.foreca(holed, nan_policy="fill"),
        "fit filled by factors": foreca.foreca(holed[:8], 1, rank=2, nan_policy="fill"),
        "filled estimator": foreca.ForeCA(2, nan_policy="fill").fit(holed),
        "fit in a band": foreca.foreca(x, **band),
        "cycles": foreca.cycles(x, n_surrogates=19),
        "analysis": foreca.analyze(x),
        "test in a band": foreca.significance(x, n_surrogates=19, **band),
        "rolling": foreca.rolling(x, window=50, step=15),
        "bootstrap": foreca.bootstrap(x, n_resamples=9, nperseg=10),
        "stream in a band": foreca.ForeCA(2, nperseg=16, **band).partial_fit(x),
        "fit of changes": foreca.foreca(prices, prepare="diff"),
        "fit of log changes": changes,
        "forecast in levels": changes.forecast(2),
        "test of changes": foreca.significance(prices.cumsum(0), prepare="diff", n_surrogates=19),
        "screen of changes": foreca.screen(prices, prepare="diff"),
        "weighted fit": foreca.foreca(x, **weights),
        "weighted estimator": foreca.ForeCA(2, **weights).fit(x),
        "weighted stream": foreca.ForeCA(2, nperseg=8, **weights).partial_fit(x),
        "cross-validated estimator": foreca.ForeCA(1, rank="auto").fit(x),
    }


def results_of_other_containers():
    field, gappy = sea_field()[:40, :2], FRAME.assign(unused=np.nan).drop(FRAME.index[30])
    columns = {"day": FRAME.index.to_numpy(), **dict(zip("abc", VALUES.T, strict=True))}
    table = pl.DataFrame(columns) if HAS_POLARS else pd.DataFrame(columns)
    return {
        "fit of a field": foreca.foreca(field, rank=3),
        "estimator of a field": foreca.ForeCA(2, rank=3).fit(field),
        "fit of a polars table": foreca.foreca(table),
        "estimator with a column of dates": foreca.ForeCA(2).fit(FRAME.reset_index()),
        "fit with an empty series": foreca.foreca(gappy, nan_policy="fill"),
    }


def recording(start=0, stop=90):
    info = mne.create_info(["Fz", "Cz", "Oz"], 30, "eeg")
    raw = mne.io.RawArray(VALUES[start:stop].T, info, verbose="error")
    return raw.set_annotations(mne.Annotations([0.1], [0.1], ["BAD_blink"]))


def long_table(rows=FRAME):
    lines = rows.rename_axis("day").reset_index().melt("day", var_name="index", value_name="change")
    return pl.from_pandas(lines).sort("index", "day") if HAS_POLARS else lines


def results_of_declared_data():
    roles = {"time": "day", "time_format": "%d.%m.%y", "id": "index", "value": "change"}
    table = foreca.TimeSeries(long_table(), **roles)
    field = foreca.TimeSeries(sea_field()[:40, :2], time="time")
    channels_first = foreca.TimeSeries(VALUES.T, axes=("series", "time"), names=[*"abc"], fs=5)
    return {
        "time series": table,
        "fit of a declared long table": foreca.foreca(table),
        "estimator of a declared long table": foreca.ForeCA(2).fit(table),
        "forecast of a declared long table": foreca.foreca(table).forecast(2),
        "fit of a declared field": foreca.foreca(field, rank=3),
        "forecast of a declared field": foreca.foreca(field, rank=3).forecast(2),
        "fit of a transposed array": foreca.foreca(channels_first),
        "fit of a recording": foreca.foreca(foreca.TimeSeries(recording())),
    }


def long_stream(n_gaps=0):
    """Enough rows that the stream holds sums, and not only the rows that wait. With few complete
    rows, those sums are not yet packed."""
    values = np.random.default_rng(0).standard_normal((350_000, 3)).cumsum(axis=0) % 7
    values[60 : 60 + n_gaps] = np.nan
    return values


def every_result():
    results = results_of(VALUES)
    results |= {f"labelled {name}": result for name, result in results_of(FRAME).items()}
    if hasattr(foreca.ForecaFit, "to_xarray"):
        results |= results_of_other_containers()
    if hasattr(foreca, "TimeSeries"):
        results |= results_of_declared_data()
    return results | {
        "fit of a stack": foreca.foreca(VALUES.reshape(2, 45, 3), spectrum_control="welch"),
        "collinear fit": foreca.foreca(FRAME.assign(twin=FRAME["DAX"], flat=1.0)),
        "long stream": foreca.ForeCA(2, nperseg=8).partial_fit(long_stream()[:LONG_STREAMED]),
        "long stream with gaps": foreca.ForeCA(2, nperseg=8, nan_policy="omit").partial_fit(
            long_stream(349_500)[:LONG_STREAMED]
        ),
        "unfitted estimator": foreca.ForeCA(3, spectrum=foreca.SpectrumControl("wosa")),
        "root": foreca.sqrt_matrix([[5, 4], [4, 5]], return_sqrt_only=False),
        "spectrum control": foreca.SpectrumControl(spans=[3, 5], taper=0.1),
        "entropy control": foreca.complete_entropy_control(None, 4),
        "algorithm control": foreca.AlgorithmControl("EM"),
    }


def skip_unless_it_opens(version):
    """From format 4 on, the pickle holds a `TimeSeries` of polars, which needs that to open."""
    if version >= 4:
        pytest.importorskip("polars")


def usable(results):
    """Leave out the results of polars' tables if it is not installed."""
    of_polars = [name for name in results if "polars" in name or "long table" in name]
    return {name: results[name] for name in results if HAS_POLARS or name not in of_polars}


def new_rows_for(name):
    """Rows that the result of this name can transform, with gaps if it has learnt to fill them."""
    if "field" in name:
        return sea_field()[40:50, :2]
    if "recording" in name:
        return recording(0, 10)
    rows = FRAME[:10] + 5
    if "long table" in name:
        return long_table(rows).with_columns(pl.col("day").dt.strftime("%d.%m.%y"))
    if "transposed" in name:
        return rows.to_numpy().T
    if "collinear" in name:
        return rows.assign(twin=rows["DAX"], flat=1.0)
    if "empty series" in name:
        return rows.assign(unused=np.nan)
    if "filled" in name:
        rows.iloc[3, 1] = np.nan
    is_labelled = name.startswith("labelled") or "dates" in name
    return rows if is_labelled else rows.to_numpy()


def to_save():
    """For the files that `save` writes."""
    return {
        "fit": foreca.foreca(FRAME.tz_localize("Europe/Paris")),
        "field": foreca.foreca(sea_field()[:60], rank=3, series_weights=np.arange(20)),
        "estimator": foreca.ForeCA(2).fit(FRAME),
    }


def saved_files(results, rows):
    """The bytes of the file that `save` writes, for each result that can be saved."""
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result")
        for name, result in results.items():
            if hasattr(result, "save") and "kernel" not in name:
                result.save(path, rows=rows)
                files[name] = path.read_bytes()
    return files


def field_names(result):
    if hasattr(result, "get_params"):
        fitted = ["components_", "mixing_", "mean_", "omega_", "n_iter_", "feature_names_in_"]
        fitted += ["rank_", "periods_", "correlations_"]
        return [*result.get_params(), *(name for name in fitted if hasattr(result, name))]
    names = [name for name in dir(result) if not name.startswith("_")]
    return [name for name in names if not callable(getattr(type(result), name, None))]


def plain(value):
    """Without any class of foreca's, or of the library that holds the data."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return {"values": value.to_numpy(), "axes": [list(map(str, axis)) for axis in value.axes]}
    if HAS_POLARS and isinstance(value, pl.DataFrame):
        return {column.name: column.to_numpy() for column in value}
    if isinstance(value, xr.DataArray):
        return plain(value.to_series())
    if isinstance(value, mne.io.BaseRaw):  # a stored fit does not keep the values of bad spans
        return value.get_data(reject_by_annotation="NaN", verbose="error")
    if isinstance(value, list):
        return list(map(plain, value))
    if dataclasses.is_dataclass(value) or type(value).__name__ in ("ForeCA", "TimeSeries"):
        return {name: plain(getattr(value, name)) for name in field_names(value)}
    return value


if __name__ == "__main__":
    if (path := Path(__file__).with_name(sys.argv[1])).name.startswith("saved"):
        for name, result in to_save().items():
            result.save(f"{path}_{name}.foreca")
        sys.exit()
    results = every_result()
    untouched = copy.deepcopy(results)  # reading a field fills caches, and solves a stream
    fields = {name: plain(result) for name, result in results.items()}
    stored = {"untouched": untouched, "used": results, "fields": fields}
    path.with_suffix(".pickle").write_bytes(pickle.dumps(stored, 4))
    joblib.dump(untouched, path.with_suffix(".joblib"), compress=3)
    if hasattr(foreca, "load"):
        saved = {rows: saved_files(results, rows) for rows in (True, False)}
        joblib.dump(saved, path.with_suffix(".saved.joblib"), compress=3)
