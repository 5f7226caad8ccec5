"""Check that a result on a fit's page is of that fit's data, and not of some others."""

from dataclasses import replace

import numpy as np

from ..._analyses.bootstrap import Bootstrap
from ..._analyses.holdout import Holdout
from ..._analyses.significance import Significance
from ..._cycles.result import Cycles
from ..._fit.result import ForecaFit
from ..._forecast.result import Forecast

_SCORE_TOLERANCE = 1e-6  # scores have unit variance
_OMEGA_TOLERANCE = 0.05  # relative; two searches with other seeds may end at different optima


def check_belongs_to_fit(result: object, fit: ForecaFit) -> None:
    """Refuse a result of other data, or a verdict on other components than the fit's."""
    if isinstance(result, Significance):
        difference = _compare_test(result, fit)
    elif isinstance(result, Bootstrap):
        difference = _compare_fits(result.fit, fit)
    elif isinstance(result, Holdout):
        is_same = len(result.loadings) == len(fit.names)
        is_same &= result.n_train + result.n_test == fit.n_obs
        difference = "" if is_same else "other data"
    elif isinstance(result, Cycles | Forecast):
        difference = "" if len(result.names) == len(fit.names) else "other series"
    else:
        return

    if difference:
        raise ValueError(
            f"this {type(result).__name__} is of {difference} than the fit, so the page would "
            "mislead. Compute it again, with the data and the keywords of the fit"
        )


def _compare_test(test: Significance, fit: ForecaFit) -> str:
    """Say in what a test differs from a fit, or return "" if it does not."""
    model = fit._model
    if len(test.center) != len(fit.names) or not _has_same_rows(test, fit):
        return "other data"

    # The test allows for every rank and segment that the cross-validation may choose.
    are_both_chosen = test.rank_curve is not None and model.rank_curve is not None
    tested, fitted = test._spectrum, fit.spectrum_control
    if tested is not None:
        tested = replace(tested, fs=fitted.fs) if not tested.band else tested
        if (replace(tested, nperseg=fitted.nperseg) if are_both_chosen else tested) != fitted:
            return "another estimator or band"
    if are_both_chosen:
        return ""

    if test.rank != model.whitener.rank:
        return "another rank"
    omegas = np.asarray(test.omega)[0], np.asarray(fit.omega)[0]
    return "" if np.isclose(*omegas, _OMEGA_TOLERANCE) else "other settings"


def _has_same_rows(test: Significance, fit: ForecaFit) -> bool:
    """Tell whether a test has the rows of a fit, as far as the fit still knows them."""
    model = fit._model
    if not fit._scores.has_rows or fit._scores.lazy:
        offsets = (np.asarray(test.center) - model.whitener.center) @ model.loadings
        return bool(np.abs(offsets).max() < _SCORE_TOLERANCE)
    scores = test._series.project(model.whitener.center, model.loadings, "").rows.read()
    fitted = fit._scores.rows.read()
    return scores.shape == fitted.shape and np.allclose(scores, fitted, atol=_SCORE_TOLERANCE)


def _compare_fits(other: ForecaFit, fit: ForecaFit) -> str:
    """Say in what two fits differ, as far as both have components, or return ""."""
    count = min(len(other.omega), len(fit.omega))
    omegas = np.asarray(other.omega)[:count], np.asarray(fit.omega)[:count]
    centers = other._model.whitener.center, fit._model.whitener.center
    if len(centers[0]) != len(centers[1]) or not np.allclose(*centers, equal_nan=True):
        return "other data"
    return "" if np.allclose(*omegas, _OMEGA_TOLERANCE) else "other data or settings"
