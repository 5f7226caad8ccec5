"""`CosineBasis`: the cosine transform of one or several gap-free pieces, sorted by frequency."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from .._types import Array


class CosineBasis:
    """The orthonormal cosine transform (DCT-II) of each piece, with all their terms in one table.

    Term j of a piece of T rows has the frequency j / 2T. Unlike the terms of the Fourier transform,
    those of a random walk are exactly uncorrelated, so persistent series leak next to nothing and
    need no taper. Each piece's mean, which is its term 0, is dropped.
    """

    def __init__(self, lengths: Sequence[int]) -> None:
        self.lengths = list(lengths)
        self.n_rows = sum(lengths)
        starts = np.cumsum([0, *lengths[:-1]])

        frequencies = np.concatenate([np.arange(length) / (2 * length) for length in lengths])
        self._order = np.argsort(frequencies, kind="stable")[len(lengths) :]
        self.frequencies: Array = frequencies[self._order]

        # Pieces of one length are transformed together. Each array is (pieces, length) of rows.
        self._groups = [
            starts[np.equal(lengths, length), np.newaxis] + np.arange(length)
            for length in sorted(set(lengths))
        ]

    @property
    def n_terms(self) -> int:
        """The number of terms of each series."""
        return len(self.frequencies)

    @property
    def resolution(self) -> float:
        """The distance between two terms of a piece of average length, in cycles per row."""
        return len(self.lengths) / (2 * self.n_rows)

    def transform(self, rows: Array) -> Array:
        """From (..., rows, n), return the terms as (..., terms, n)."""
        terms: Array = self._for_each_piece(fft.dct, rows)[..., self._order, :]
        return terms

    def invert(self, terms: Array) -> Array:
        """From (terms, n), return the rows. Each piece then has a mean of zero."""
        unsorted = np.zeros((self.n_rows, terms.shape[1]), terms.dtype)
        unsorted[self._order] = terms
        return self._for_each_piece(fft.idct, unsorted)

    def split(self, rows: Array) -> list[Array]:
        """Return views of the rows of each piece."""
        return np.split(rows, np.cumsum(self.lengths)[:-1])

    def between(self, low: float, high: float) -> slice:
        """Return the terms whose frequencies are from `low` to `high`."""
        start = np.searchsorted(self.frequencies, low)
        stop = np.searchsorted(self.frequencies, high, side="right")
        return slice(int(start), int(stop))

    def _for_each_piece(self, transform: Callable[..., Array], rows: Array) -> Array:
        """Apply a transform along the rows of each piece."""
        if len(self.lengths) == 1:
            return transform(rows, axis=-2, norm="ortho")
        result = np.empty_like(rows)
        for group in self._groups:
            result[..., group, :] = transform(rows[..., group, :], axis=-2, norm="ortho")
        return result
