"""`Whitener`: the linear map from series to uncorrelated coordinates with unit variance."""

import operator
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from scipy.linalg import lapack

from .._data.labels import Labels
from .._data.moments import Moments
from .._data.rows import Rows
from .._kernels import float64
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._report.remedies import REDUCE_RANK, TRANSPOSE
from .._threads import SERIAL, Workers
from .._types import Array, record

# Limits on a whitener's `inflation`, which times 2e-16 is the error of the whitening.
_MIN_INFLATION_TO_REFINE = 5e4
MAX_INFLATION_AT_FULL_RANK = 1e9  # below it, the Cholesky factor is safe to use

# Limits on the standard deviations of the series, for a whitening that `can_be_deferred`.
_MAX_DEFERRED_SCALE = 1e100  # so that their spectra neither overflow nor underflow
_MAX_DEFERRED_SCALE_RATIO = 1e3  # two series may share one FFT, and so its rounding errors

_MIN_RELATIVE_EIGENVALUE = 1e-13
MIN_SHARE_IN_NULL_SPACE = 1e-8  # of a column that takes part in a linear dependence
_NEGLIGIBLE_SUM = 1e-5  # the spread of a sum of series, beside their own
ALL_CONSTANT = "every column is constant: there is no variation to analyse"


def exceeds_rounding(eigenvalues: Array, n_series: int) -> Array:
    """Flag the eigenvalues of a correlation matrix that do not count as zero."""
    resolution = max(_MIN_RELATIVE_EIGENVALUE, n_series * np.finfo(float).eps)
    flags: Array = eigenvalues > eigenvalues.max() * resolution
    return flags


def as_divisor(scale: Array) -> Array:
    """Return standard deviations to divide by, such that a constant series becomes zero."""
    return np.where(scale > 0, scale, np.inf)


