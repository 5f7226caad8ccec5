"""Fit many tables of one shape, and tell which component of one fit is which of another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._fit.fitter import Fitter
from .._fit.model import Model
from .._kernels import float64
from .._preprocess.whitener import MAX_INFLATION_AT_FULL_RANK
from .._report.diagnostics import Diagnostic, WarningCollector
from .._report.progress import track_progress
from .._search.extraction import stack_size
from .._spectra.plan import MIN_VISIBLE_SHARE, SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum
from .._types import Array, record


class Refit(NamedTuple):
    """The fit to one table. Its components are by falling Omega, and may have either sign."""

    center: Array
    scale: Array  # NaN for a constant series
    loadings: Array
    patterns: Array
    omega: Array
    model: Model | None = None  # if the table was fitted alone
    warnings: Sequence[Diagnostic] = ()

    @classmethod
    def from_model(cls, model: Model, warnings: Sequence[Diagnostic] = ()) -> "Refit":
        """Return the refit that a whole model stands for."""
        whitener = model.whitener
        scale = np.where(whitener.scale > 0, whitener.scale, np.nan)
        omega = model.components.omega
        return cls(whitener.center, scale, model.loadings, model.patterns, omega, model, warnings)

    def reorder(self, order: Array, signs: Array) -> "Refit":
        """Return the refit with its components in this order, and multiplied by these signs."""
        return self._replace(
            loadings=self.loadings[:, order] * signs,
            patterns=self.patterns[:, order] * signs,
            omega=self.omega[order],
        )


@record
class Refitter:
    """Fits numbered tables, such as windows or resamples.

    Ordinary tables go through the compiled search in stacks, which skips Python's share of a fit.
    One that a check of the data might have a word about is fitted alone, like any user's table.
    """

    fitter: Fitter
    shape: tuple[int, int]  # of each table
    plan: SpectrumPlan | None  # None if every table must be fitted alone
    get_tables: Callable[[range], Array]  # the tables with some numbers, as (count, T, n)
    fit_table: Callable[[int, Fitter], Model]  # fits the table with one number alone

    def fit_each(self, numbers: range, label: str) -> Iterator[Refit | ValueError]:
        """Yield each table's refit, or the error that it raised. Only a few are alive at a time."""
        n_rows, n_series = self.shape
        across_fits, within_fit = self.fitter.workers.split_for_fits(n_rows * n_series)
        options = self.fitter.options
        fitter = replace(self.fitter, options=replace(options, progress=False), workers=within_fit)
        size = self._stack_size()

        def fit_batch(batch: range) -> list[Refit | ValueError]:
            refits = self._fit_stack(batch, fitter) if size > 1 else [None]
            return [
                self.fit_alone(number, fitter) if refit is None else refit
                for number, refit in zip(batch, refits, strict=True)
            ]

        batches = [numbers[start : start + size] for start in range(0, len(numbers), size)]
        results = chain.from_iterable(across_fits.stream(fit_batch, batches))
        return track_progress(results, len(numbers), label, options.progress)

    def fit_alone(self, number: int, fitter: Fitter) -> Refit | ValueError:
        """Fit one table with every check. Its warnings or its error are returned, not issued."""
        with WarningCollector(silent=True) as warnings:
            try:
                return Refit.from_model(self.fit_table(number, fitter), warnings)
            except ValueError as error:
                return error.with_traceback(None)  # or its frames would keep the table alive

    def _stack_size(self) -> int:
        """Return how many tables to search at once. The compiled search can only whiten in full."""
        n_rows, n_series = self.shape
        is_full_rank = self.fitter.options.rank is None and n_rows > n_series + 1
        if self.plan is None or not (
            is_full_rank and self.fitter.preprocessor.whitens_by_covariance
        ):
            return 1
        return stack_size(self.plan, self.fitter.options.controls, n_series)

    def _fit_stack(self, numbers: range, fitter: Fitter) -> list[Refit | None]:
        """Fit some tables in one compiled call. The result is None for one that is in any doubt."""
        assert self.plan is not None
        n_rows, n_series = self.shape
        tables = self.get_tables(numbers)
        with np.errstate(all="ignore"):  # a table that overflows is in doubt
            centers = np.full(n_rows, 1 / n_rows) @ tables
            centred = tables - centers[:, np.newaxis]
            covariances = centred.swapaxes(1, 2) @ centred / (n_rows - 1)
            scales = np.sqrt(np.einsum("kii->ki", covariances))

            spectra = WhitenedSpectrum.from_tables(centred, self.plan, fitter.workers, white=False)
            each_series = np.broadcast_to(np.eye(n_series), covariances.shape)
            n_comp = fitter.options.require_n_comp()
            found = fitter.make_search(spectra).run(n_comp, each_series, covariances=covariances)
            found = found.sort_by_omega()
            loadings = found.directions.swapaxes(1, 2)
            patterns = covariances @ loadings

            is_sound = np.all((found.visible_share > MIN_VISIBLE_SHARE) & found.converged, axis=1)
            is_sound &= ~_may_be_constant(centers, scales).any(axis=1)
        is_sound &= np.array([_has_full_rank(covariance) for covariance in covariances])
        refits = map(Refit, centers, scales, loadings, patterns, found.omega)
        return [refit if keep else None for refit, keep in zip(refits, is_sound, strict=True)]


def _may_be_constant(center: Array, scale: Array) -> Array:
    """Flag the series that may be constant but for rounding, or too small to square.

    These limits are wider than those of the checks, which decide when the table is fitted alone.
    """
    level = np.abs(center)
    may_be_rounding = scale < np.minimum(1e-3 * level, 1e-3)
    may_be_unresolved = scale < np.maximum(1e-9 * level, 1e-140)
    flags: Array = may_be_rounding | may_be_unresolved
    return flags


def _has_full_rank(covariance: Array) -> bool:
    """Tell whether a covariance is far enough from singular to be whitened without a check."""
    *_, inflation = float64.cholesky_whitening(covariance)
    return inflation < MAX_INFLATION_AT_FULL_RANK


def match_components(rows: Array, old: Array, new: Array) -> tuple[Array, Array, Array]:
    """Pair the components with `old` and `new` loadings so that they correlate most on these rows.

    Returns, for each old component: the position of its match, the sign that the match needs, and
    the size of their correlation.
    """
    from scipy.optimize import linear_sum_assignment

    n_comp = old.shape[1]
    centred, *_ = float64.centre_rows(rows @ np.concatenate([old, new], axis=1))
    products = float64.gram(centred)
    norms = np.sqrt(products.diagonal()) + np.finfo(float).tiny ** 0.5  # never zero
    correlations = products[:n_comp, n_comp:] / norms[:n_comp, np.newaxis] / norms[n_comp:]
    positions, order = linear_sum_assignment(np.abs(correlations), maximize=True)
    matched = correlations[positions, order]
    return order, np.copysign(1, matched), np.minimum(np.abs(matched), 1)
