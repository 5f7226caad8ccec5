"""R's `mvspectrum` and `mvpgram`, which estimate the full spectrum, and its normalisation.

A spectrum is normalised if its real parts sum to half the identity. The negative frequencies, which
are not stored, hold the other half of the covariance of whitened series.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import R_TOLERANCE, check_finite_result, check_flag
from .._data.checks.values import check_series
from .._data.moments import Moments
from .._data.panel import Panel
from .._data.read import read_complete_table
from .._machine import check_memory
from .._options.controls import DEFAULT_METHOD, SpectrumControl
from .._options.read_controls import read_spectrum_control
from .._preprocess.whitener import Whitener
from .._spectra.adaptive import adaptive_matrices
from .._spectra.plan import SpectrumPlan
from .._spectra.result import Spectrum, read_spectrum
from .._spectra.tapers import Tapers
from .._spectra.units import display_step
from .._spectra.weighting import moving_average
from .._threads import block_slices
from .._types import Array, Data, SpectrumMethod
from .whiten import require_whitened

_COMPLEX_BYTES = 16  # the size of one entry of a spectral matrix
_MEMORY_REMEDY = "foreca() and omega() never build it; method='welch' has far fewer frequencies."


def mvspectrum(
    series: Data,
    method: SpectrumMethod = DEFAULT_METHOD,
    normalize: bool = False,
    smoothing: bool = False,
    **options: Any,
) -> Spectrum:
    """Estimate the spectral matrices at the positive frequencies.

    Twice the real parts, summed over frequency, is about the covariance.

    Parameters
    ----------
    series : (T, n) or (T,) array-like
        One table without gaps, with a row for each time and a column for each series.
    method : str
        The estimator. ``"mvspec"``, ``"pgram"`` and ``"direct"`` are the raw periodogram. The
        others are ``"wosa"``, ``"multitaper"``, ``"welch"``, ``"pspectrum"`` and, for one series,
        ``"ar"``.
    normalize : bool
        Make the real parts sum to exactly half the identity. The series must then be whitened.
    smoothing : bool
        Replace the estimate by a penalised spline in frequency. This is for one series only.
    **options
        Other settings of a `SpectrumControl`, such as `spans` or `nperseg`.

    Returns
    -------
    Spectrum
        The estimate with its frequencies. Its values have shape (F, n, n), or (F,) for one series.

    References
    ----------
    Welch, P. D. (1967). The use of fast Fourier transform for the estimation of power spectra.
    IEEE Transactions on Audio and Electroacoustics 15, 70-73.

    Riedel, K. S. and Sidorenko, A. (1995). Minimum bias multiple taper spectral estimation.
    IEEE Transactions on Signal Processing 43, 188-195.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> np.asarray(foreca.mvspectrum(returns, "welch", nperseg=64)).shape
    (32, 4, 4)
    """
    settings = {"method": method, "smoothing": smoothing}
    control, _ = read_spectrum_control(mvspectrum, settings, options)
    return estimate_spectrum(series, control, check_flag(normalize, "normalize"))


def mvpgram(series: Data) -> Spectrum:
    """Compute the raw periodogram, which is T times ``mvspectrum(series)``.

    Parameters
    ----------
    series : (T, n) or (T,) array-like
        One table without gaps, with a row for each time and a column for each series.

    Returns
    -------
    Spectrum
        The periodogram with its frequencies. Its values have shape (T // 2, n, n), or (T // 2,)
        for one series.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.mvpgram(returns).shape
    (929, 4, 4)
    """
    panel = check_series(read_complete_table(series, "mvpgram"))
    spectrum = _estimate_for_panel(panel, SpectrumControl(), normalize=False)
    np.multiply(spectrum.values, panel.rows.count, out=spectrum.values)
    return spectrum


def estimate_spectrum(series: Data, control: SpectrumControl, normalize: bool) -> Spectrum:
    """Check the series and estimate their full spectrum, by a control that is already checked."""
    panel = check_series(read_complete_table(series, "mvspectrum"))
    return _estimate_for_panel(panel, control, normalize)


def _estimate_for_panel(panel: Panel, control: SpectrumControl, normalize: bool) -> Spectrum:
    """Estimate the full spectrum of series that are already checked."""
    labels = panel.labels
    if labels.count > 1 and (control.method == "ar" or control.smoothing):
        option = "smoothing=True" if control.smoothing else "the method 'ar'"
        raise ValueError(f"{option} is for one series, but there are {labels.count}")
    plan = SpectrumPlan.for_length(control, panel.rows.count)
    _check_spectrum_memory(len(plan.frequencies), labels.count, control, normalize)
    if normalize:
        require_whitened(panel)

    centred = _centre_series(panel)
    with np.errstate(over="ignore", invalid="ignore"):
        values = plan.power(centred)[0] if labels.count == 1 else _estimate_matrices(plan, centred)
    values = check_finite_result(values, "the spectrum")
    step = display_step(control, labels.time_step)
    spectrum = Spectrum(values, plan.frequencies, labels.names, step)
    return normalize_spectrum(spectrum) if normalize else spectrum


def _check_spectrum_memory(
    n_freq: int, n_series: int, control: SpectrumControl, normalize: bool
) -> None:
    """Raise MemoryError unless the spectrum fits, with the copies that are made along the way."""
    if control.spans:
        n_copies = 3
    elif normalize:
        n_copies = 2
    else:
        n_copies = 1
    shape = (n_freq, n_series, n_series)
    check_memory(shape, _COMPLEX_BYTES * n_copies, "The full spectrum", _MEMORY_REMEDY)


def _centre_series(panel: Panel) -> Array:
    """Return the series less their means, with shape (n, T). A constant one is exactly 0."""
    moments = Moments.from_rows(panel.rows)
    is_varying = moments.covariance(panel.labels).diagonal() > 0
    centred = (panel.rows.read() - moments.mean) * is_varying
    return np.ascontiguousarray(centred.T)


def _estimate_matrices(plan: SpectrumPlan, centred: Array) -> Array:
    """Return the (F, n, n) spectral matrices of centred (n, T) series."""
    if plan.control.method == "pspectrum":
        matrices = adaptive_matrices(centred)
    else:
        matrices = _average_over_tapers(plan.tapers, centred)
    if plan.half_widths is not None:
        matrices = moving_average(matrices, plan.half_widths, plan.tapers.n_fft)
    if plan.kernel is not None:
        matrices *= plan.kernel[:, np.newaxis, np.newaxis]
    return matrices


def _average_over_tapers(tapers: Tapers, centred: Array) -> Array:
    """Return the (F, n, n) mean over the tapers of a a^H / n_fft, for the Fourier transforms a."""
    transforms = tapers.transform_all(centred / np.sqrt(tapers.count * tapers.n_fft))
    # From (n, tapers, 1 + F) to (F, n, tapers), without frequency 0.
    by_frequency = np.ascontiguousarray(transforms[:, :, 1:].transpose(2, 0, 1))
    matrices: Array = by_frequency @ by_frequency.conj().swapaxes(1, 2)
    # The diagonal is real, but rounding may leave it an imaginary part.
    diagonal = np.arange(len(centred))
    matrices.imag[:, diagonal, diagonal] = 0
    return matrices


def normalize_spectrum(spectrum: Spectrum) -> Spectrum:
    """Return the spectrum C S_j C, where C is the symmetric inverse root of 2 Re sum_j S_j."""
    matrices = spectrum._matrices
    with np.errstate(over="ignore"):
        covariance = check_finite_result(2 * matrices.real.sum(axis=0), "the sum of the spectrum")
    n_series = len(covariance)
    whitener = Whitener.from_covariance(np.zeros(n_series), covariance)
    if whitener.rank < n_series:
        raise ValueError(
            "the spectrum cannot be normalized: it sums to a singular matrix, "
            "so some series is constant or collinear with others"
        )
    _, rotation = whitener.polar
    inverse_root = whitener.matrix @ rotation

    check_memory(matrices.shape, _COMPLEX_BYTES, "The normalized spectrum", _MEMORY_REMEDY)
    normalized = np.empty_like(matrices)
    for block in block_slices(len(matrices), covariance.size):
        normalized[block] = inverse_root.T @ matrices[block] @ inverse_root
    return replace(spectrum, values=normalized.reshape(spectrum.shape))


def read_normalized_spectrum(data: Data, name: str) -> Spectrum:
    """Read the argument with this `name` as a spectrum, and check that it is normalised."""
    spectrum = read_spectrum(data, name)
    with np.errstate(over="ignore"):
        total = spectrum._matrices.real.sum(axis=0)
    error = np.abs(total - np.eye(len(total)) / 2).max()
    if error > R_TOLERANCE:
        raise ValueError(
            f"{name} is not normalized: its real parts should sum to half the identity, but are "
            f"off by {error:.3g}. Use normalize_mvspectrum(), or mvspectrum(u, normalize=True)"
        )
    return spectrum
