"""xarray fields in, and Datasets out."""

import json
import pickle
import re

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca._cli import main
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign, sea_field

FIELD = sea_field()
IS_SEA = FIELD[0].notnull().to_numpy()
SEA = FIELD.to_numpy()[:, IS_SEA]
WELCH = {"spectrum_control": "welch"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rank": 5},
        {"rank": "auto", **WELCH},
        {"band": (0.02, 0.3)},
        {"nan_policy": "fill"},
        {"nan_policy": "omit", **WELCH},
    ],
    ids=str,
)
@pytest.mark.parametrize("order", [("time", "lat", "lon"), ("lon", "time", "lat")])
def test_land_is_a_mask_and_results_lie_on_the_grid(options, order):
    found, plain = (
        foreca.foreca(FIELD.transpose(*order), 2, **options),
        foreca.foreca(SEA, 2, **options),
    )
    results = found.to_xarray().transpose("time", "component", "lat", "lon")
    assert found.patterns.shape == (20, 2)
    assert_allclose(results.scores, plain.scores, atol=1e-4)
    for name in ("patterns", "correlations", "loadings"):
        assert_allclose(results[name].values[:, IS_SEA].T, getattr(plain, name), atol=1e-4)
        assert np.isnan(results[name].values[:, ~IS_SEA]).all()
    assert_allclose([results.omega, results.periods], [plain.omega, plain.periods], atol=1e-4)
    for name in ("time", "lat", "lon", "depth"):
        xr.testing.assert_identical(results[name], FIELD[name])
    assert (results.patterns.units, str(found).split(" series")[0][-2:]) == ("K", "16")


def test_the_mask_stays_a_mask_in_what_a_fit_gives_back():
    fit, plain = foreca.foreca(FIELD), foreca.foreca(pd.DataFrame(SEA, FIELD.indexes["time"]))
    assert_array_equal(fit.series, FIELD.values.reshape(300, 20))
    for new in (FIELD.transpose("lon", "lat", "time"), fit.series):
        assert_allclose(fit.transform(new), fit.scores, atol=1e-12)
    assert_allclose(fit.transform(FIELD[7]), fit.scores[7], atol=1e-12)
    pairs = [(fit.remove(0), plain.remove(0)), (fit.forecast(3).upper, plain.forecast(3).upper)]
    for whole, part in [*pairs, (fit.forecast(3, FIELD).mean, plain.forecast(3).mean)]:
        assert_allclose(whole[:, IS_SEA.ravel()], part, atol=1e-4)
        assert np.isnan(whole[:, ~IS_SEA.ravel()]).all()
    for call in (foreca.foreca, fit.transform):
        with pytest.raises(ValueError, match="NaN.*lat=-30"):
            call(FIELD.where((FIELD.lat > -30) | (FIELD.time != FIELD.time[5])))
    with pytest.raises(ValueError, match="NaN"):
        fit.transform(FIELD.where(FIELD.lat > -30))
    assert pickle.loads(pickle.dumps(fit)).to_xarray().identical(fit.to_xarray())


def test_the_analyses_and_the_estimator_take_a_field():
    model = foreca.ForeCA(2, rank=5).fit(FIELD)
    assert_allclose(model.transform(FIELD), foreca.ForeCA(2, rank=5).fit_transform(SEA), atol=1e-5)
    assert model.as_fit().to_xarray().scores.time.equals(FIELD.time)
    assert_allclose(foreca.holdout(FIELD).r2, foreca.holdout(SEA).r2, atol=1e-4)
    tests = [foreca.significance(x, rank=4, n_surrogates=19) for x in (FIELD, SEA)]
    assert_allclose(tests[0].omega, tests[1].omega, atol=1e-6)
    runs = [foreca.rolling(x, 1, window=200, step=50) for x in (FIELD, SEA)]
    assert_allclose(runs[0].scores, runs[1].scores, atol=1e-4)
    errors = [foreca.bootstrap(x, 1, n_resamples=9).patterns_se for x in (FIELD, SEA)]
    assert_allclose(errors[0][IS_SEA.ravel()], errors[1], atol=1e-4)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_the_dataset_writes_to_netcdf(calendar, tmp_path):
    times = xr.date_range("1990", periods=300, freq="MS", calendar=calendar)
    fit = foreca.foreca(FIELD.assign_coords(time=times))
    assert "12 months" in str(fit)
    (results := fit.to_xarray()).to_netcdf(tmp_path / "fit.nc")
    assert results.indexes["time"].equals(times)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "fit.nc"), results)


