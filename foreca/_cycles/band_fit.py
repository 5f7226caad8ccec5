"""Fit the series within the band of a cycle that has been found."""

import math
from dataclasses import replace

import numpy as np

from .._arguments import make_workers
from .._data.panel import Panel
from .._data.rows import Rows
from .._fit.fitter import Fitter
from .._fit.result import ForecaFit
from .._options.controls import SpectrumControl
from .._options.fit_options import FitOptions
from .._preprocess.preprocessor import Preprocessor
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, WarningCollector
from .._report.remedies import FILL_GAPS
from .._spectra.segmentation import find_typical_length, segment_length
from .._spectra.units import sampling_rate
from .._types import Array, BoolArray
from .cosine_basis import CosineBasis
from .relations import MIN_FREQUENCIES_IN_FIT

_MIN_TERMS_PER_DIRECTION = 4  # in the band; with fewer, the fit gets a lower rank
_MIN_PEAK_OVER_BAND = 2  # the mean power in a peak, over that in the rest of its band


def choose_settings(
    spectrum: SpectrumControl, band: Array, rows: Rows, max_rank: int
) -> tuple[SpectrumControl, int]:
    """Return the estimator and the rank that suit a band, which is given in cycles per row."""
    length = find_typical_length(rows.lengths)
    if length < 2 * MIN_FREQUENCIES_IN_FIT:
        message = f"the gap-free stretches have about {length} rows, too few for a fit in a band"
        raise Diagnostic(Code.TOO_FEW_ROWS, message, [FILL_GAPS]).as_error()

    low, high = band.tolist()
    n_terms = 2 * (high - low) * rows.count
    rank = int(np.clip(n_terms // _MIN_TERMS_PER_DIRECTION, 1, max_rank))

    rate = sampling_rate(spectrum.fs)
    spectrum = replace(spectrum, band=(low * rate, high * rate))
    min_nperseg = min(math.ceil(MIN_FREQUENCIES_IN_FIT / (high - low)), length)
    nperseg = max(segment_length(spectrum, rows.lengths), min_nperseg)
    return replace(spectrum, nperseg=nperseg), rank


def fit_in_band(
    levels: Panel, options: FitOptions, frequency: float, extent: Array, band: Array
) -> ForecaFit:
    """Fit some data around a peak, whose `frequency`, `extent` and `band` are in cycles per row."""
    # The search has already warned of any fault of these data.
    with make_workers(options.n_jobs) as workers, WarningCollector(silent=True):
        preprocessor = Preprocessor.from_options(options, levels.labels)
        series = preprocessor.prepare(levels)
        fitter = Fitter(options, preprocessor, workers)
        model = fitter.fit_validated(fitter.validate(series))
        scores = model.transform(series, workers)

    # Within a band, a broad or a weak peak hardly stands out, so the fit may miss its period.
    own = model.find_periods(series)
    has_missed = _flag_peaked_scores(scores.rows, extent, band) & ~np.isfinite(own.periods)
    periods = np.where(has_missed, 1 / frequency, own.periods)
    model = replace(model, main_periods=replace(own, periods=periods))
    return ForecaFit(model, series, scores, None if options.prepare is None else levels)


def _flag_peaked_scores(scores: Rows, extent: Array, band: Array) -> BoolArray:
    """Flag the scores that have clearly more power in a peak than in the rest of its band."""
    basis = CosineBasis(scores.lengths)
    power = np.square(basis.transform(scores.read()))
    in_peak = np.zeros(len(power), bool)
    in_peak[basis.between(*extent)] = True
    in_rest = np.zeros(len(power), bool)
    in_rest[basis.between(*band)] = True
    in_rest &= ~in_peak

    # These are the two mean powers, each times both counts, since either count may be zero.
    peak_power = power[in_peak].sum(axis=0) * in_rest.sum()
    rest_power = power[in_rest].sum(axis=0) * in_peak.sum()
    is_peaked: BoolArray = peak_power >= _MIN_PEAK_OVER_BAND * rest_power
    return is_peaked
