import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca._analyses.bootstrap import BlockSampler
from foreca._cli import main
from foreca._data.rows import Rows
from foreca.datasets import make_mixture

from ..recipes.refits import covered, simulated

X = make_mixture(600, 6)[0]


@pytest.mark.parametrize(
    ("kind", "n_rows"), [("slow and alternating", 400), ("three sources", 1500)]
)
def test_the_intervals_cover_the_truth(kind, n_rows, seeds):
    shares = np.mean([covered(kind, n_rows, one, 50) for one in seeds(100)], axis=0)
    assert 0.85 < min(shares[:2]) <= max(shares[:2]) < 0.95


def test_noise_is_unstable_and_a_source_is_not(seeds):
    runs = [foreca.bootstrap(simulated("slow and alternating", 1000, k)[0], 3) for k in seeds(3)]
    runs.sort(key=lambda errors: errors.stability[2])
    assert min(errors.stability[:2].min() for errors in runs) > 0.98
    assert runs[1].stability[2] < 0.8
    assert "ForeC3 is unstable" in str(runs[1])


@pytest.mark.parametrize("options", [{}, {"rank": 4}, {"band": (0.02, 0.4)}])
def test_the_errors_are_the_spread_of_fits_to_the_blocks(options):
    errors = foreca.bootstrap(X, 1, n_resamples=30, nperseg=40, **options)
    tables = BlockSampler(Rows.from_array(X), 40, 0).draw(range(30)).reshape(30, 10, 60, 6)
    fits = [foreca.foreca(x, 1, spectrum_control="welch", nperseg=40, **options) for x in tables]
    signs = np.sign([fit.loadings.T @ errors.fit.patterns for fit in fits])
    for name in ("correlations", "patterns"):
        spread = np.std([getattr(fit, name) for fit in fits] * signs, axis=0, ddof=1)
        assert_allclose(getattr(errors, f"{name}_se"), spread / np.sqrt(0.9), rtol=1e-4)


def test_blocks_stay_within_their_stretch():
    rows = Rows.from_stretches(np.arange(300.0)[:, None], [100, 5, 195])
    blocks = BlockSampler(rows, 20, 0).draw(range(50)).reshape(-1, 30)
    is_first = blocks[:, 0] < 100
    assert set(np.diff(blocks[is_first]).ravel()) == {1, -99}
    assert set(np.diff(blocks[~is_first]).ravel()) == {1, -194}
    assert 0.25 < is_first.mean() < 0.43


def test_labels_units_threads_and_storing(capsys):
    units = 10.0 ** np.arange(-6, 12, 3)
    frame = pd.DataFrame(X * units, pd.date_range("2020", periods=600), list("abcdef"))
    errors = foreca.bootstrap(frame, 2, n_resamples=120, n_jobs=1, progress=True)
    assert "120/120" in capsys.readouterr().err
    assert errors.correlations_se.index.equals(frame.columns)
    assert list(errors.stability.index) == ["ForeC1", "ForeC2"]
    plain = foreca.bootstrap(X, 2, n_resamples=120)
    assert_allclose(errors.patterns_se, plain.patterns_se * units[:, None], rtol=1e-4)
    assert_array_equal(
        foreca.bootstrap(frame, 2, n_resamples=120, n_jobs=3).stability, errors.stability
    )
    assert str(pickle.loads(pickle.dumps(errors))) == str(errors)
    assert f"{errors.fit.correlations.iloc[2, 1]:.2f} +- {plain.correlations_se[2, 1]:.2f}" in str(
        errors
    )


@pytest.mark.filterwarnings("ignore:nan_policy='omit' left", "ignore:some columns add nothing")
@pytest.mark.parametrize("form", ["fill", "omit", "trials", "auto", "constant", "copy"])
def test_other_forms_of_the_same_data_have_like_errors(form):
    holed = np.where((np.arange(600) % 200 == 77)[:, None] & (np.arange(6) == 2), np.nan, X)
    data, options = {
        "fill": (holed, {"nan_policy": "fill"}),
        "omit": (holed, {"nan_policy": "omit"}),
        "trials": (X.reshape(3, 200, 6), {}),
        "auto": (X, {"rank": "auto"}),
        "constant": (np.c_[X, np.ones(600)], {}),
        "copy": (np.c_[X, X[:, 0]], {}),
    }[form]
    errors = foreca.bootstrap(data, 2, n_resamples=99, nperseg=40, **options)
    plain = foreca.bootstrap(X, 2, n_resamples=99, nperseg=40, rank=errors.fit.rank)
    assert 0.7 < errors.correlations_se[:6].mean() / plain.correlations_se.mean() < 1.4
    assert np.isnan(errors.correlations_se).sum() == 2 * (form == "constant")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X, {"n_resamples": 10**9}, "n_resamples must be at most 100,000"),
        (X, {"n_resamples": 1}, "n_resamples must be at least 2"),
        (X, {"spectrum_control": "mvspec"}, "Pass spectrum_control='welch'"),
        (X, {"nperseg": 300}, "Lower nperseg"),
        (da.from_array(X), {}, "compute"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        foreca.bootstrap(data, **options)


def test_the_command_adds_the_errors(tmp_path, capsys):
    pd.DataFrame(X, columns=list("abcdef")).to_csv(path := tmp_path / "x.csv", index=False)
    errors = foreca.bootstrap(X, 2)
    assert main([str(path), "--bootstrap", "--plot", str(tmp_path / "errors.png")]) == 0
    printed = capsys.readouterr().out
    assert f"{errors.fit.correlations[0, 0]:.2f} +- {errors.correlations_se[0, 0]:.2f}" in printed
    assert "stability" in printed
    assert main([str(path), "--bootstrap", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["bootstrap"]
    assert_allclose(found["patterns_se"], errors.patterns_se, rtol=1e-4)
    assert main([str(path), "--bootstrap", "--spectrum", "wosa"]) == 1
    assert "--spectrum welch" in capsys.readouterr().err