@pytest.mark.parametrize("form", ["array", "zoned", "list", "stack", "stacked", "epochs"])
def test_any_input_gives_a_dataset(form, tmp_path):
    x = SEA[:, :4]
    data = {
        "array": x,
        "zoned": pd.DataFrame(
            x, pd.date_range("2020", periods=300, tz="Asia/Tokyo"), [1, "b", 3, 4]
        ),
        "list": [x[:200], x[200:]],
        "stack": x.reshape(2, 150, 4),
        "stacked": FIELD.stack(cell=["lat", "lon"]),
        "epochs": xr.DataArray(x.reshape(2, 150, 4), {"epoch": [5, 6]}, ["epoch", "time", "site"]),
    }[form]
    fit = foreca.foreca(data, **WELCH)
    (results := fit.to_xarray()).to_netcdf(tmp_path / "fit.nc")
    assert_array_equal(results.scores, np.vstack(fit.scores) if form == "list" else fit.scores)
    assert_array_equal(results.correlations.T, fit.correlations)


@pytest.mark.parametrize("policy", ["raise", "omit"])
def test_a_dask_field_is_never_loaded_whole(policy, monkeypatch):
    lazy, options = FIELD.chunk(time=100), {"rank": 5, "nan_policy": policy, **WELCH}
    wanted = foreca.foreca(FIELD, 2, **options).to_xarray()
    largest, compute = [0], type(lazy.data).compute

    def watched(array, **more):
        largest[0] = max(largest[0], array.size)
        return compute(array, **more)

    monkeypatch.setattr(type(lazy.data), "compute", watched)
    fit = foreca.foreca(lazy, 2, **options)
    names = ["scores", "patterns", "omega"]
    xr.testing.assert_allclose(fit.to_xarray()[names], wanted[names], atol=1e-5)
    assert isinstance(fit.scores, np.ndarray)
    assert type(fit.series) is type(lazy.data)
    assert largest[0] < FIELD.size / 4
    assert_allclose(foreca.foreca(lazy).omega, foreca.foreca(FIELD).omega)  # this one must load it


@pytest.mark.parametrize("n_rows", [300, 14])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_whole_weight_is_that_many_copies_of_a_series(n_rows, is_lazy):
    x, weights = SEA[:n_rows], np.arange(16) % 4
    data = xr.DataArray(x, dims=["time", "cell"]).chunk(time=50) if is_lazy else x
    fit = foreca.foreca(data, 2, rank=3, series_weights=weights, **WELCH)
    copies = foreca.foreca(x.repeat(weights, 1), 2, rank=3, **WELCH)
    assert_same_up_to_sign(fit.scores, copies.scores, atol=1e-5)
    assert_allclose(fit.correlations, np.corrcoef(x.T, fit.scores.T)[:16, 16:], atol=1e-9)
    assert not fit.loadings[weights == 0].any()


@pytest.mark.parametrize(
    "result",
    [
        lambda x, **w: foreca.foreca(x, rank=3, band=(0.02, 0.3), **w).omega,
        lambda x, **w: foreca.foreca(x, rank="auto", **w).rank_curve.r2[:2],
        lambda x, **w: foreca.foreca(x, rank=3, nan_policy="fill", **w).omega,
        lambda x, **w: foreca.significance(x, rank=3, n_surrogates=19, **w).omega,
        lambda x, **w: foreca.holdout(x, rank=3, **w).r2,
        lambda x, **w: foreca.rolling(x, rank=3, window=200, step=50, **w).omega,
        lambda x, **w: foreca.bootstrap(x, rank=3, n_resamples=9, **w).stability,
        lambda x, **w: foreca.ForeCA(2, rank=3, nperseg=20, **w).partial_fit(x).omega_,
    ],
)
def test_weights_reach_every_analysis(result):
    weights = np.arange(16) % 4
    assert_allclose(result(SEA, series_weights=weights), result(SEA.repeat(weights, 1)), atol=1e-3)


