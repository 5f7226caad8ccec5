"""A cospectrum in the layout that the search reads, in both precisions."""

from functools import cached_property

import numpy as np

from .._kernels import float32, float64
from .._spectra.cospectrum import Cospectrum
from .._threads import SERIAL, Workers, block_slices
from .._types import Array

_BAND = int(float64.BAND)


class TiledSpectrum:
    """The matrices basis' S_j basis, or the S_j themselves if no `basis` is given."""

    def __init__(
        self, spectrum: Cospectrum, basis: Array | None = None, workers: Workers = SERIAL
    ) -> None:
        n_freq, depth, width = spectrum.data.shape
        self.exact = float64.Tiles(n_freq, depth, spectrum.dim, spectrum.packed)
        self._blocks = block_slices(self.exact.n_bands, _BAND * depth * width)
        self._workers = workers

        def fill(bands: slice) -> None:
            block = slice(_BAND * bands.start, _BAND * bands.stop)
            matrices = spectrum.data[block] if basis is None else spectrum.product(basis, block)
            self.exact.fill(matrices, block.start)

        workers.map(fill, self._blocks)

    @cached_property
    def rough(self) -> "float32.Tiles":
        """In float32."""
        exact = self.exact
        rough = float32.Tiles(exact.n_freq, exact.depth, exact.dim, exact.packed)
        self._workers.map(lambda at: rough.fill_from(exact.values, at.start, at.stop), self._blocks)
        return rough

    def power(self, vector: Array) -> Array:
        """(dim,) -> (F,): v' S_j v."""
        vector, power = np.ascontiguousarray(vector), np.empty(self.exact.n_bands * _BAND)
        self._workers.map(
            lambda at: self.exact.power(vector, power, at.start, at.stop), self._blocks
        )
        return power[: self.exact.n_freq]

    def deflate(self, mirror: Array) -> None:
        """Reflect in the unit vector `mirror`, and drop the last coordinate."""
        both = self.exact, self.rough

        def reflect(bands: slice) -> None:
            for tiles in both:
                tiles.reflect(mirror, bands.start, bands.stop)

        self._workers.map(reflect, self._blocks)
        for tiles in both:
            tiles.drop_last_coordinate()

    def as_cospectrum(self) -> Cospectrum:
        tiles = self.exact
        by_frequency = np.moveaxis(tiles.values[:, :, : tiles.width], 3, 1)
        data = by_frequency.reshape(-1, tiles.depth, tiles.width)[: tiles.n_freq]
        return Cospectrum(np.ascontiguousarray(data), tiles.dim, tiles.packed)
