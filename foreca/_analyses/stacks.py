"""Fit a stack of ordinary tables in a few array operations and one compiled search.

This is a fit without its checks, which for a small table take longer than the fit itself. A table
about which one of them might have a word is marked as unsound, and the caller fits it alone.
"""

from typing import NamedTuple

import numpy as np

from .._fit.fitter import Fitter
from .._kernels import float64
from .._preprocess.band import covariance_scale
from .._preprocess.weights import SeriesWeights
from .._preprocess.whitener import MAX_INFLATION_AT_FULL_RANK
from .._search.extraction import stack_size
from .._spectra.plan import MIN_VISIBLE_SHARE, SpectrumPlan
from .._spectra.units import band_share
from .._spectra.whitened import WhitenedSpectrum
from .._types import Array


class StackFit(NamedTuple):
    """The fits of a stack. The components are by falling Omega, and may have either sign."""

    centers: Array  # (count, n)
    scales: Array  # (count, n): the standard deviations, within the band if there is one
    loadings: Array  # (count, n, n_comp)
    patterns: Array  # (count, n, n_comp)
    omega: Array  # (count, n_comp)
    samples: Array  # (count, any, n), whose Gram matrix is a multiple of the covariance
    is_sound: Array  # (count,)


def stacked_rank(fitter: Fitter, n_series: int) -> int:
    """Return the rank of a sound fit of so many series."""
    return min(fitter.options.fixed_rank or n_series, n_series)


def tables_per_stack(fitter: Fitter, plan: SpectrumPlan, shape: tuple[int, int]) -> int:
    """Return how many tables of this shape to fit at once, or 1 if each must be fitted alone."""
    n_rows, n_series = shape
    learns_more = fitter.options.rank == "auto" or fitter.preprocessor.find(SeriesWeights)
    smooths_band = plan.control.band and plan.half_widths is not None
    n_free = int(n_rows * band_share(plan.control))
    has_too_few_rows = n_series >= n_rows - 1 or stacked_rank(fitter, n_series) >= n_free - 1
    if learns_more or smooths_band or has_too_few_rows:
        return 1
    return stack_size(plan, fitter.options.controls, n_series)


def fit_stack(tables: Array, fitter: Fitter, plan: SpectrumPlan) -> StackFit:
    """Fit each of (count, T, n) complete tables, which are overwritten.

    Raises `LinAlgError` if one of them overflows.
    """
    n_tables, n_rows, n_series = tables.shape
    workers = fitter.workers
    n_comp = fitter.options.require_n_comp()
    rank = stacked_rank(fitter, n_series)
    centers = np.full(n_rows, 1 / n_rows) @ tables
    centred = np.subtract(tables, centers[:, np.newaxis], out=tables)

    # The covariance is a multiple of the Gram matrix of some samples: the rows, or in a band the
    # transforms.
    tapers = plan.tapers
    if plan.control.band:
        samples = tapers.factors(centred, workers).reshape(n_tables, -1, n_series)
        divisor = 1 / covariance_scale(tapers.count, tapers.n_fft)
    else:
        samples = centred
        divisor = n_rows - 1
    covariances = samples.swapaxes(1, 2) @ samples / divisor
    scales = np.sqrt(np.einsum("kii->ki", covariances))

    def estimate(combined: Array, white: bool) -> WhitenedSpectrum:
        """Return the spectra of some combinations of the series, from their samples."""
        if not plan.control.band:
            return WhitenedSpectrum.from_tables(combined, plan, workers, white)
        factors = combined.reshape(-1, 2 * tapers.count, combined.shape[2])
        return WhitenedSpectrum.from_factors(factors, plan, workers)

    if rank == n_series:  # which the compiled search whitens by itself
        # The search overwrites its factors, and in a band those are the samples.
        spectra = estimate(samples.copy() if plan.control.band else samples, white=False)
        found = fitter.make_search(spectra).run(n_comp, covariances=covariances).sort_by_omega()
        loadings = found.directions.swapaxes(1, 2)
        inflations = np.array([float64.cholesky_whitening(each)[3] for each in covariances])
    else:
        matrices, inflations = _principal_whiteners(covariances, scales, rank)
        spectra = estimate(samples @ matrices, white=True)
        each_series = covariances @ matrices  # in the white coordinates
        found = fitter.make_search(spectra).run(n_comp, each_series).sort_by_omega()
        loadings = matrices @ found.directions.swapaxes(1, 2)

    is_sound = np.all((found.visible_share > MIN_VISIBLE_SHARE) & found.converged, axis=1)
    is_sound &= ~_may_be_constant(centers, scales).any(axis=1)
    is_sound &= inflations < MAX_INFLATION_AT_FULL_RANK
    return StackFit(
        centers, scales, loadings, covariances @ loadings, found.omega, samples, is_sound
    )


def _principal_whiteners(covariances: Array, scales: Array, rank: int) -> tuple[Array, Array]:
    """Return the matrices (count, n, rank) that whiten the leading principal components.

    Also return the `Whitener.inflation` of each. One that is too large to be sound is capped, so
    that the search of the stack stays finite.
    """
    divisors = np.where(scales > 0, scales, 1)
    correlations = covariances / divisors[:, :, np.newaxis] / divisors[:, np.newaxis]
    variances, vectors = np.linalg.eigh(correlations)
    leading = slice(-1, -rank - 1, -1)
    variances = np.maximum(variances[:, leading], 0.5 / MAX_INFLATION_AT_FULL_RANK)
    matrices = vectors[:, :, leading] / np.sqrt(variances)[:, np.newaxis]
    return matrices / divisors[:, :, np.newaxis], (1 / variances).sum(axis=1)


def _may_be_constant(center: Array, scale: Array) -> Array:
    """Flag the series that may be constant but for rounding, or too small to square.

    These limits are wider than those of the checks, which decide when the table is fitted alone.
    """
    level = np.abs(center)
    may_be_rounding = scale < np.minimum(1e-3 * level, 1e-3)
    may_be_unresolved = scale < np.maximum(1e-9 * level, 1e-140)
    flags: Array = may_be_rounding | may_be_unresolved
    return flags
