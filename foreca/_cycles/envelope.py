"""Follow the amplitude and the phase of a cycle through time, by complex demodulation."""

from collections.abc import Sequence

import numpy as np

from .._data.rows import Rows
from .._types import Array
from .cosine_basis import CosineBasis
from .peak import Distance, Peak

_PASSBAND = Distance(half_widths=2.5, min_terms=7)  # the smoother's standard deviation
_MAX_PASSBAND = 0.25  # of the frequency
_KERNEL_REACH = 4  # standard deviations
_RIDGE = 0.01  # at the Nyquist frequency the sine is zero, and its coefficient has no estimate


def analytic_signal(
    values: Array, basis: CosineBasis, peak: Peak, rows: Rows, neighbours: Sequence[Peak]
) -> list[Array]:
    """Return the cycle in each trial as A(t) exp(i phi(t)), whose real part is the wave itself.

    `values` are the cosine terms of a combination, and `rows` tell where their pieces lie. Rows
    outside all the pieces are NaN.
    """
    from scipy.signal import fftconvolve  # slow to import

    # Leave out the slow background and the other cycles, which would leak in at the ends.
    kept = np.zeros((len(values), 1))
    nearby = basis.between(peak.frequency / 2, 3 * peak.frequency / 2)
    kept[nearby, 0] = values[nearby]
    for other in neighbours:
        kept[basis.between(*other.extent)] = 0
    own = basis.between(*peak.extent)
    kept[own, 0] = values[own]

    passband = min(peak.reach(_PASSBAND), _MAX_PASSBAND * peak.frequency)
    deviation = 1 / (2 * np.pi * passband)  # in rows
    lags = np.arange(-int(_KERNEL_REACH * deviation), int(_KERNEL_REACH * deviation) + 1)
    kernel = np.exp(-0.5 * (lags / deviation) ** 2)

    signals = [np.full(len(trial), np.nan, complex) for trial in rows.trials]
    for piece, wave in zip(rows.pieces, basis.split(basis.invert(kept)[:, 0]), strict=True):
        carrier = np.exp(2j * np.pi * peak.frequency * np.arange(len(wave)))
        # A weighted regression on the cosine and the sine, around each row. If the wave is
        # Re(Z carrier), then `product` is (Z weight + conj(Z) image) / 2, which is solved for Z.
        product = fftconvolve(wave / carrier, kernel, "same")
        weight = fftconvolve(np.ones(len(wave)), kernel, "same") * (1 + _RIDGE)
        image = fftconvolve(carrier**-2, kernel, "same")
        envelope = 2 * (product * weight - product.conj() * image) / (weight**2 - abs(image) ** 2)
        signals[piece.trial][piece.start : piece.stop] = (1 + _RIDGE) * envelope * carrier
    return signals
