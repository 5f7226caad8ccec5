"""Define `Spectrum`, the full spectral matrices as users receive them and pass them in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._arguments import check_numbers
from .._data.labels import numbered_names
from .._data.times.axis import TimeStep
from .._report.text import format_list
from .._threads import block_slices
from .._types import Array, Axes, Data
from .cospectrum import Cospectrum
from .frequencies import angular_frequencies

# An error of up to this share of the largest value is put down to rounding.
_ROUNDING_TOLERANCE = 1e-12
# How far a user's spectrum may be from Hermitian, as a share of the largest value.
_HERMITIAN_TOLERANCE = 1e-8


def is_hermitian(matrices: Array, tolerance: float = _ROUNDING_TOLERANCE) -> bool:
    """Tell whether (..., n, n) matrices are Hermitian, within a share of their largest entry."""
    adjoint = matrices.swapaxes(-1, -2).conj()
    deviation = np.abs(matrices / 2 - adjoint / 2).max()  # halved first, so it cannot overflow
    return bool(deviation <= tolerance * np.abs(matrices).max())


def _make_operator(
    operation: np.ufunc, reflected: bool = False
) -> Callable[..., "Spectrum | Array"]:
    """Return a method of `Spectrum` that applies `operation` to the values.

    In a `reflected` method, the spectrum is the right operand.
    """

    def apply(self: "Spectrum", *others: ArrayLike) -> "Spectrum | Array":
        """Return a `Spectrum`, or a plain array if the result is boolean or of another shape."""
        for other in others:
            if not isinstance(other, Spectrum):
                continue
            if not np.array_equal(self.frequencies, other.frequencies):
                raise ValueError("the two spectra are of different frequencies")
        operands = (*others, self.values) if reflected else (self.values, *others)
        values: Array = operation(*operands)
        if values.shape == self.shape and values.dtype != bool:
            return replace(self, values=values)
        return values

    return apply


@dataclass(frozen=True, eq=False)
class Spectrum:
    """An estimate of the spectrum of one or several series.

    It is indexed like its `values`, and ``np.asarray`` returns those. Arithmetic acts on each of
    the values, and gives a `Spectrum` with the names of the first spectrum among the operands.

    Attributes
    ----------
    values : (F, n, n) complex, or (F,) real for one series
        The estimate at each frequency. Twice the real parts, summed over frequency, is about the
        covariance.
    frequencies : (F,)
        The angular frequencies, above 0 and up to pi.
    names : list of str
        The names of the series.
    """

    values: Array
    frequencies: Array
    names: list[str]
    _step: TimeStep | None = None  # the time between rows, which gives the plot its units

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy:
            return np.array(self.values, dtype)
        return np.asarray(self.values, dtype)

    def __getitem__(self, key: Any) -> Any:
        return self.values[key]

    def __repr__(self) -> str:
        names = format_list(self.names)
        return f"Spectrum of {names} at {len(self):,} frequencies; shape {self.shape}"

    def __len__(self) -> int:
        return len(self.values)

    __add__ = _make_operator(np.add)
    __radd__ = __add__
    __sub__ = _make_operator(np.subtract)
    __rsub__ = _make_operator(np.subtract, reflected=True)
    __mul__ = _make_operator(np.multiply)
    __rmul__ = __mul__
    __truediv__ = _make_operator(np.divide)
    __rtruediv__ = _make_operator(np.divide, reflected=True)
    __pow__ = _make_operator(np.power)
    __neg__ = _make_operator(np.negative)
    __abs__ = _make_operator(np.absolute)
    __lt__ = _make_operator(np.less)
    __le__ = _make_operator(np.less_equal)
    __gt__ = _make_operator(np.greater)
    __ge__ = _make_operator(np.greater_equal)

    def sum(self, *args: Any, **options: Any) -> Any:
        """Return the sum of `values`.

        Parameters
        ----------
        *args
            The positional arguments of `numpy.ndarray.sum`, of which the first is the axis.
        **options
            Its keyword arguments, such as ``axis=0`` to sum over frequency.

        Returns
        -------
        ndarray or scalar
        """
        return self.values.sum(*args, **options)

    def mean(self, *args: Any, **options: Any) -> Any:
        """Return the mean of `values`.

        Parameters
        ----------
        *args
            The positional arguments of `numpy.ndarray.mean`, of which the first is the axis.
        **options
            Its keyword arguments, such as ``axis=0`` to average over frequency.

        Returns
        -------
        ndarray or scalar
        """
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
        """Draw the spectrum of each series, as `foreca.plot.spectrum` does.

        Parameters
        ----------
        log : bool
            Show the power on a logarithmic scale.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. The default is those of a new figure.
        periods : bool
            Show periods on the horizontal axis, in place of frequencies.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from .._plots.power import draw_spectra

        return draw_spectra(self.frequencies, self._power, self.names, log, ax, periods, self._step)

    @property
    def _matrices(self) -> Array:
        """Return the values with shape (F, n, n), even for one series."""
        return _as_matrices(self.values)

    @property
    def _power(self) -> Array:
        """Return the spectrum of each series, as an (F, n) array."""
        return self._matrices.diagonal(axis1=1, axis2=2).real

    @property
    def _cospectrum(self) -> Cospectrum:
        """Return the real parts, in the form that the search takes."""
        return Cospectrum.from_matrices(self._matrices)


def read_spectrum(data: Data, name: str) -> Spectrum:
    """Check a `Spectrum` or a user's own array, and return it as a `Spectrum`.

    An array may be (F, n, n), (F, 1) or (F,). `name` is the argument's name, for error messages.
    """
    values = check_numbers(data, name, allow_complex=True)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    is_square = values.ndim == 3 and values.shape[1] == values.shape[2]
    if values.ndim != 1 and not is_square:
        raise ValueError(f"{name} must have shape (F, n, n) or (F,), not {values.shape}")
    matrices = _as_matrices(values)
    _check_spectral_matrices(matrices, name)

    if isinstance(data, Spectrum):
        return data
    if values.ndim == 1:
        values = values.real
    n_freq, n_series, _ = matrices.shape
    return Spectrum(values, angular_frequencies(2 * n_freq), numbered_names("Series ", n_series))


def _as_matrices(values: Array) -> Array:
    """Return (F, n, n) values as they are, and (F,) values as matrices of order 1."""
    if values.ndim == 1:
        return values[:, np.newaxis, np.newaxis]
    return values


def _check_spectral_matrices(matrices: Array, name: str) -> None:
    """Check that (F, n, n) matrices are Hermitian, and that no series has negative power."""
    for block in block_slices(len(matrices), matrices[0].size):
        if not is_hermitian(matrices[block], _HERMITIAN_TOLERANCE):
            raise ValueError(f"{name} must be Hermitian at every frequency, with a real diagonal")
    power = matrices.diagonal(axis1=1, axis2=2).real
    is_negative = power < -_ROUNDING_TOLERANCE * np.abs(power).max(axis=0)
    if is_negative.any():
        raise ValueError(f"{name} has negative power at index {np.argwhere(is_negative)[0, 0]}")
