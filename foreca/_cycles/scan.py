"""`Scan`: the search of flattened terms for the frequency and the combination with most power.

A window of m neighbouring terms is an (m, n) matrix. Its top squared singular value is the power
of the best combination there, and no search over the combinations is needed. Windows of several
widths slide along the frequencies. The narrowest is a pure sinusoid.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._kernels import float64
from .._types import Array
from .cosine_basis import CosineBasis

SINUSOID = 2  # the size of the window that is a cosine and a sine
_MIN_CYCLES = 3  # that the longest piece must hold, for a period to be searched
_WIDTH_RATIO = 3  # between successive widths; also the number of windows that overlap
_NARROWEST_WINDOW = 9  # terms; a sinusoid serves for anything narrower
_OVERSAMPLING = 3  # of the sinusoids' frequencies
_SECOND_PHASE_WEIGHT = 0.3  # 0 would suit a standing wave best, and 1 a travelling one
_N_SHORTLISTED = 4  # windows of each width, whose singular values are computed


class Window(NamedTuple):
    """A place in the spectrum, and the best combination of the flattened series there."""

    frequency: float
    half_width: float
    direction: Array  # (n,)


class Scan:
    """The windows for some pieces of data, within a range of frequencies."""

    def __init__(self, basis: CosineBasis, low: float, high: float) -> None:
        self.basis = basis
        self.low = max(low, _MIN_CYCLES / max(basis.lengths))
        self.high = high

        # Separate pieces share no phase, so there a sinusoid is a window with three terms of each.
        self.has_sinusoids = len(basis.lengths) == 1
        size = _NARROWEST_WINDOW if self.has_sinusoids else _WIDTH_RATIO * len(basis.lengths)
        self._starts: dict[int, range] = {}  # the first term of each window, by the windows' size
        while len(starts := self._window_starts(size)):
            self._starts[size] = starts
            size *= _WIDTH_RATIO

        self.n_fft = fft.next_fast_len(_OVERSAMPLING * basis.n_rows, real=True)
        # Any nearer to the Nyquist frequency, the cosine and the sine are far from orthogonal.
        highest = min(high, 0.5 - basis.resolution / 2)
        self._bins = range(int(np.ceil(self.low * self.n_fft)), int(highest * self.n_fft) + 1)
        self.has_sinusoids &= len(self._bins) > 0

    @property
    def sizes(self) -> list[int]:
        """The number of terms in each width of window, the narrowest first."""
        return [SINUSOID] * self.has_sinusoids + list(self._starts)

    def greatest_powers(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """Return the greatest power in each width of window, and which window has it.

        The arguments are a stack of tables, as rows and as terms. The results are (tables, widths).
        """
        found = [self._scan_sinusoids(rows)] if self.has_sinusoids else []
        found += [self._scan_windows(terms, size) for size in self._starts]
        powers, positions = zip(*found, strict=True)
        return np.column_stack(powers), np.column_stack(positions)

    def window(self, rows: Array, terms: Array, width: int, position: int) -> Window:
        """Return one of the windows that `greatest_powers` found, for one table."""
        size = self.sizes[width]
        if size == SINUSOID:
            frequency = self._bins[position] / self.n_fft
            half_width = self.basis.resolution
            transform = np.exp(-2j * np.pi * frequency * np.arange(len(rows))) @ rows
            values = np.sqrt(2 / len(rows)) * np.array([transform.real, transform.imag])
        else:
            start = self._starts[size][position]
            low, high = self.basis.frequencies[[start, start + size - 1]]
            frequency = (low + high) / 2
            half_width = max((high - low) / 2, self.basis.resolution)
            values = terms[start : start + size]
        _, directions = np.linalg.eigh(values.T @ values)
        return Window(frequency, half_width, directions[:, -1])

    def _window_starts(self, size: int) -> range:
        """Return the first terms of the windows whose centres are in the range that is searched.

        A peak has two flanks, so a window leaves half of its width free on its slow side.
        """
        searched = self.basis.between(self.low, self.high)
        first = max(searched.start - size // 2, size // 2)
        last = min(searched.stop - 1 - size // 2, self.basis.n_terms - size)
        # The steps count down from the last, so that one window reaches the highest frequency.
        return range(last, first - 1, -(size // _WIDTH_RATIO))[::-1]

    def _scan_sinusoids(self, rows: Array) -> tuple[Array, Array]:
        """Return each table's greatest power of a sinusoid, and its position among the bins."""
        n_rows = rows.shape[1]
        series = np.ascontiguousarray(rows.swapaxes(1, 2))
        transform = fft.rfft(series, self.n_fft)[..., self._bins.start : self._bins.stop]

        # The real and imaginary parts of F are a window of two terms. Its squared singular values
        # are (|F|^2 +- |F.F|) / 2. The second is that of a wave which travels across the series.
        total = (transform.real**2 + transform.imag**2).sum(axis=1)
        difference = np.abs((transform * transform).sum(axis=1))
        powers = (total + difference + _SECOND_PHASE_WEIGHT * (total - difference)) / n_rows
        return powers.max(axis=1), powers.argmax(axis=1)

    def _scan_windows(self, terms: Array, size: int) -> tuple[Array, Array]:
        """Return each table's greatest power in the windows of one size, and their positions."""
        starts = self._starts[size]
        n_series = terms.shape[2]
        windows = sliding_window_view(terms, size, axis=1)  # (tables, starts, n, size)
        windows = windows[:, starts.start : starts.stop : starts.step]
        if size < n_series:  # Z Z' and Z' Z have the same eigenvalues, so take the smaller
            windows = windows.swapaxes(2, 3)
        excess = windows @ windows.swapaxes(2, 3).copy()
        expected = max(size, n_series)
        np.einsum("...ii->...i", excess)[...] -= expected

        # The sum of the eigenvalues' cubes is far cheaper than they are, and follows the greatest.
        cubes = np.einsum("...ij,...ij->...", excess @ excess, excess)
        shortlist = np.argsort(cubes, axis=1)[:, -_N_SHORTLISTED:]
        tables = np.arange(len(terms))
        listed = np.ascontiguousarray(excess[tables[:, np.newaxis], shortlist], float)
        greatest = float64.top_eigenvalues(listed.reshape(-1, *excess.shape[2:]))
        powers = expected + greatest.reshape(shortlist.shape)
        return powers.max(axis=1), shortlist[tables, powers.argmax(axis=1)]
