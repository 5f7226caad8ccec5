"""Compute means and covariances from sums that merge without loss of precision."""

import operator
from dataclasses import replace
from functools import reduce

import numpy as np

from .._kernels import float64
from .._machine import check_memory
from .._threads import LARGE_FIT, SERIAL, Workers
from .._types import FloatArray, record
from .labels import Labels
from .rows import Rows

# A column that varies by less than this share of its level is constant but for rounding.
RESOLUTION = 2 * float(np.finfo(float).eps)

_BYTES_PER_COVARIANCE = 40  # for each entry of the matrix: room for five float64 copies of it


@record
class Moments:
    """The sums of d = x - shift over some rows x, from which their mean and covariance follow.

    The shift is near the mean, so no digits are lost to cancellation. Adding two `Moments` gives
    those of all their rows together.
    """

    count: int  # of the rows
    shift: FloatArray  # (n,)
    residue: FloatArray  # (n,): the sum of d
    scatter: FloatArray  # (n, n): the sum of d d'
    reach: FloatArray  # (n,): a bound on the largest |d|, of the same order of magnitude

    @classmethod
    def from_block(cls, block: FloatArray) -> "Moments":
        """Return the moments of one (T, n) array."""
        n_rows, n_series = block.shape
        check_memory(
            (n_series, n_series),
            _BYTES_PER_COVARIANCE,
            "Working on the covariance matrix",
            "Use fewer series, or fewer rows than series together with a rank.",
        )
        centred, shift, residue, reach = float64.centre_rows(block)
        return cls(n_rows, shift, residue, float64.gram(centred), reach)

    @classmethod
    def from_rows(cls, rows: Rows, workers: Workers = SERIAL) -> "Moments":
        """Return the moments of any number of rows, which are read block by block."""
        blocks = rows.blocks()
        if len(blocks) == 1:
            return cls.from_block(rows.read())
        are_long = blocks[0].size >= LARGE_FIT
        block_moments = workers.stream(lambda block: cls.from_block(block.read()), blocks, are_long)
        return reduce(operator.add, block_moments)

    def __add__(self, other: "Moments") -> "Moments":
        """Merge two sets of sums, about the weighted mean of their shifts."""
        count = self.count + other.count
        with np.errstate(all="ignore"):  # `covariance` reports an overflow, and names its column
            shift = self.shift + (other.shift - self.shift) * (other.count / count)
            first = self._with_shift(shift)
            second = other._with_shift(shift)
            residue = first.residue + second.residue
            scatter = first.scatter + second.scatter
            reach = np.maximum(first.reach, second.reach)
        return Moments(count, shift, residue, scatter, reach)

    def _with_shift(self, shift: FloatArray) -> "Moments":
        """Return the sums of the same rows about another shift."""
        move = shift - self.shift
        scatter = self.scatter + scatter_correction(self.count, self.residue, move)
        residue = self.residue - self.count * move
        reach = self.reach + np.abs(move)
        return replace(self, shift=shift, residue=residue, scatter=scatter, reach=reach)

    @property
    def mean(self) -> FloatArray:
        """Return the mean of each column."""
        return float64.mean_from_sums(self.shift, self.residue, self.count)

    def covariance(self, labels: Labels) -> FloatArray:
        """Return the covariance matrix, with the divisor T - 1.

        Constant columns get exact zeros. `labels` name a column whose scale is out of range.
        """
        covariance = float64.covariance_from_sums(self.scatter, self.residue, self.count)
        constant = find_constant_columns(covariance.diagonal(), self.shift, self.reach, labels)
        if constant:
            covariance[constant] = 0
            covariance[:, constant] = 0
        return covariance


def find_constant_columns(
    variance: FloatArray, level: FloatArray, reach: FloatArray, labels: Labels, first: int = 0
) -> list[int]:
    """Return the columns that vary by no more than the rounding of their level.

    `reach` is each column's largest distance from its level. Any other column whose squares
    overflow or underflow is refused with a ValueError. The arrays begin at the column `first` of
    the labels.
    """
    constant, out_of_range = float64.find_degenerate_columns(variance, level, reach, RESOLUTION)
    if out_of_range:
        column = first + out_of_range[0]
        raise ValueError(
            f"column {labels.format_columns(column)} varies on a scale outside 1e-150 "
            "to 1e150, where its squares do not fit in float64: rescale it"
        )
    return constant


def scatter_correction(count: int, total: FloatArray, move: FloatArray) -> FloatArray:
    """Return what sum(d d') gains when `move` is subtracted from each of `count` vectors d.

    `total` is their sum. The gain is count move move' - move total' - total move'. Adding one half
    of it to its transpose makes it exactly symmetric.
    """
    half = np.outer(move, count / 2 * move - total)
    return half + half.T


def difference_covariance(rows: Rows, lag: int, workers: Workers) -> FloatArray:
    """Return the covariance of the differences at `lag` within each stretch, (n, n).

    For whitened series, its eigenvectors are the slow features, and the slowest has the smallest
    eigenvalue.
    """
    values = rows.read()
    is_within_stretch = rows.positions[lag:] >= lag
    differences = (values[lag:] - values[:-lag])[is_within_stretch]
    moments = Moments.from_rows(Rows.from_array(differences), workers)
    return moments.covariance(Labels(rows.width))
