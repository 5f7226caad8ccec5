import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca

from ..helpers import assert_same_up_to_sign, assert_white
from ..optional import pl
from ..recipes.workloads import local

WHOLE = np.round(100 * foreca.datasets.load_eu_stock_markets(returns=True)[:300])
DAYS = pd.date_range("2020-01-01", periods=300)
NAMED = pd.DataFrame(WHOLE, DAYS, ["DAX", "SMI", "CAC", "FTSE"])


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def misaligned(values):
    return np.frombuffer(b"x" + values.tobytes(), offset=1).reshape(values.shape)


def spoiled(value, data=NAMED, dtype=float):
    data = data.astype(dtype)
    getattr(data, "iloc", data)[17, 2] = value
    return data


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(np.int16),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(object),
        lambda x: x.tolist(),
        lambda x: np.repeat(x[::-1], 2, axis=1)[::-1, ::2],
        lambda x: pd.DataFrame(x).astype("Int64"),
        lambda x: pd.DataFrame(x).astype({0: object, 1: "Float32"}),
        lambda x: pd.DataFrame(x).assign(day=DAYS),
        lambda x: pd.DataFrame(x).assign(day=DAYS.date),
        lambda x: pl.DataFrame(x).with_columns(day=pl.Series(DAYS.to_numpy())),
        *(np.asfortranarray, np.ma.array, read_only, misaligned),
    ],
)
def test_every_container_gives_the_same_and_stays_as_it_was(convert):
    data = convert(WHOLE)
    before = repr(data)
    assert_allclose(foreca.foreca(data).scores, foreca.foreca(WHOLE).scores, atol=1e-9)
    assert_allclose(foreca.omega(data), foreca.omega(WHOLE))
    assert_allclose(foreca.whiten(data).u, foreca.whiten(WHOLE).u, atol=1e-12)
    assert repr(data) == before


def test_pandas_in_pandas_out():
    fit = foreca.foreca(NAMED.rename_axis("day").reset_index())
    assert list(fit.scores.index) == list(DAYS)
    assert list(fit.scores) == list(fit.omega.index) == ["ForeC1", "ForeC2"]
    for labelled in (fit.loadings, fit.center, fit.whitening, fit.omega_orig, foreca.omega(NAMED)):
        assert list(labelled.index) == list(NAMED)
    assert_allclose((NAMED - fit.center) @ fit.loadings, fit.scores, atol=1e-12)
    assert_allclose(foreca.whiten(NAMED).u @ fit.weightvectors, fit.scores, atol=1e-12)
    assert isinstance(foreca.omega(NAMED["DAX"]), float)


