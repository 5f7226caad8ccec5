"""Trials, gaps, streams, memory maps and Dask."""

import os
import pickle
from types import SimpleNamespace

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca.datasets import make_mixture

from ..helpers import (
    assert_same_fit,
    assert_white,
    ljung_box_p,
    local_cluster,
    omega_of_power,
    peak_bytes,
    welch_power,
)

WELCH = {"method": "welch", "nperseg": 64}


def fit(data, **options):
    return foreca.foreca(data, 3, spectrum_control=WELCH, **options)


def as_fit(model):
    return SimpleNamespace(omega=model.omega_, loadings=model.components_.T)


def test_no_segment_spans_two_trials(mixed):
    trials = np.split(mixed, [333, 1001])
    found = fit(trials)
    assert [len(scores) for scores in found.scores] == [333, 668, 499]
    assert_white(np.concatenate(found.scores))
    assert_allclose(found.omega, omega_of_power(welch_power(found.scores, 64)))
    assert_allclose(found.omega, foreca.omega(found.scores, WELCH))
    assert_same_fit(fit(trials[::-1]), found)
    assert_allclose(found.transform(trials)[1], found.scores[1])


def test_trials_keep_their_container(mixed):
    stack = mixed.reshape(5, 300, 6)
    assert fit(stack).scores.shape == (5, 300, 3)
    frames = [pd.DataFrame(trial, range(k, k + 300)) for k, trial in enumerate(stack)]
    assert fit(frames).scores[2].index[0] == 2
    assert_same_fit(fit(stack.tolist()), fit(stack))
    assert (
        foreca.foreca(mixed.reshape(50, 30, 6), spectrum_control="welch").spectrum_control.nperseg
        == 14
    )


def test_trials_that_cannot_work_say_why(mixed):
    with pytest.raises(ValueError, match="welch.*trials"):
        foreca.foreca([mixed, mixed], spectrum_control="mvspec")
    with pytest.raises(ValueError, match="trial 1 has 5"):
        fit([mixed, mixed[:, 1:]])
    with pytest.raises(ValueError, match="trial 1, row 0"):
        fit([mixed, mixed * np.nan])
    with pytest.warns(UserWarning, match="20 rows in 1 of the trials"):
        fit([mixed, mixed[:20]])


def test_gaps_make_trials(mixed):
    gappy = mixed.copy()
    gappy[[400, 401, 900], [0, 3, 5]] = np.nan
    with pytest.warns(UserWarning, match="left out 3 incomplete rows.*3 gap-free"):
        found = fit(gappy, nan_policy="omit")
    assert_same_fit(found, fit([mixed[:400], mixed[402:900], mixed[901:]]))
    assert np.flatnonzero(np.isnan(found.scores).all(axis=1)).tolist() == [400, 401, 900]
    assert (found.n_obs, found.n_omitted) == (1497, 3)
    assert_array_equal(found.transform(gappy), found.scores)
    stretches = [mixed[:400], mixed[402:900], mixed[901:]]
    assert_allclose(found.summary().p_value_orig, ljung_box_p(stretches, 10))
    with pytest.raises(ValueError, match="welch.*gaps"):
        foreca.foreca(gappy, nan_policy="omit", spectrum_control="mvspec")


@given(st.integers(0, 2**32 - 1), st.sampled_from([1, 7, 90]))
def test_streamed_and_dask_fits_match_the_fit_in_memory(seed, n_borders):
    rng = np.random.default_rng(seed)
    x = make_mixture(3000, 7, seed)[0]
    x = (x + 1e6 * x.std(axis=0)) * 10.0 ** rng.integers(-6, 7, 7)
    chunks, model = (
        np.split(x, np.sort(rng.integers(0, 3001, n_borders))),
        foreca.ForeCA(3, nperseg=64),
    )
    for chunk in chunks:
        model.partial_fit(chunk)
    assert_same_fit(as_fit(model), fit(x))
    assert_same_fit(fit(da.from_array(x, (tuple(map(len, chunks)), 7))), fit(x))


