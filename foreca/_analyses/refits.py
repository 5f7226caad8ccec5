"""Many fits of tables of one shape, and which component of one fit is which of another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._fit.fitter import Fitter
from .._fit.model import Model
from .._kernels import float64
from .._messages import Listener
from .._preprocess.whitener import SURELY_FULL_RANK
from .._report.progress import track_progress
from .._search.extraction import stack_size
from .._spectra.plan import MIN_VISIBLE_SHARE, SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum
from .._types import Array, record


class Refit(NamedTuple):
    """By falling Omega. A component has either sign."""

    center: Array
    scale: Array  # NaN for a constant series
    loadings: Array
    patterns: Array
    omega: Array
    model: Model | None = None  # if it was fitted alone
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, model: Model, notes: Sequence[str] = ()) -> "Refit":
        center, scale, omega = model.whitener.center, model.whitener.scale, model.components.omega
        scale = np.where(scale > 0, scale, np.nan)
        return cls(center, scale, model.loadings, model.mixing, omega, model, notes)

    def matched(self, order: Array, signs: Array) -> "Refit":
        loadings, patterns = self.loadings[:, order] * signs, self.patterns[:, order] * signs
        return self._replace(loadings=loadings, patterns=patterns, omega=self.omega[order])


@record
class Refits:
    """Plain tables go through the compiled fit in stacks. One that a check of the data might have
    a word about is fitted `alone`, like any table of a user's."""

    fitter: Fitter
    shape: tuple[int, int]
    plan: SpectrumPlan | None  # None if each must be fitted alone
    tables: Callable[[range], Array]  # some of them, (count, T, n)
    alone: Callable[[int, Fitter], Model]

    def each(self, numbers: range, label: str) -> Iterator[Refit | ValueError]:
        """In order, with only a few alive at a time."""
        (n_rows, width), fitter = self.shape, self.fitter
        outer, inner = fitter.workers.for_fits(n_rows * width)
        each_fit, size = replace(fitter, workers=inner, progress=False), 1
        if self.plan and fitter.rank is None and not self.plan.control.band and n_rows > width + 1:
            size = stack_size(self.plan, fitter.controls, width)

        def fitted(some: range) -> list[Refit | ValueError]:
            stacked = self._stacked(some, each_fit) if size > 1 else [None]
            return [one or self.single(k, each_fit) for k, one in zip(some, stacked, strict=True)]

        jobs = [numbers[first : first + size] for first in range(0, len(numbers), size)]
        refits = chain.from_iterable(outer.stream(fitted, jobs))
        return track_progress(refits, len(numbers), label, fitter.progress)

    def single(self, number: int, fitter: Fitter) -> Refit | ValueError:
        with Listener(silent=True) as notes:
            try:
                return Refit.of(self.alone(number, fitter), list(map(str, notes)))
            except ValueError as error:
                return error.with_traceback(None)

    def _stacked(self, some: range, fitter: Fitter) -> list[Refit | None]:
        assert self.plan is not None
        assert fitter.n_comp is not None
        tables, (n_rows, width) = self.tables(some), self.shape
        with np.errstate(all="ignore"):  # such a table is fitted alone
            centers = np.full(n_rows, 1 / n_rows) @ tables
            centred = tables - centers[:, None]
            covariances = centred.swapaxes(1, 2) @ centred / (n_rows - 1)
            spectra = WhitenedSpectrum.from_tables(centred, self.plan, fitter.workers, white=False)
            tries = np.broadcast_to(np.eye(width), covariances.shape)
            found = fitter.search_of(spectra).run(fitter.n_comp, tries, covariances=covariances)
            found = found.by_omega()
            loadings = found.directions.swapaxes(1, 2)
            patterns = covariances @ loadings
            scales = np.sqrt(np.einsum("kii->ki", covariances))
            is_plain: Any = ((found.seen > MIN_VISIBLE_SHARE) & found.converged).all(axis=1)
            is_plain &= ~_may_be_constant(centers, scales).any(axis=1)
        is_plain &= [float64.cholesky_whitening(one)[3] < SURELY_FULL_RANK for one in covariances]
        refits = map(Refit, centers, scales, loadings, patterns, found.omega)
        return [refit if keep else None for refit, keep in zip(refits, is_plain, strict=True)]


def _may_be_constant(center: Array, scale: Array) -> Array:
    """But for rounding, or too small to square. These limits are wider than those of the checks."""
    level = np.abs(center)
    return (scale < np.minimum(1e-3 * level, 1e-3)) | (scale < np.maximum(1e-9 * level, 1e-140))


def matching(rows: Array, old: Array, new: Array) -> tuple[Array, Array, Array]:
    """Pair the components with `old` and `new` loadings so that they correlate most on these rows.

    Returns, for each old one: its match, the sign that this needs, and their correlation.
    """
    from scipy.optimize import linear_sum_assignment

    count, scores = old.shape[1], rows @ np.concatenate([old, new], axis=1)
    products = float64.gram(float64.centre_rows(scores)[0])
    sizes = np.sqrt(products.diagonal()) + np.finfo(float).tiny ** 0.5
    correlations = products[:count, count:] / sizes[:count, None] / sizes[count:]
    own, order = linear_sum_assignment(np.abs(correlations), maximize=True)
    matched = correlations[own, order]
    return order, np.copysign(1, matched), np.minimum(np.abs(matched), 1)