@pytest.mark.parametrize(
    "function",
    [
        foreca.foreca,
        foreca.omega,
        foreca.whiten,
        foreca.mvspectrum,
        foreca.sfa,
        foreca.significance,
    ],
)
@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (
            spoiled(np.nan),
            ValueError,
            r"NaN.*row 17 \(2020-01-18.*'CAC'.*nan_policy='omit'.*dropna\(\)",
        ),
        (spoiled(-np.inf, WHOLE), ValueError, "infinity at row 17, column 2"),
        (spoiled(pd.NA, dtype="Int64"), ValueError, "NaN.*row 17.*'CAC'"),
        (np.ma.masked_equal(spoiled(9999, WHOLE, int), 9999), ValueError, "NaN.*row 17, column 2"),
        (
            pl.DataFrame(spoiled(np.nan, WHOLE)).fill_nan(None),
            ValueError,
            "row 17, column 'column_2'",
        ),
        (list(np.ma.masked_equal(spoiled(9999, WHOLE), 9999)), ValueError, "NaN.*row 17, column 2"),
        (spoiled("oops", dtype=object), TypeError, "'CAC' holds text.*'oops' in row 17"),
        (spoiled("oops", WHOLE, object).tolist(), TypeError, "column 2 holds text"),
        (NAMED.assign(city="Bern"), TypeError, "'city' holds text"),
        (pl.DataFrame(WHOLE).with_columns(city=pl.lit("Bern")), TypeError, "'city' holds text"),
        (spoiled(1j, WHOLE, complex), TypeError, "column 2 holds complex"),
        (NAMED.astype({"SMI": complex}), TypeError, "'SMI' holds complex"),
        (WHOLE[:3], ValueError, "too few rows"),
        (WHOLE[:0], ValueError, "too few rows"),
        (WHOLE[:, :0], ValueError, "no series"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        (np.ones((5, 5, 5, 5)), ValueError, "shape"),
        ("data.csv", TypeError, "expected a table"),
    ],
)
def test_bad_data_is_refused_by_name(function, data, error, message):
    with pytest.raises(error, match=message):
        function(data)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"series": WHOLE[:, 0]}, ValueError, "at least two series"),
        ({"series": WHOLE[:5]}, ValueError, "rank 4.*PCA"),
        ({"series": WHOLE.T}, ValueError, "PCA"),
        ({"series": np.ones((50, 3))}, ValueError, "constant"),
        ({"series": WHOLE * [1, 1e200, 1, 1]}, ValueError, "column 1.*rescale"),
        ({"series": WHOLE * [1, 1, 1e-200, 1]}, ValueError, "column 2.*rescale"),
        ({"n_comp": 5}, ValueError, "n_comp must be from 1 to 4"),
        ({"n_comp": 0}, ValueError, "n_comp must be at least 1"),
        ({"n_comp": 1.5}, ValueError, "whole number"),
        ({"n_comp": "2"}, TypeError, "whole number"),
        ({"spectrum_control": "fft"}, ValueError, "'fft'.*'mvspec'.*'welch'"),
        ({"spectrum_control": "ar"}, ValueError, "one series"),
        ({"span": 3}, ValueError, "'span'.*spans"),
        ({"algorithm_control": {"maxit": 3}}, ValueError, "'maxit'.*max_iter, num_starts"),
        ({"algorithm_control": "SGD"}, ValueError, "'accelerated', 'EM'"),
        ({"algorithm_control": {"tol": 0}}, ValueError, "tol"),
        ({"entropy_control": {"prior.weight": 2}}, ValueError, "prior_weight"),
        ({"entropy_control": 3}, TypeError, "entropy_control must be"),
        ({"nan_policy": "mean"}, ValueError, "'raise', 'omit'"),
        ({"random_state": -1}, ValueError, "random_state"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_fits_are_refused_by_name(arguments, error, message):
    with pytest.raises(error, match=message):
        foreca.foreca(**{"series": WHOLE, **arguments})


@pytest.mark.parametrize("method", ["mvspec", "welch"])
def test_empty_directions_are_dropped_with_their_names(method):
    data = NAMED.assign(flat=0.1, twin=NAMED["DAX"], spread=(NAMED["DAX"] - NAMED["SMI"]) / 3 + 1e6)
    with pytest.warns(
        UserWarning, match="4 of 7.*constant.*'flat'.*'DAX', 'SMI', 'twin', 'spread'$"
    ):
        fit = foreca.foreca(data, 4, spectrum_control=method)
    assert_same_up_to_sign(
        fit.scores, foreca.foreca(NAMED, 4, spectrum_control=method).scores, 1e-5
    )
    assert_array_equal(fit.loadings.loc["flat"], 0)
    assert_allclose(fit.whitening @ fit.weightvectors, fit.loadings, atol=1e-12)
    assert fit.summary().omega_orig.isna().sum() == 1
    with pytest.warns(UserWarning, match="rank"), pytest.raises(ValueError, match="from 1 to 4"):
        foreca.foreca(data, 5)


@pytest.mark.parametrize(
    ("rows", "message"), [([1, 0, *range(2, 300)], "unsorted"), ([0, *range(300)], "duplicates")]
)
def test_a_disordered_time_index_is_warned_of(rows, message):
    with pytest.warns(UserWarning, match=message):
        foreca.foreca(NAMED.iloc[rows])
    with pytest.warns(UserWarning, match=message):
        foreca.omega(pl.DataFrame({"day": DAYS.to_numpy()[rows], "x": WHOLE[rows, 0]}))


def test_the_macro_panel_fits_once_its_incomplete_columns_are_left_out(data_folder):
    changes = local("fred_md", data_folder).diff().iloc[1:]
    with pytest.raises(ValueError, match="dropna"):
        foreca.foreca(changes)
    with pytest.warns(UserWarning, match="collinear"):  # interest rates, and their spreads
        fit = foreca.foreca(changes.dropna(axis=1), 5)
    assert_white(fit.scores)
    assert_allclose(fit.omega, foreca.omega(fit.scores), atol=1e-8)


def test_faults_that_hide_behind_an_option_or_a_near_miss():
    with pytest.raises(ValueError, match="infinity at row 17"):
        foreca.omega(spoiled(-np.inf), "welch", nan_policy="omit")
    with pytest.raises(ValueError, match="same columns"):
        foreca.omega([NAMED, NAMED.iloc[:, ::-1]], "welch")
    with pytest.raises(ValueError, match="length 1, not 0.5"):
        foreca.em.e_step(foreca.normalize_mvspectrum(foreca.mvspectrum(WHOLE)), [0.5, 0, 0, 0])
    with pytest.raises(ValueError, match="max_iter twice"):
        foreca.complete_algorithm_control({"max.iter": 3, "max_iter": 4})


@pytest.mark.parametrize("level", [0.3, -0.3])
def test_a_column_that_varies_in_its_last_bit_is_constant(level):
    column = np.where(np.arange(50) % 3, level, np.nextafter(level, 1))
    with pytest.warns(UserWarning, match="constant"):
        assert np.isnan(foreca.omega(column))
