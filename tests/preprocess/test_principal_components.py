"""Principal components of wide tables, in folds and within a band, against plain NumPy."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard, svd

import foreca
from foreca._data.read import read_training_panel
from foreca._preprocess.principal_components import principal_components, scores_from_row_gram
from foreca._preprocess.row_gram import RowGram
from foreca._threads import SERIAL

from ..helpers import assert_same_up_to_sign, assert_white
from ..recipes.workloads import field

BAND = (0.05, 0.2)


def test_a_fold_from_the_shared_gram_matrix_is_the_pca_of_its_training_rows():
    x = field(60, 150)
    held_out = slice(12, 24)
    gram = RowGram.from_table(x, read_training_panel(x, "raise", False).labels, SERIAL)

    training = np.delete(x, held_out, axis=0)
    z = (x - training.mean(axis=0)) / x.std(axis=0)
    _, singular_values, axes = svd(np.delete(z, held_out, axis=0), full_matrices=False)
    expected = z @ axes[:5].T / singular_values[:5] * np.sqrt(len(training) - 1)
    assert_same_up_to_sign(scores_from_row_gram(gram, held_out, 5), expected, atol=1e-9)


@pytest.mark.parametrize("count", [1, 7, 30])
def test_equal_variances_give_as_many_components_as_were_asked_for(count):
    x = hadamard(256)[:, 1:].astype(float)
    panel = read_training_panel(x, "raise", False)
    whitener = principal_components(panel.rows, panel.labels, count)
    assert whitener.rank == count
    assert_white((x - whitener.center) @ whitener.matrix)


def transforms_in_band(x):
    """Return the real and the imaginary parts of the transforms within the band, as rows."""
    frequencies = np.fft.rfftfreq(len(x))
    inside = np.fft.rfft(x, axis=0)[(frequencies >= BAND[0]) & (frequencies <= BAND[1])]
    return np.concatenate([inside.real, inside.imag])


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("shape", [(203, 400), (1003, 120), (203, 40)])
def test_a_band_with_a_rank_keeps_the_leading_components_within_it(shape, is_weighted, rng):
    x = field(*shape) * rng.uniform(0.1, 10, shape[1]) + 50
    weights = rng.integers(0, 4, shape[1]) if is_weighted else np.ones(shape[1])
    options = {"series_weights": weights} if is_weighted else {}
    fit = foreca.foreca(x, 4, rank=4, band=BAND, spectrum_control="mvspec", **options)

    parts = transforms_in_band(x)
    leading = svd(parts / np.linalg.norm(parts, axis=0) * np.sqrt(weights))[0][:, :4]
    scores = transforms_in_band(fit.scores) * np.sqrt(2) / len(x)
    assert_allclose(scores.T @ scores, np.eye(4), atol=1e-9)
    assert_allclose(leading @ leading.T @ scores, scores, atol=1e-9)
    assert_allclose(fit.patterns, parts.T @ scores * np.sqrt(2) / len(x), atol=1e-8)


@pytest.mark.parametrize("form", ["trials", "constant column", "weak component"])
def test_many_series_in_a_band_give_the_fit_of_the_general_way(form, rng, monkeypatch):
    x = field(600, 130)
    if form == "trials":
        x = [x[:250], x[250:]]
    elif form == "constant column":
        x[:, 3] = 0.1
    else:
        x = (x[:, :4] * [1, 1, 1, 1e-5]) @ rng.standard_normal((4, 130))

    def fit():
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = foreca.foreca(x, 3, rank=4, band=BAND, spectrum_control="welch")
        return found, [str(warning.message) for warning in caught]

    direct, direct_warnings = fit()
    monkeypatch.setattr("foreca._preprocess.band._MANY_SERIES", 1000)
    general, general_warnings = fit()
    assert direct_warnings == general_warnings
    assert_allclose(direct.omega, general.omega, atol=1e-7)
    assert_allclose(direct.loadings, general.loadings, atol=1e-5 * np.abs(general.loadings).max())
