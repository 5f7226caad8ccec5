"""Findings about a fitted model, which its printouts and pages show."""

import numpy as np

from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy
from .._report.remedies import DIFFERENCE_LEVELS, REDUCE_RANK
from .._report.text import format_list
from .._spectra.units import band_share
from .._types import Array
from .model import Model

_MIN_ROWS_PER_SERIES = 20
_MAX_SHARE_IMPUTED = 1 / 3  # of all the cells
_MAX_SHARE_OF_SERIES_IMPUTED = 0.5
_MAX_SERIES_NAMED = 6
_USE_HOLDOUT = Remedy(
    "foreca.holdout() tells what holds up", "--holdout tells what holds up", flags="--holdout"
)


def diagnose_model(model: Model) -> list[Diagnostic]:
    """Return the reasons to doubt a fit: an unfinished search, much imputation, or few rows."""
    cautions = []
    if not model.components.converged.all():
        message = "Warning: the search did not converge"
        cautions.append(Diagnostic(Code.NOT_CONVERGED, message, ["Raise max_iter"]))
    return [*cautions, *_diagnose_imputation(model), *_diagnose_few_rows(model)]


def diagnose_trends(is_trending: Array, is_differenced: bool = False) -> list[Diagnostic]:
    """Return one finding that names the trending components, or none."""
    names = [f"ForeC{k + 1}" for k in np.flatnonzero(is_trending)]
    if not names:
        return []
    verb = "is" if len(names) == 1 else "are"
    message = (
        f"Warning: {format_list(names)} {verb} close to a trend or a random walk,\n"
        "which scores high even if its steps cannot be forecast"
    )
    return [Diagnostic(Code.TREND, message, [] if is_differenced else [DIFFERENCE_LEVELS])]


def imputed_shares(model: Model) -> Array:
    """Return the share of the cells that were imputed, for each series that is not empty."""
    if model.n_imputed is None:
        return np.empty(0)
    shares: Array = np.delete(model.n_imputed, model.labels.empty) / model.n_obs
    return shares


def _diagnose_imputation(model: Model) -> list[Diagnostic]:
    """Report the series that are mostly imputed, and a table of which much is."""
    cautions = []
    shares = imputed_shares(model)
    is_mostly_imputed = shares > _MAX_SHARE_OF_SERIES_IMPUTED
    if is_mostly_imputed.any():
        names = np.delete(np.array(model.labels.names, object), model.labels.empty)
        named = format_list(names[is_mostly_imputed].tolist(), _MAX_SERIES_NAMED)
        message = (
            f"Warning: over {_MAX_SHARE_OF_SERIES_IMPUTED:.0%} of the cells were filled in "
            f"{named},\n"
            "so their loadings and correlations say little of them"
        )
        cautions.append(Diagnostic(Code.SERIES_MOSTLY_IMPUTED, message))
    if shares.sum() > _MAX_SHARE_IMPUTED * len(shares):
        message = "Warning: with so much filled, weak components are lost and Omega is rough"
        cautions.append(Diagnostic(Code.MUCH_IMPUTED, message))
    return cautions


def _diagnose_few_rows(model: Model) -> list[Diagnostic]:
    """Report a search of every direction with so few rows that it overfits."""
    control = model.controls.spectrum
    rows_per_series = model.n_obs * band_share(control) / model.whitener.rank
    if model.preprocessor.whitening.rank is not None or rows_per_series >= _MIN_ROWS_PER_SERIES:
        return []
    rows = "rows' worth of the band" if control.band else "rows"
    message = (
        f"Warning: with only {rows_per_series:.1f} {rows} per series, pure noise gives a high "
        "Omega too,\nand the components may fail on new rows"
    )
    remedies = [REDUCE_RANK] if control.band else [REDUCE_RANK, _USE_HOLDOUT]
    return [Diagnostic(Code.FEW_ROWS_PER_SERIES, message, remedies)]
