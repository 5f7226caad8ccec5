"""Each wrong argument of the smaller functions is refused by its name."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import foreca

from ..optional import pl

X = np.random.default_rng(0).standard_normal((60, 3))
F_U = foreca.mvspectrum(foreca.whiten(X).u, normalize=True)
DAYS = pd.date_range("2024", periods=60)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: foreca.foreca(X, rank="best"), "rank must be a number, None or 'auto'"),
        (lambda: foreca.foreca(X, 2, "welch"), "spectrum_control='welch'"),
        (lambda: foreca.foreca(X, plot="yes"), "plot must be True or False"),
        (lambda: foreca.foreca(X, random_state="0"), "random_state must be"),
        (lambda: foreca.foreca(X, taper="0.1"), "taper must be a number"),
        (lambda: foreca.foreca(X, kernel=3), "kernel must be a function"),
        (lambda: foreca.foreca(X, spectrum_control=3), "must be a SpectrumControl"),
        (lambda: foreca.foreca(X.reshape(4, 45), spectrum_control="welch"), "transpose"),
        (lambda: foreca.foreca(pd.DataFrame(X).assign(day=DAYS.astype(str))), "to_datetime"),
        (lambda: foreca.foreca(sparse.csr_array(X)), "toarray"),
        (lambda: foreca.foreca(pl.DataFrame(X).lazy()), "collect"),
        (lambda: foreca.foreca(xr.Dataset({"a": ("time", X[:, 0])})), "one variable"),
        (lambda: foreca.foreca(da.from_array(X)[da.ones(60) > 0]), "compute_chunk_sizes"),
        (lambda: foreca.foreca(pd.DataFrame(X).astype({0: "category"})), "categories"),
        (lambda: foreca.holdout(da.from_array(X)), "compute"),
        (lambda: foreca.significance(X, spectrum_control="ar"), "one series"),
        (lambda: foreca.em.e_step(F_U, [[1, 0], [0]]), "weightvector must be a rectangular"),
        (lambda: foreca.em.e_step(F_U, ["a", "b", "c"]), "weightvector must hold real numbers"),
        (lambda: foreca.em.e_step(F_U, []), "weightvector is empty"),
        (lambda: foreca.em.e_step(F_U, np.eye(3)), "weightvector must be a vector"),
        (lambda: foreca.em.e_step(F_U, np.ma.masked_equal([1, 0, 9], 9)), r"NaN.*\(2,\)"),
        (lambda: foreca.em.m_step(F_U, -np.ones(30)), "f_current has negative power"),
        (lambda: foreca.sqrt_matrix(X), "must be a square matrix"),
        (lambda: foreca.discrete_entropy([0.5, 0.5], base=1), "base must not be 1"),
        (lambda: foreca.discrete_entropy([0.5, 0.5], threshold=0.9), "above every probability"),
        (lambda: foreca.discrete_entropy([0.5, 0.5], prior_probs=[1]), "prior_probs has 1"),
        (lambda: foreca.one_weightvector(foreca.whiten(X[:, :2]).u, F_U), "f_u is of 3 series"),
        (lambda: foreca.ForeCA(nperseg=8).partial_fit([X, X]), "one table"),
        (lambda: foreca.ForeCA("all").fit(X), "n_components must be a number"),
        (lambda: foreca.ForeCA(2).fit(X).inverse_transform(X), "n_components_ is 2"),
    ],
)
def test_the_message_names_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
