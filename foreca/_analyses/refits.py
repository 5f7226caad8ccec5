"""Fit many tables of one shape, and tell which component of one fit is which of another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from .._fit.fitter import Fitter
from .._fit.model import Model
from .._kernels import float64
from .._machine import encourage_reuse_of_memory
from .._preprocess.imputer import Imputer
from .._report.diagnostics import Diagnostic, WarningCollector
from .._report.progress import track_progress
from .._spectra.plan import SpectrumPlan
from .._types import Array, record
from .stacks import fit_stack, stacked_rank, tables_per_stack

Result = TypeVar("Result")

_BYTES_PER_STACK = 1 << 24  # more than a stack of refits needs at a time


class Refit(NamedTuple):
    """The fit to one table. Its components are by falling Omega, and may have either sign."""

    center: Array
    scale: Array  # NaN for a constant series
    loadings: Array
    patterns: Array
    omega: Array
    rank: int
    model: Model | None = None  # if the table was fitted alone
    warnings: Sequence[Diagnostic] = ()
    imputer: Imputer | None = None  # if it was fitted in a stack, and had one to learn
    samples: Array | None = None  # if it was fitted in a stack: as in `StackFit`

    @classmethod
    def from_model(cls, model: Model, warnings: Sequence[Diagnostic] = ()) -> "Refit":
        """Return the refit that a whole model stands for."""
        whitener = model.whitener
        scale = np.where(whitener.scale > 0, whitener.scale, np.nan)
        components = (model.loadings, model.patterns, model.components.omega)
        return cls(whitener.center, scale, *components, whitener.rank, model, warnings)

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
    get_tables: Callable[[range], Array]  # a copy of the numbered tables, (count, T, n)
    fit_table: Callable[[int, Fitter], Model]  # fits the table with one number alone
    imputes: bool = False  # whether each table learns its own imputation

    def fit_each(
        self, numbers: range, label: str, finish: Callable[[int, Refit], Result]
    ) -> Iterator[Result | ValueError]:
        """Yield what `finish` makes of each table's number and refit, or the error of its fit.

        `finish` runs in the thread of the fit. Only a few results are alive at a time.
        """
        n_rows, n_series = self.shape
        across_fits, within_fit = self.fitter.workers.split_for_fits(n_rows * n_series)
        options = self.fitter.options
        fitter = replace(self.fitter, options=replace(options, progress=False), workers=within_fit)
        size = 1 if self.plan is None else tables_per_stack(fitter, self.plan, self.shape)

        def fit_one(number: int, stacked: Refit | None) -> Result | ValueError:
            refit = self.fit_alone(number, fitter) if stacked is None else stacked
            return refit if isinstance(refit, ValueError) else finish(number, refit)

        def fit_batch(batch: range) -> list[Result | ValueError]:
            refits = self._fit_stack(batch, fitter) if size > 1 else [None]
            return list(map(fit_one, batch, refits))

        encourage_reuse_of_memory(_BYTES_PER_STACK)
        batches = [numbers[start : start + size] for start in range(0, len(numbers), size)]
        results = chain.from_iterable(across_fits.stream(fit_batch, batches, are_long=size > 1))
        return track_progress(results, len(numbers), label, options.progress)

    def fit_alone(self, number: int, fitter: Fitter) -> Refit | ValueError:
        """Fit one table with every check. Its warnings or its error are returned, not issued."""
        with WarningCollector(silent=True) as warnings:
            try:
                return Refit.from_model(self.fit_table(number, fitter), warnings)
            except ValueError as error:
                return error.with_traceback(None)  # or its frames would keep the table alive

    def _fit_stack(self, numbers: range, fitter: Fitter) -> list[Refit | None]:
        """Fit some tables in one compiled call. The result is None for one that is in any doubt."""
        assert self.plan is not None
        tables = self.get_tables(numbers)
        imputers: Sequence[Imputer | None] = [None] * len(numbers)
        try:
            with np.errstate(all="ignore"):  # a table that overflows is in doubt
                if self.imputes:
                    imputers = learnt = [Imputer.fit(table) for table in tables]
                    tables = np.array(list(map(Imputer.__call__, learnt, tables)))
                stack = fit_stack(tables, fitter, self.plan)
        except np.linalg.LinAlgError:
            return [None] * len(numbers)

        rank = stacked_rank(fitter, self.shape[1])
        refits: list[Refit | None] = [None] * len(numbers)
        for k in np.flatnonzero(stack.is_sound).tolist():
            refits[k] = Refit(
                center=stack.centers[k],
                scale=stack.scales[k],
                loadings=stack.loadings[k],
                patterns=stack.patterns[k],
                omega=stack.omega[k],
                rank=rank,
                imputer=imputers[k],
                samples=stack.samples[k],
            )
        return refits


def as_samples(rows: Array) -> Array:
    """Return the rows less their mean, as `match_components` takes them."""
    centred: Array = float64.centre_rows(np.ascontiguousarray(rows))[0]
    return centred


def match_components(samples: Array, old: Array, new: Array) -> tuple[Array, Array, Array]:
    """Pair the components with `old` and `new` loadings so that they correlate most.

    The Gram matrix of the `samples` (any, n) must be a multiple of the series' covariance.
    Returns, for each old component: the position of its match, the sign that the match needs, and
    the size of their correlation.
    """
    from scipy.optimize import linear_sum_assignment

    n_comp = old.shape[1]
    products = float64.gram(samples @ np.concatenate([old, new], axis=1))
    norms = np.sqrt(products.diagonal()) + np.finfo(float).tiny ** 0.5  # never zero
    correlations = products[:n_comp, n_comp:] / norms[:n_comp, np.newaxis] / norms[n_comp:]
    positions, order = linear_sum_assignment(np.abs(correlations), maximize=True)
    matched = correlations[positions, order]
    return order, np.copysign(1, matched), np.minimum(np.abs(matched), 1)
