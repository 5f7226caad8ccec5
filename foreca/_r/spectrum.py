"""R's `mvspectrum` and `mvpgram`, and the normalisation of their result."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import R_TOLERANCE, check_finite_result, check_flag
from .._data.checks.values import check_series
from .._data.moments import Moments
from .._data.read import read_complete_table
from .._machine import check_memory
from .._options.controls import SpectrumControl, read_spectrum_control
from .._preprocess.whitener import Whitener
from .._spectra.adaptive import adaptive_matrices
from .._spectra.plan import SpectrumPlan
from .._spectra.result import Spectrum, read_spectrum
from .._spectra.units import display_step
from .._spectra.weighting import moving_average
from .._threads import block_slices
from .._types import Array, Data
from .whiten import require_whitened


def normalize_spectrum(spectrum: Spectrum) -> Spectrum:
    matrices = spectrum._matrices
    with np.errstate(over="ignore"):
        total = check_finite_result(2 * matrices.real.sum(axis=0), "the sum of the spectrum")
    whitener = Whitener.from_covariance(np.zeros(len(total)), total)
    if whitener.rank < len(total):
        raise ValueError(
            "the spectrum cannot be normalized: it sums to a singular matrix, "
            "so some series is constant or collinear with others"
        )
    root = whitener.matrix @ whitener.polar[1]
    check_memory(matrices.shape, 16, "The normalized spectrum", _CURE)
    values = np.empty_like(matrices)
    for block in block_slices(len(matrices), total.size):
        values[block] = root.T @ matrices[block] @ root
    return replace(spectrum, values=values.reshape(spectrum.shape))


def read_normalized(data: Data, name: str) -> Spectrum:
    spectrum = read_spectrum(data, name)
    with np.errstate(over="ignore"):
        total = spectrum._matrices.real.sum(axis=0)
    if (error := np.abs(total - np.eye(len(total)) / 2).max()) > R_TOLERANCE:
        raise ValueError(
            f"{name} is not normalized: its real parts should sum to half the identity, but are "
            f"off by {error:.3g}. Use normalize_mvspectrum(), or mvspectrum(u, normalize=True)"
        )
    return spectrum


_CURE = "foreca() and omega() never build it; method='welch' has far fewer frequencies."


def mvspectrum(
    series: Data,
    method: str = "mvspec",
    normalize: bool = False,
    smoothing: bool = False,
    **options: Any,
) -> Spectrum:
    """Estimate the spectral matrices at the positive frequencies.

    Twice the real parts, summed over frequency, is about the covariance.

    Parameters
    ----------
    series : (T, n) or (T,)
    method : str
        An estimator; see `SpectrumControl`.
    normalize : bool
        Make the real parts sum to exactly half the identity. The series must be whitened.
    smoothing : bool
        For one series: replace the estimate by a penalised spline.
    **options
        Other keys of `SpectrumControl`, such as `spans` or `nperseg`.

    Returns
    -------
    Spectrum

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
    control = read_spectrum_control({"method": method, "smoothing": smoothing}, options)
    return estimate_spectrum(series, control, check_flag(normalize, "normalize"))


def estimate_spectrum(series: Data, control: SpectrumControl, normalize: bool) -> Spectrum:
    panel = check_series(read_complete_table(series, "mvspectrum"))
    rows, labels = panel.rows, panel.labels
    if labels.count > 1 and (control.method == "ar" or control.smoothing):
        option = "smoothing=True" if control.smoothing else "the method 'ar'"
        raise ValueError(f"{option} is for one series, but there are {labels.count}")
    plan = SpectrumPlan.for_length(control, rows.count)
    shape = (len(plan.frequencies), labels.count, labels.count)
    copies = 3 if control.spans else 1 + normalize
    check_memory(shape, 16 * copies, "The full spectrum", _CURE)
    if normalize:
        require_whitened(panel)
    moments = Moments.from_rows(rows)
    varies = moments.covariance(labels).diagonal() > 0
    centred = np.ascontiguousarray(((rows.read() - moments.mean) * varies).T)
    with np.errstate(over="ignore", invalid="ignore"):
        values = plan.power(centred)[0] if len(varies) == 1 else _matrices(plan, centred)
    step = display_step(control, labels.time_step)
    spectrum = Spectrum(
        check_finite_result(values, "the spectrum"), plan.frequencies, labels.names, step
    )
    return normalize_spectrum(spectrum) if normalize else spectrum


def _matrices(plan: SpectrumPlan, centred: Array) -> Array:
    tapers = plan.tapers
    if plan.control.method == "pspectrum":
        matrices = adaptive_matrices(centred)
    else:
        transforms = tapers.transform_all(centred / np.sqrt(tapers.count * tapers.n_fft))
        by_frequency = np.ascontiguousarray(transforms[:, :, 1:].transpose(2, 0, 1))
        matrices = by_frequency @ by_frequency.conj().swapaxes(1, 2)
        diagonal = np.arange(len(centred))
        matrices.imag[:, diagonal, diagonal] = 0
    if plan.averaging is not None:
        matrices = moving_average(matrices, plan.averaging, tapers.n_fft)
    if plan.kernel is not None:
        matrices *= plan.kernel[:, None, None]
    return matrices


def mvpgram(series: Data) -> Spectrum:
    """The raw periodogram: T times ``mvspectrum(series)``.

    Parameters
    ----------
    series : (T, n) or (T,)

    Returns
    -------
    Spectrum

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.mvpgram(returns).shape
    (929, 4, 4)
    """
    spectrum = mvspectrum(series)
    np.multiply(spectrum.values, len(series), out=spectrum.values)
    return spectrum