def test_weights_are_matched_by_label():
    area = np.cos(np.deg2rad(FIELD.lat))
    flat = area.broadcast_like(FIELD[0]).to_numpy()
    wanted = foreca.foreca(SEA, rank=3, series_weights=flat[IS_SEA]).omega
    assert np.abs(wanted - foreca.foreca(SEA, rank=3).omega).max() > 1e-3
    for weights in (area, area[::-1], flat, flat.ravel(), area.where(FIELD[0].notnull()).T):
        assert_allclose(foreca.foreca(FIELD, rank=3, series_weights=weights).omega, wanted)
    frame = pd.DataFrame(SEA).add_prefix("s")
    shuffled = pd.Series(flat[IS_SEA], frame.columns).sample(frac=1, random_state=0)
    assert_allclose(foreca.foreca(frame, rank=3, series_weights=shuffled).omega, wanted)
    with pytest.warns(UserWarning, match='change nothing.*rank="auto"'):
        foreca.foreca(FIELD, series_weights=area)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones(4), "one number for each of the 20 series"),
        (FIELD.lat, "lat=-30.*negative"),
        (np.abs(FIELD.lat[1:]), "lat=-30.*missing"),
        (FIELD, "dimension time"),
        (np.eye(20)[0], "too few for rank=3"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        foreca.foreca(FIELD, rank=3, series_weights=weights)


def test_maps_show_the_patterns():
    fit = foreca.foreca(FIELD.transpose("lon", "lat", "time"))
    ax = foreca.plot.maps(fit).axes[0]
    wanted = fit.to_xarray().patterns[0].transpose("lat", "lon")
    assert_array_equal(ax.collections[0].get_array().filled(np.nan), wanted)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    stations = foreca.plot.maps(foreca.foreca(FIELD.stack(cell=["lat", "lon"])), "correlations")
    assert len(stations.axes[0].collections[0].get_offsets()) == 20
    with pytest.raises(ValueError, match="two dimensions"):
        foreca.plot.maps(foreca.foreca(SEA))


@pytest.mark.parametrize(
    ("calendar", "kind"), [("standard", "NETCDF4"), ("360_day", "NETCDF3_CLASSIC")]
)
def test_the_command_reads_netcdf(calendar, kind, tmp_path, capsys):
    field = FIELD.assign_coords(
        time=xr.date_range("1990", periods=300, freq="MS", calendar=calendar)
    )
    path, saved = str(tmp_path / "sea.nc"), tmp_path / "sea.foreca"
    xr.Dataset({"sst": field, "salt": 2 * field}).to_netcdf(path, format=kind)
    assert main([path]) == 1
    assert "--variable; those that run in time are: sst, salt" in capsys.readouterr().err
    assert main([path, "--variable", "sst", "--json", "--forecast", "2", "--save", str(saved)]) == 0
    out, err = capsys.readouterr()
    wanted = foreca.foreca(field).to_xarray()
    assert_allclose(json.loads(out)["omega"], wanted.omega)
    assert (json.loads(out)["durations"][0], err) == ("12 months", "")
    xr.testing.assert_allclose(foreca.load(saved).to_xarray(), wanted, atol=1e-5)
    assert main([path, "--variable", "sst", "--screen", "--scores", str(tmp_path / "s.csv")]) == 0
    assert "of 16 series pass" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:nan_policy='omit'")
def test_the_fit_of_a_dask_field_with_gaps_takes_other_rows():
    gappy = FIELD.copy()
    gappy[150, 1, 1] = np.nan
    tables = gappy.chunk(time=100), gappy
    lazy, eager = (foreca.foreca(x, nan_policy="omit", **WELCH) for x in tables)
    assert_allclose(lazy.transform(gappy), eager.scores, atol=1e-5)
    assert_allclose(lazy.remove(0, gappy), eager.remove(0), atol=1e-5)
    assert_allclose(lazy.forecast(2, gappy).mean, eager.forecast(2).mean, atol=1e-5)


def test_a_dask_field_too_large_to_load_is_refused_with_the_remedy():
    huge = xr.DataArray(da.zeros((10**6, 1000, 1000), chunks=10**4), dims=["time", "lat", "lon"])
    with pytest.raises(MemoryError, match="The field.*spectrum_control='welch'"):
        foreca.foreca(huge)


def test_a_forecast_shows_the_sea_and_not_the_land():
    fit = foreca.foreca(FIELD, 2)
    ahead, sea = fit.forecast(3), np.array(fit.names)[IS_SEA.ravel()].tolist()
    assert sea[:4] != fit.names[:4]
    assert re.split(" {2,}", str(ahead).splitlines()[1].strip()) == sea[:4]
    assert [ax.get_title("left") for ax in ahead.plot().axes] == sea[:8]


def test_one_wild_cell_does_not_take_all_of_a_map_s_colours():
    values = make_mixture(600, 5)[0] @ np.random.default_rng(0).uniform(1, 2, (5, 400))
    values[:, 7] *= 1000
    fit = foreca.foreca(xr.DataArray(values.reshape(-1, 20, 20), dims=FIELD.dims), 1, rank=3)
    (drawn,) = foreca.plot.maps(fit).axes[0].collections
    assert drawn.get_clim()[1] == pytest.approx(np.sort(np.abs(fit.patterns[:, 0]))[-4])