def test_a_stream_solves_on_demand_and_survives_a_bad_chunk_and_a_pickle(mixed):
    model, buffer = foreca.ForeCA(3, nperseg=64), mixed[:10].copy()
    model.partial_fit(buffer)
    buffer[:] = 0
    assert "ForeCA" in repr(model)
    with pytest.raises(ValueError, match="too few rows"):
        _ = model.components_
    assert_same_fit(as_fit(model.partial_fit(mixed[10:700])), fit(mixed[:700]))
    for bad in (mixed[:, :5], mixed * np.nan):
        with pytest.raises(ValueError, match="5 features|NaN"):
            model.partial_fit(bad)
    model = pickle.loads(pickle.dumps(model)).partial_fit(mixed[700:])
    assert model._model is None
    assert_same_fit(as_fit(model), fit(mixed))
    with pytest.raises(ValueError, match="began with nperseg=64"):
        model.set_params(nperseg=32).partial_fit(mixed)
    with pytest.warns(UserWarning, match="new stream"):
        model.fit(mixed).partial_fit(mixed)
    with pytest.raises(ValueError, match="nperseg"):
        foreca.ForeCA().partial_fit(mixed)


def test_a_memory_map_is_never_copied_whole(tmp_path):
    x = make_mixture(1_500_000, 8)[0].astype(np.float32)
    np.save(tmp_path / "x.npy", x)
    mapped, model = (
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        foreca.ForeCA(3, nperseg=64, n_jobs=1),
    )
    assert peak_bytes(lambda: model.fit(mapped)) < x.nbytes / 2
    assert_same_fit(as_fit(model), fit(x))
    streamed = foreca.ForeCA(3, nperseg=64, n_jobs=1)
    assert peak_bytes(lambda: streamed.partial_fit(mapped)) < x.nbytes
    assert isinstance(fit(mapped).series, np.memmap)


@pytest.mark.parametrize(
    ("shape", "method", "most"), [((100_000, 40), "mvspec", 2.5), ((3000, 300), "welch", 8)]
)
def test_memory_stays_near_the_size_of_the_input(shape, method, most):
    x = make_mixture(*shape)[0]
    assert (
        peak_bytes(lambda: foreca.foreca(x, 1, spectrum_control=method, n_jobs=2)) < most * x.nbytes
    )


def test_dask_computes_only_the_sums(mixed):
    computed = []

    def scheduler(graph, keys, **options):
        computed.append(keys)
        return dask.get(graph, keys, **options)

    lazy = da.from_array(mixed, (200, 4))
    with dask.config.set(scheduler=scheduler):
        with pytest.raises(ValueError, match="whole series.*welch"):
            foreca.foreca(lazy, spectrum_control="mvspec")
        for function in (foreca.whiten, foreca.mvspectrum, foreca.significance):
            with pytest.raises(TypeError, match="Dask|compute"):
                function(lazy)
        found = fit(lazy)
        assert "3 components" in str(found)
        scores = [found.scores, foreca.ForeCA(3, nperseg=64).fit_transform(lazy)]
    assert len(computed) == 2
    for one in scores:
        assert isinstance(one, da.Array)
        assert_allclose(one.compute(), fit(mixed).scores, atol=1e-5)
    assert_allclose(found.summary().p_value_orig, fit(mixed).summary().p_value_orig)
    assert_allclose(foreca.omega(lazy, WELCH), foreca.omega(mixed, WELCH))


def test_dask_names_the_place_of_a_nan(mixed):
    mixed[1234, 2] = np.nan
    with pytest.raises(ValueError, match="row 1234, column 2"):
        fit(da.from_array(mixed, (200, 6)))


def test_a_masked_dask_array(mixed):
    whole = np.round(100 * mixed).astype(int)
    whole[700, 1] = -9999
    with pytest.warns(UserWarning, match="1 incomplete row"):
        found = fit(da.ma.masked_equal(da.from_array(whole, (200, 6)), -9999), nan_policy="omit")
    assert_same_fit(found, fit([whole[:700], whole[701:]]))
    assert np.isnan(found.scores.compute()).sum() == 3


@pytest.mark.cluster
def test_a_cluster_that_loses_a_worker(tmp_path, capsys):
    def die_once(block, flag, block_id=None):  # local, so that the workers need not import us
        if block_id[0] == 9 and not flag.exists():
            flag.touch()
            os._exit(1)
        return block

    x, flag = make_mixture(20_000, 6)[0], tmp_path / "died"
    lazy = da.from_array(x, (1111, 6))
    with local_cluster(n_workers=2, processes=True) as cluster, Client(cluster):
        assert_same_fit(fit(lazy, progress=True), fit(x))
        assert "100%" in capsys.readouterr().out
        assert_same_fit(fit(lazy.map_blocks(die_once, flag, meta=x[:0])), fit(x))
    assert flag.exists()


def test_progress_bars(mixed, capsys):
    fit(mixed)
    assert capsys.readouterr() == ("", "")
    for data in (np.tile(mixed, (60, 1)), da.from_array(mixed, 500)):
        fit(data, progress=True)
        shown = capsys.readouterr().err
        assert "reading" in shown
        assert "3/3" in shown
