"""The full spectral matrices as users see them: `mvspectrum`, `mvpgram` and their result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._algebra.matrices import is_hermitian
from .._algebra.moments import Moments
from .._algebra.whiten import require_whitened
from .._algebra.whitener import Whitener
from .._inputs.arguments import TOLERANCE, check_flag, finite_result, number_array
from .._inputs.checks import checked
from .._inputs.controls import SpectrumControl, read_spectrum_control
from .._inputs.labels import numbered
from .._inputs.read import read_unbroken
from .._inputs.units import shown_step
from .._machine import check_room
from .._messages import listing
from .._threads import block_slices
from .._times.axis import TimeStep
from .._types import Array, Axes, Data
from .adaptive import adaptive_matrices
from .cospectrum import Cospectrum
from .plan import SpectrumPlan
from .tapers import angular_frequencies
from .weighting import moving_average


def _arithmetic(operation: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    def apply(self: "Spectrum", *others: Any) -> Any:
        for other in others:
            if isinstance(other, Spectrum) and not np.array_equal(
                self.frequencies, other.frequencies
            ):
                raise ValueError("the two spectra are of different frequencies")
        values = operation(*others, self.values) if reflected else operation(self.values, *others)
        is_spectrum = values.shape == self.shape and values.dtype != bool
        return replace(self, values=values) if is_spectrum else values

    return apply


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A spectrum estimate. It indexes like its `values`, and ``np.asarray`` gives those.

    Arithmetic acts on each of the values, and gives a `Spectrum` with the first one's names.

    Attributes
    ----------
    values : (F, n, n) complex, or (F,) real for one series
        The estimate. Twice the real parts, summed over frequency, is about the covariance.
    frequencies : (F,)
        Angular, above 0 and up to pi.
    names : list of str
        Of the series.
    """

    values: Array
    frequencies: Array
    names: list[str]
    _step: TimeStep | None = None  # for the plot

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __getitem__(self, key: Any) -> Any:
        return self.values[key]

    def __repr__(self) -> str:
        return f"Spectrum of {listing(self.names)} at {len(self):,} frequencies; shape {self.shape}"

    def __len__(self) -> int:
        return len(self.values)

    __add__ = __radd__ = _arithmetic(np.add)
    __mul__ = __rmul__ = _arithmetic(np.multiply)
    __sub__, __rsub__ = _arithmetic(np.subtract), _arithmetic(np.subtract, reflected=True)
    __truediv__, __rtruediv__ = _arithmetic(np.divide), _arithmetic(np.divide, reflected=True)
    __pow__, __neg__, __abs__ = map(_arithmetic, (np.power, np.negative, np.absolute))
    __lt__, __le__ = _arithmetic(np.less), _arithmetic(np.less_equal)
    __gt__, __ge__ = _arithmetic(np.greater), _arithmetic(np.greater_equal)

    def sum(self, *args: Any, **options: Any) -> Any:
        """Of `values`, with the arguments of `numpy.sum`."""
        return self.values.sum(*args, **options)

    def mean(self, *args: Any, **options: Any) -> Any:
        """Of `values`, with the arguments of `numpy.mean`."""
        return self.values.mean(*args, **options)

    @property
    def real(self) -> Array:
        """The real parts of `values`."""
        return self.values.real

    @property
    def imag(self) -> Array:
        """The imaginary parts of `values`."""
        return self.values.imag

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `values`."""
        return self.values.shape

    def plot(self, log: bool = True, ax: "Axes | None" = None, *, periods: bool = False) -> Axes:
        """Draw the spectrum of each series; see `foreca.plot.spectrum`."""
        from .._drawing.power import draw_spectra

        return draw_spectra(self.frequencies, self._power, self.names, log, ax, periods, self._step)

    @property
    def _matrices(self) -> Array:
        return self.values[:, None, None] if self.values.ndim == 1 else self.values

    @property
    def _power(self) -> Array:
        """(F, n): the spectrum of each series."""
        return self._matrices.diagonal(axis1=1, axis2=2).real

    @property
    def _cospectrum(self) -> Cospectrum:
        return Cospectrum.of_matrices(self._matrices)


def read_spectrum(data: Data, name: str) -> Spectrum:
    """A `Spectrum`, or a user's own array in one of its shapes."""
    values = number_array(data, name, allow_complex=True)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if not (values.ndim == 1 or (values.ndim == 3 and values.shape[1] == values.shape[2])):
        raise ValueError(f"{name} must have shape (F, n, n) or (F,), not {values.shape}")
    matrices = values[:, None, None] if values.ndim == 1 else values
    if not all(
        is_hermitian(matrices[at], 1e-8) for at in block_slices(len(values), matrices[0].size)
    ):
        raise ValueError(f"{name} must be Hermitian at every frequency, with a real diagonal")
    power = matrices.diagonal(axis1=1, axis2=2).real
    if (negative := power < -1e-12 * np.abs(power).max(axis=0)).any():
        raise ValueError(f"{name} has negative power at index {np.argwhere(negative)[0, 0]}")
    if isinstance(data, Spectrum):
        return data
    values = values.real if values.ndim == 1 else values
    return Spectrum(values, angular_frequencies(2 * len(values)), numbered("Series ", len(power.T)))


def normalized(spectrum: Spectrum) -> Spectrum:
    matrices = spectrum._matrices
    with np.errstate(over="ignore"):
        total = finite_result(2 * matrices.real.sum(axis=0), "the sum of the spectrum")
    whitener = Whitener.of_covariance(np.zeros(len(total)), total)
    if whitener.rank < len(total):
        raise ValueError(
            "the spectrum cannot be normalized: it sums to a singular matrix, "
            "so some series is constant or collinear with others"
        )
    root = whitener.matrix @ whitener.polar[1]
    check_room(matrices.shape, 16, "The normalized spectrum", _CURE)
    values = np.empty_like(matrices)
    for block in block_slices(len(matrices), total.size):
        values[block] = root.T @ matrices[block] @ root
    return replace(spectrum, values=values.reshape(spectrum.shape))


def read_normalized(data: Data, name: str) -> Spectrum:
    spectrum = read_spectrum(data, name)
    with np.errstate(over="ignore"):
        total = spectrum._matrices.real.sum(axis=0)
    if (error := np.abs(total - np.eye(len(total)) / 2).max()) > TOLERANCE:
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
    panel = checked(read_unbroken(series, "mvspectrum"))
    rows, labels = panel.rows, panel.labels
    if labels.count > 1 and (control.method == "ar" or control.smoothing):
        option = "smoothing=True" if control.smoothing else "the method 'ar'"
        raise ValueError(f"{option} is for one series, but there are {labels.count}")
    plan = SpectrumPlan.for_length(control, rows.count)
    shape = (len(plan.frequencies), labels.count, labels.count)
    copies = 3 if control.spans else 1 + normalize
    check_room(shape, 16 * copies, "The full spectrum", _CURE)
    if normalize:
        require_whitened(panel)
    moments = Moments.of(rows)
    varies = moments.covariance(labels).diagonal() > 0
    centred = np.ascontiguousarray(((rows.read() - moments.mean) * varies).T)
    with np.errstate(over="ignore", invalid="ignore"):
        values = plan.power(centred)[0] if len(varies) == 1 else _matrices(plan, centred)
    step = shown_step(control, labels.time_step)
    spectrum = Spectrum(finite_result(values, "the spectrum"), plan.frequencies, labels.names, step)
    return normalized(spectrum) if normalize else spectrum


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
