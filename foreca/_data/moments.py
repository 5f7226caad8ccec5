"""Count, mean and covariance as sums that merge without loss of precision."""

import operator
from dataclasses import replace
from functools import reduce

import numpy as np

from .._kernels import float64
from .._machine import check_memory
from .._threads import SERIAL, Workers
from .._types import Array, record
from .labels import Labels
from .rows import Rows

RESOLUTION = 2 * float(np.finfo(float).eps)  # a column that varies by less is constant


@record
class Moments:
    """Sums of d = x - shift. The shift is near the mean, so they never cancel."""

    count: int
    shift: Array
    residue: Array  # sum of d
    scatter: Array  # sum of d d'
    reach: Array  # at least max |d|, and of its order

    @classmethod
    def from_block(cls, block: Array) -> "Moments":
        cure = "Use fewer series, or fewer rows than series together with a rank."
        check_memory((block.shape[1],) * 2, 40, "Working on the covariance matrix", cure)
        centred, shift, residue, reach = float64.centre_rows(block)
        return cls(len(block), shift, residue, float64.gram(centred), reach)

    @classmethod
    def from_rows(cls, rows: Rows, workers: Workers = SERIAL) -> "Moments":
        if len(blocks := rows.blocks()) == 1:
            return cls.from_block(rows.read())
        return reduce(operator.add, workers.stream(lambda one: cls.from_block(one.read()), blocks))

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        with np.errstate(all="ignore"):
            shift = self.shift + (other.shift - self.shift) * (other.count / count)
            a, b = self._about(shift), other._about(shift)
            reach = np.maximum(a.reach, b.reach)
            return Moments(count, shift, a.residue + b.residue, a.scatter + b.scatter, reach)

    def _about(self, shift: Array) -> "Moments":
        move = shift - self.shift
        scatter = self.scatter + scatter_correction(self.count, self.residue, move)
        residue = self.residue - self.count * move
        reach = self.reach + np.abs(move)
        return replace(self, shift=shift, residue=residue, scatter=scatter, reach=reach)

    @property
    def mean(self) -> Array:
        return self.shift + self.residue / self.count

    def covariance(self, labels: Labels) -> Array:
        """With divisor T - 1, and exact zeros for constant columns."""
        covariance = float64.covariance_of(self.scatter, self.residue, self.count)
        if constant := find_constant_columns(covariance.diagonal(), self.shift, self.reach, labels):
            covariance[constant] = covariance[:, constant] = 0
        return covariance


def find_constant_columns(variance: Array, level: Array, reach: Array, labels: Labels) -> list[int]:
    """Those that vary by no more than the rounding of their level. `reach` is each one's largest
    distance from the level."""
    constant, unusable = float64.flat_columns(variance, level, reach, RESOLUTION)
    if unusable:
        raise ValueError(
            f"column {labels.cite(unusable[0])} varies on a scale outside 1e-150 "
            "to 1e150, where its squares do not fit in float64: rescale it"
        )
    return constant


def scatter_correction(count: int, total: Array, move: Array) -> Array:
    """What sum(d d') gains when every d falls by `move`, given their `count` and their `total`."""
    half = np.outer(move, count / 2 * move - total)
    return half + half.T


def difference_covariance(rows: Rows, lag: int, workers: Workers) -> Array:
    """(n, n): of the differences within each stretch. For white series, its eigenvectors are the
    slow features, slowest first."""
    values = rows.read()
    changes = (values[lag:] - values[:-lag])[rows.ages[lag:] >= lag]
    return Moments.from_rows(Rows.from_array(changes), workers).covariance(Labels(rows.width))
