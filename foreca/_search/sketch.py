"""A small stand-in for a long spectrum, on which the starts can be screened.

The loudest frequencies are kept as they are, and the others are averaged in bands. That is nearly
exact for a direction whose power lies in the loud ones. It underrates one with many low, narrow
peaks, so its verdict counts only if no power in the quiet frequencies could match it.
"""

import math

import numpy as np
from scipy.special import digamma

from .._kernels import float32, float64
from .._record import record
from .._spectra.cospectrum import Cospectrum
from .._threads import Workers
from .._types import Array
from .tiled import TiledSpectrum

_LEAST_SIZE = 100_000  # numbers in a spectrum that is worth a sketch
_SHRINK = 16  # the spectrum is at least this many times as large as either half of the sketch
_N_BANDS = 48
_ENOUGH_SHARE = 0.7  # of a direction's power, in the loud frequencies


@record
class Sketch:
    loud: TiledSpectrum
    quiet: TiledSpectrum  # the mean of each band
    loud_places: Array
    quiet_places: Array  # (bands, frequencies in each)
    quiet_gain: float  # the most that a direction could gain with all its power in those

    @classmethod
    def of(cls, spectrum: Cospectrum, basis: Array, workers: Workers) -> "Sketch | None":
        """Of the matrices basis' S_j basis, which sum to the identity; None if it would not pay."""
        n_freq, size = spectrum.n_freq, spectrum.data.size
        least = max(_LEAST_SIZE, _SHRINK * _N_BANDS * spectrum.dim**2 // 2)
        if spectrum.packed or size < least or n_freq < 4 * _SHRINK * _N_BANDS:
            return None

        # 1. Choose the loud frequencies, and see whether any direction lies mostly in them.
        band_width = (n_freq - n_freq // _SHRINK) // _N_BANDS
        traces = spectrum.traces(workers)
        order = traces.argpartition(_N_BANDS * band_width)
        quiet_places, loud_places = map(np.sort, np.split(order, [_N_BANDS * band_width]))
        loud = Cospectrum.of_factors(spectrum.data[loud_places])
        shares = np.linalg.eigvalsh(basis.T @ loud.weighted(np.ones(loud.n_freq), workers) @ basis)
        if shares[-1] < _ENOUGH_SHARE:
            return None

        # 2. Average the others.
        view, weights, bands = spectrum.view, np.zeros(n_freq), quiet_places.reshape(_N_BANDS, -1)
        weights[quiet_places] = 1 / band_width
        ends = bands[:, [0, -1]].tolist()
        means = workers.map(
            lambda at: float64.weighted_matrix(view, weights, at[0], at[1] + 1), ends
        )
        quiet = Cospectrum.of_matrices(np.array(means))
        halves = TiledSpectrum(loud, basis), TiledSpectrum(quiet, basis)
        # The series are white, so each has a like share of the traces.
        highest_share = traces[quiet_places].max() * spectrum.dim / traces.sum()
        return cls(*halves, loud_places, bands, math.log(n_freq * highest_share))

    def deflate(self, mirror: Array) -> None:
        self.loud.deflate(mirror)
        self.quiet.deflate(mirror)

    def objective(self, slope: float, floor: Array, workers: Workers) -> "float32.Objective":
        """A quiet ordinate is its band's mean q times a Gamma variable g, which adds q log c to the
        gain, where log c = E(g log g). The kernels sum p(q) = q log q + 1 - q, and

            p(q) + q log c = p(c q) / c + 1 - 1 / c.
        """
        shape, share = self.loud.exact.depth / 2, self.quiet_places.size / len(floor)
        c = math.exp(digamma(shape + 1)) / shape
        loud = float32.Objective(self.loud.rough, slope, floor[self.loud_places], workers)
        quiet = float32.Objective(self.quiet.rough, c * slope, c * floor[self.quiet_places].mean(1))
        return float32.Blend(loud, 1 - share, quiet, share / c, share * (1 - 1 / c))