@record
class Whitener:
    """The map ``U = (X - center) @ matrix``, where U has the identity for its covariance.

    ``U @ inverse`` is the regression of ``X - center`` on U. That is ``X - center`` itself, unless
    the whitener is `truncated` to some principal components.
    """

    center: Array  # (n,)
    scale: Array  # (n,): the standard deviations, with exact zeros for constant series
    matrix: Array  # (n, rank)
    inverse: Array  # (rank, n)
    collinear: Array  # the columns that take part in a linear dependence
    truncated: bool = False

    @classmethod
    def from_covariance(cls, center: Array, covariance: Array) -> "Whitener":
        """Whiten every direction that has any variance.

        The rank is judged on the correlation matrix, so that the series' units play no part.
        """
        scale, matrix, inverse, inflation = float64.cholesky_whitening(covariance)
        if inflation < MAX_INFLATION_AT_FULL_RANK:
            whitener = cls(center, scale, matrix, inverse, collinear=np.empty(0, int))
            vars(whitener).update(inflation=inflation, covariance=covariance)  # fills the caches
            return whitener

        divisor = as_divisor(scale)
        eigenvalues, eigenvectors = np.linalg.eigh(covariance / divisor / divisor[:, np.newaxis])
        is_kept = exceeds_rounding(eigenvalues, len(scale))
        share_in_null_space = (eigenvectors[:, ~is_kept] ** 2).sum(axis=1)
        collinear = np.flatnonzero((share_in_null_space > MIN_SHARE_IN_NULL_SPACE) & (scale > 0))

        axes = eigenvectors[:, is_kept]
        roots = np.sqrt(eigenvalues[is_kept])
        matrix = axes / roots / divisor[:, np.newaxis]
        inverse = (axes * roots).T * scale
        return cls(center, scale, matrix, inverse, collinear)

    @classmethod
    def from_moments(cls, moments: Moments, labels: Labels) -> "Whitener":
        """Whiten every direction of the series with these moments. Refuses constants alone."""
        whitener = cls.from_covariance(moments.mean, moments.covariance(labels))
        if whitener.rank == 0:
            raise ValueError(ALL_CONSTANT)
        return whitener

    @property
    def rank(self) -> int:
        """The number of white coordinates."""
        return len(self.inverse)

    @cached_property
    def inflation(self) -> float:
        """The trace of the inverse correlation matrix: the sum of variance inflation factors."""
        return float(np.square(self.matrix * self.scale[:, np.newaxis]).sum())

    @cached_property
    def covariance(self) -> Array:
        """(n, n): the covariance of the series, or of their regression on U if it is truncated."""
        covariance: Array = self.inverse.T @ self.inverse
        return covariance

    @property
    def can_be_deferred(self) -> bool:
        """Whether the spectrum can be estimated first and whitened after, with no loss of digits.

        The series must all be kept, be far from collinear, and be on similar, moderate scales.
        """
        if self.truncated or self.rank < len(self.scale):
            return False
        scales = self.scale.tolist()
        smallest, largest = min(scales), max(scales)
        are_moderate = smallest > 1 / _MAX_DEFERRED_SCALE and largest < _MAX_DEFERRED_SCALE
        are_similar = largest < _MAX_DEFERRED_SCALE_RATIO * smallest
        return are_moderate and are_similar and self.inflation < _MIN_INFLATION_TO_REFINE

    def refine(self, rows: Rows, workers: Workers = SERIAL) -> "Whitener":
        """Whiten the rows a second time, if rounding has left them measurably short of white.

        That happens because a covariance squares the condition number. The second whitening is
        triangular, so the first k coordinates keep their span, for every k.
        """
        if self.inflation < _MIN_INFLATION_TO_REFINE:
            return self
        total = self.scatter(rows, workers)
        second = self.from_covariance(np.zeros(self.rank), total / (rows.count - 1))
        return replace(
            self, matrix=self.matrix @ second.matrix, inverse=second.inverse @ self.inverse
        )

    def scatter(self, rows: Rows, workers: Workers = SERIAL) -> Array:
        """Return U'U for some rows, (rank, rank)."""

        def scatter_of(block: Rows) -> Array:
            return float64.gram(block.project(self.center, self.matrix))

        blocks = rows.blocks()
        if len(blocks) == 1:
            return scatter_of(rows)
        total: Array = reduce(operator.add, workers.stream(scatter_of, blocks))
        return total

    def truncate(self, rank: int) -> "Whitener":
        """Return the whitener of the first `rank` coordinates alone."""
        if rank >= self.rank:
            return self
        matrix = self.matrix[:, :rank].copy()
        inverse = self.inverse[:rank].copy()
        return replace(self, matrix=matrix, inverse=inverse, truncated=True)

    def rotate(self, directions: Array) -> "Whitener":
        """Return the whitener of some orthonormal directions, which are (rank, count)."""
        matrix = self.matrix.dot(directions)  # for small matrices, quicker than the operator
        inverse = directions.T.dot(self.inverse)
        return Whitener(self.center, self.scale, matrix, inverse, self.collinear, truncated=True)

    def orient(self, directions: Array) -> Array:
        """Scale the columns of `directions` to unit length, and choose their signs.

        Each then correlates positively with the series that it resembles most. Neither the series'
        units nor the choice of white coordinates can change that rule.
        """
        return float64.orient_directions(directions, np.ascontiguousarray(self.inverse), self.scale)

    @cached_property
    def polar(self) -> tuple[Array, Array]:
        """The covariance's eigenvalues, and the rotation that makes `matrix` symmetric, as in R.

        With inverse = P diag(s) Q', the rotation is P Q'. Jacobi's SVD keeps small singular values
        accurate beside large ones. Below full rank nothing is symmetric: P gives principal axes.
        """
        singular_values, q, p, work, _, failed = lapack.dgejsv(
            self.inverse.T, joba=2, jobr=0, jobp=0
        )
        if failed:
            raise np.linalg.LinAlgError("the singular value decomposition did not converge")
        rotation = p @ q.T if self.rank == len(self.scale) else p
        lapack_scaling = work[0] / work[1]
        return (singular_values * lapack_scaling) ** 2, rotation

    def check_rank(self, n_rows: int) -> None:
        """Refuse a rank so high that some combination of the series equals any signal at all."""
        if self.rank >= n_rows - 1:
            message = (
                f"too few rows: {len(self.scale)} series of {n_rows} rows have rank {self.rank}, "
                "so any signal at all could be made from them"
            )
            raise Diagnostic(Code.TOO_FEW_ROWS, message, [REDUCE_RANK, TRANSPOSE]).as_error()

    def warn_of_dropped_columns(self, labels: Labels) -> None:
        """Warn of the constant and collinear columns that have lowered the rank."""
        n_series = len(self.scale) - len(labels.empty)
        if self.rank == n_series:
            return
        constant = np.setdiff1d(np.flatnonzero(self.scale == 0), labels.empty).astype(int)
        if self.truncated:  # collinear columns do no harm among the leading components
            if len(constant):
                message = (
                    f"constant columns get loadings of zero: {labels.format_columns(*constant)}"
                )
                warn(Diagnostic(Code.CONSTANT_SERIES, message, ["Leave them out"]))
            return

        rank = f"{self.rank} of {n_series}"
        if len(constant) == 0 and self._sum_to_a_constant(self.collinear):
            message = (
                f"{len(self.collinear)} series sum to a constant, as after an average reference, "
                f"so the fit works in rank {rank}"
            )
            warn(Diagnostic(Code.COLLINEAR_SERIES, message))
            return

        message = (
            f"some columns add nothing and can be left out. Working in the remaining rank, {rank}"
        )
        if len(constant):
            message += f"; constant columns: {labels.format_columns(*constant)}"
        if len(self.collinear):
            message += (
                f"; duplicated or collinear columns: {labels.format_columns(*self.collinear)}"
            )
        warn(
            Diagnostic(
                Code.COLLINEAR_SERIES if len(self.collinear) else Code.CONSTANT_SERIES, message
            )
        )

    def _sum_to_a_constant(self, columns: Array) -> bool:
        """Tell whether the plain sum of more than two series has no variance to speak of."""
        spread_of_sum = np.linalg.norm(self.inverse[:, columns].sum(axis=1))
        own_spread = np.linalg.norm(self.scale[columns])
        return len(columns) > 2 and bool(spread_of_sum < _NEGLIGIBLE_SUM * own_spread)
