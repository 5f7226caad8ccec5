"""The map from series to uncorrelated unit-variance coordinates, whatever their units."""

import operator
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from scipy.linalg import lapack

from .._data.labels import Labels
from .._data.moments import Moments
from .._data.panel import TRANSPOSE
from .._data.rows import Rows
from .._kernels import float64
from .._messages import Message, passing, warn_of_data
from .._threads import SERIAL, Workers
from .._types import Array, record

# Limits on the trace of the inverse correlation matrix, which times 2e-16 is the whitening error.
_NEEDS_SECOND_PASS = 5e4
SURELY_FULL_RANK = 1e9
REDUCE = passing(", which first reduces the series by PCA", rank="auto")
ALL_CONSTANT = "every column is constant: there is no variation to analyse"


def exceeds_rounding(values: Array, n_series: int) -> Array:
    """Flags the eigenvalues of a correlation matrix that do not count as zero."""
    return values > values.max() * max(1e-13, n_series * np.finfo(float).eps)


@record
class Whitener:
    """U = (X - center) @ matrix is white, and U @ inverse is the regression of X - center on it:
    X - center itself, unless the whitener is `truncated` to some principal components."""

    center: Array
    scale: Array
    matrix: Array
    inverse: Array
    collinear: Array  # the columns that take part in a linear dependence
    truncated: bool = False

    @classmethod
    def from_covariance(cls, center: Array, covariance: Array) -> "Whitener":
        """Rank is judged on the correlation matrix, so that units play no part."""
        scale, matrix, inverse, inflation = float64.cholesky_whitening(covariance)
        if inflation < SURELY_FULL_RANK:
            whitener = cls(center, scale, matrix, inverse, collinear=np.empty(0, int))
            vars(whitener)["inflation"] = inflation
            return whitener

        unit = np.where(scale > 0, scale, np.inf)
        values, vectors = np.linalg.eigh(covariance / unit / unit[:, None])
        kept = exceeds_rounding(values, len(scale))
        collinear = np.flatnonzero(((vectors[:, ~kept] ** 2).sum(axis=1) > 1e-8) & (scale > 0))
        axes, roots = vectors[:, kept], np.sqrt(values[kept])
        matrix, inverse = axes / roots / unit[:, None], (axes * roots).T * scale
        return cls(center, scale, matrix, inverse, collinear=collinear)

    @classmethod
    def from_moments(cls, moments: Moments, labels: Labels) -> "Whitener":
        whitener = cls.from_covariance(moments.mean, moments.covariance(labels))
        if whitener.rank == 0:
            raise ValueError(ALL_CONSTANT)
        return whitener

    def refine(self, rows: Rows, workers: Workers = SERIAL) -> "Whitener":
        """A covariance squares the condition number. Where that shows, whiten once more.

        The second whitening is triangular, so the first k columns keep their span for every k.
        """
        if self.inflation < _NEEDS_SECOND_PASS:
            return self

        def scatter(block: Rows) -> Array:
            return float64.gram(block.project(self.center, self.matrix))

        covariance = reduce(operator.add, workers.stream(scatter, rows.blocks())) / (rows.count - 1)
        second = self.from_covariance(np.zeros(self.rank), covariance)
        return replace(
            self, matrix=self.matrix @ second.matrix, inverse=second.inverse @ self.inverse
        )

    def first(self, count: int) -> "Whitener":
        """Of the first coordinates alone."""
        if count >= self.rank:
            return self
        matrix, inverse = self.matrix[:, :count].copy(), self.inverse[:count].copy()
        return replace(self, matrix=matrix, inverse=inverse, truncated=True)

    @property
    def rank(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def inflation(self) -> float:
        return float(np.square(self.matrix * self.scale[:, None]).sum())

    def check_rank(self, n_rows: int) -> None:
        if self.rank >= n_rows - 1:
            cause = (
                f"too few rows: {len(self.scale)} series of {n_rows} rows have rank {self.rank}, "
                "so any signal at all could be made from them"
            )
            raise ValueError(Message(cause, REDUCE, TRANSPOSE))

    def warn_of_dropped_columns(self, labels: Labels) -> None:
        if self.rank == len(self.scale) - len(labels.empty):
            return
        constant = np.setdiff1d(np.flatnonzero(self.scale == 0), labels.empty).astype(int)
        if self.truncated:  # dependent columns do no harm among the leading components
            if len(constant):
                cause = f"constant columns get loadings of zero: {labels.cite(*constant)}"
                warn_of_data(cause, "Leave them out")
            return
        rank = f"{self.rank} of {len(self.scale) - len(labels.empty)}"
        if len(constant) == 0 and self._sums_to_nothing(self.collinear):
            cause = f"{len(self.collinear)} series sum to a constant, as after an average reference"
            warn_of_data(f"{cause}, so the fit works in rank {rank}")
            return
        groups = {"constant": constant, "duplicated or collinear": self.collinear}
        causes = [
            f"{why} columns: {labels.cite(*some)}" for why, some in groups.items() if len(some)
        ]
        warn_of_data(
            "some columns add nothing and can be left out. Working in the remaining rank, "
            f"{rank}; {'; '.join(causes)}"
        )

    def _sums_to_nothing(self, columns: Array) -> bool:
        total = np.linalg.norm(self.inverse[:, columns].sum(axis=1))
        return len(columns) > 2 and bool(total < 1e-5 * np.linalg.norm(self.scale[columns]))

    def orient(self, directions: Array) -> Array:
        """Unit columns in U's space, each signed to correlate positively with the series that
        it resembles most: a rule that neither units nor the choice of U can change."""
        return float64.oriented(directions, np.ascontiguousarray(self.inverse), self.scale)

    @cached_property
    def polar(self) -> tuple[Array, Array]:
        """The covariance's eigenvalues, and the rotation that makes `matrix` symmetric.

        With inverse = P diag(s) Q', the rotation is P Q'. Jacobi's SVD keeps small singular values
        accurate beside large ones. Below full rank nothing is symmetric: P gives principal axes.
        """
        roots, q, p, work, _, failed = lapack.dgejsv(self.inverse.T, joba=2, jobr=0, jobp=0)
        if failed:
            raise np.linalg.LinAlgError("the singular value decomposition did not converge")
        rotation = p @ q.T if self.rank == len(self.scale) else p
        return (roots * (work[0] / work[1])) ** 2, rotation
