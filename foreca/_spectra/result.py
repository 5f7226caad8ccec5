"""`Spectrum`: the full spectral matrices, as users see them and pass them in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import check_numbers
from .._data.labels import numbered_names
from .._data.times.axis import TimeStep
from .._report.text import format_list
from .._spectra.cospectrum import Cospectrum
from .._spectra.tapers import angular_frequencies
from .._threads import block_slices
from .._types import Array, Axes, Data


def is_hermitian(matrices: Array, tolerance: float = 1e-12) -> bool:
    adjoint = matrices.swapaxes(-1, -2).conj()
    return bool(np.abs(matrices / 2 - adjoint / 2).max() <= tolerance * np.abs(matrices).max())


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
        return f"Spectrum of {format_list(self.names)} at {len(self):,} frequencies; shape {self.shape}"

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
        from .._plots.power import draw_spectra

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
        return Cospectrum.from_matrices(self._matrices)


def read_spectrum(data: Data, name: str) -> Spectrum:
    """A `Spectrum`, or a user's own array in one of its shapes."""
    values = check_numbers(data, name, allow_complex=True)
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
    return Spectrum(
        values, angular_frequencies(2 * len(values)), numbered_names("Series ", len(power.T))
    )
