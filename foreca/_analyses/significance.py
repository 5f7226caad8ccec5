"""How many components are real: the same search, repeated on sign-flipped data."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments import (
    check_count,
    check_number,
    check_rank,
    check_surrogates,
    make_workers,
    resolve_seed,
)
from .._data.labels import numbered_names
from .._data.panel import Panel
from .._data.read import read_to_fit
from .._data.validate import validate_panel
from .._fit.fitter import Fitter, warn_unless_converged
from .._fit.rank import RankCurve
from .._measures.periods import find_component_periods
from .._messages import warn
from .._options.band import Band
from .._options.controls import AlgorithmLike, Controls, EntropyLike, SpectrumControl, SpectrumLike
from .._report.printouts.fit import band_text, trend_caution
from .._report.tables import Printable, Table
from .._report.text import format_count, format_p_value
from .._search.extraction import SearchResult
from .._spectra.plan import warn_of_hidden_variance
from .._types import Array, Axes, Data, Labelled, Rank, Seed, public_record
from .surrogates import Surrogates

_TIE = 1e-5  # of 1 + Omega: the surrogates may be searched in float32


@public_record
class Significance(Printable):
    """The result of `significance`. It prints as a table.

    Attributes
    ----------
    n_forecastable : int
        The components before the first p-value above `alpha`.
    omega, p_values : (tested,)
        Each tested component's Omega, and the share of the surrogates that reach it.
    noise_omega : (tested, n_surrogates)
        What the same search found in each surrogate.
    alpha : float
        The level of the test.
    center : (n,)
        The mean of each series.
    loadings : (n, n_forecastable)
        Of the forecastable space.
    noise_loadings : (n, rank - n_forecastable)
        Of the rest: white noise as far as the test can tell, unless `n_comp` stopped it.
    rank_curve : RankCurve or None
        The cross-validation behind ``rank="auto"``.
    """

    n_forecastable: int
    omega: Labelled
    p_values: Labelled
    noise_omega: Array
    alpha: float
    center: Labelled
    loadings: Labelled
    noise_loadings: Labelled
    _series: Panel
    rank_curve: RankCurve | None = None
    _spectrum: SpectrumControl | None = None

    @property
    def rank(self) -> int:
        """The number of directions that were searched."""
        return int(self.loadings.shape[1] + self.noise_loadings.shape[1])

    @cached_property
    def scores(self) -> Labelled:
        """(T, n_forecastable): the forecastable components."""
        return self._projected(self.loadings, "ForeC")

    @cached_property
    def noise_scores(self) -> Labelled:
        """(T, rank - n_forecastable): uncorrelated unit-variance series that span the rest."""
        return self._projected(self.noise_loadings, "Noise")

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw Omega against the noise band; see `foreca.plot.significance`."""
        from .._plots.fits import significance

        return significance(self, ax)

    def _projected(self, loadings: Labelled, name: str) -> Labelled:
        return self._series.project(
            np.asarray(self.center), np.asarray(loadings), name
        ).to_container()

    def _report(self) -> list[str | Table]:
        n_tested, n_surrogates = self.noise_omega.shape
        median, upper = np.quantile(self.noise_omega, [0.5, 1 - self.alpha], axis=1)
        columns = {
            "Omega %": [f"{x:.2f}" for x in self.omega],
            "noise median": [f"{x:.2f}" for x in median],
            f"noise {100 * (1 - self.alpha):g}%": [f"{x:.2f}" for x in upper],
            "p-value": list(map(format_p_value, self.p_values)),
        }
        rank = f", rank {self.rank}" if self.rank < len(self.center) or self.rank_curve else ""
        more = self.n_forecastable == n_tested and self.noise_loadings.shape[1] > 0
        control = self._spectrum or SpectrumControl()
        band = band_text(control, self._series.labels.time_step)
        verdict = (
            f"{'At least ' if more else ''}"
            f"{format_count(self.n_forecastable, 'forecastable component')} at level {self.alpha:g} "
            f"({format_count(n_surrogates, 'sign-flip surrogate')}{rank}{band})."
        )
        cycles = find_component_periods(
            self._series, np.asarray(self.center), np.asarray(self.loadings), control
        )
        return [
            Table(numbered_names("ForeC", n_tested), columns),
            verdict,
            *trend_caution(cycles.trending, self._series.labels.prepare),
        ]


def significance(
    series: Data,
    n_comp: int | None = None,
    *,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: str | None = None,
    fs: float | None = None,
    band: Band | None = None,
    n_surrogates: int = 199,
    alpha: float = 0.05,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    nan_policy: str = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Significance:
    """Count the components that are more forecastable than the best that noise can offer.

    For each component in turn, the rows of the whitened data that are left get random signs,
    which removes all autocorrelation and keeps heavy tails and changing volatility. The p-value
    is the share of these surrogates, the data included, in which the search does at least as well.

    Parameters
    ----------
    series : (T, n) or (T,)
        As in `foreca`, but not a Dask array.
    n_comp : int, optional
        Test at most this many. Testing always stops at the first p-value above `alpha`.
    rank : int, "auto" or None
        As in `foreca`. With ``"auto"``, each surrogate may take whichever rank suits it best.
    series_weights, prepare : optional
        As in `foreca`.

        .. versionadded:: 0.3.0
    fs, band : optional
        As in `foreca`. The null hypothesis is then a spectrum that is flat within the band.

        .. versionadded:: 0.3.0
    n_surrogates : int
    alpha : float
    spectrum_control, entropy_control, algorithm_control, nan_policy, **options
        As in `foreca`.
    random_state : int, Generator or None
    n_jobs : int, optional
        Threads, as in `foreca`. The result does not depend on it.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Significance

    References
    ----------
    Phipson, B. and Smyth, G. K. (2010). Permutation p-values should never be zero. Statistical
    Applications in Genetics and Molecular Biology 9, article 39.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> noise = np.random.default_rng(0).standard_normal((120, 20))
    >>> foreca.significance(noise).n_forecastable
    0
    """
    options |= {"fs": fs, "band": band}
    controls = Controls.read(
        spectrum_control, entropy_control, algorithm_control, options, takes_band=True, data=series
    )
    rank, seed = check_rank(rank), resolve_seed(random_state)
    panel = read_to_fit(series, nan_policy, prepare=prepare, weights=series_weights, rank=rank)
    most = None if n_comp is None else check_count(n_comp, "n_comp", 1, panel.labels.count)
    with make_workers(n_jobs) as workers:
        fitter = Fitter(None, controls, seed, workers, progress, rank)
        return tested(panel, fitter, most, n_surrogates, alpha)


def tested(
    panel: Panel, fitter: Fitter, most: int | None, n_surrogates: int, alpha: float
) -> Significance:
    n_surrogates, alpha = check_surrogates(n_surrogates), check_number(alpha, "alpha", 0, 1, "()")
    labels, controls = panel.labels, fitter.controls
    if panel.lazy:
        raise TypeError("significance refits the data many times: compute() a part of the array")
    if controls.spectrum.method == "ar" and labels.count > 1:
        raise ValueError(f"the method 'ar' is for one series, but there are {labels.count}")
    given, panel = panel, validate_panel(panel, controls.spectrum.method)
    if 1 / (1 + n_surrogates) > alpha:
        warn(f"{n_surrogates} surrogates are too few for a p-value as low as alpha={alpha:g}")

    fitter.check_rank(labels.count)
    curve = replace(fitter, n_comp=most).with_rank_chosen(panel).curve
    surrogates = Surrogates.of(panel, fitter, curve)
    whitener = surrogates.whitener
    found, noise, p_values = _in_turn(surrogates, most or whitener.rank, n_surrogates, alpha)
    passed = len(p_values) - bool(p_values[-1] > alpha)
    warn_unless_converged(np.concatenate([one.converged[0] for one in found]), controls)
    warn_of_hidden_variance(np.concatenate([one.seen[0] for one in found]))

    # The components that have passed, and then a basis of the space that they leave.
    axes = np.linalg.qr(_directions(found[:passed], whitener.rank).T, mode="complete")[0]
    loadings, names = whitener.matrix @ whitener.orient(axes), numbered_names("ForeC", len(found))
    rest = loadings[:, passed:]
    return Significance(
        n_forecastable=passed,
        omega=labels.vector(np.concatenate([one.omega[0] for one in found]), names),
        p_values=labels.vector(np.array(p_values), names),
        noise_omega=np.array(noise),
        alpha=alpha,
        center=labels.vector(whitener.center),
        loadings=labels.matrix(loadings[:, :passed], columns=names[:passed]),
        noise_loadings=labels.matrix(rest, columns=numbered_names("Noise", rest.shape[1])),
        _series=given.ignore_series(panel.labels.empty).map_rows(
            surrogates.filler or np.asarray, labels
        ),
        rank_curve=curve,
        _spectrum=surrogates.plan.control,
    )


def _in_turn(
    surrogates: Surrogates, most: int, count: int, alpha: float
) -> tuple[list[SearchResult], list[Array], list[float]]:
    """Each component up to the first that fails, its surrogates' Omegas, and its p-value.

    Those that are all but sure to pass are tested in one round with the next, which saves work.
    """
    rank = surrogates.whitener.rank
    most, found = min(most, rank), list[SearchResult]()
    noise: list[Array] = []
    p_values: list[float] = []
    while (done := len(found)) < most:
        taken = _directions(found, rank)
        sure = surrogates.high_noise(taken) if done + 1 < most else np.inf
        found.append(surrogates.next_component(taken))
        while len(found) < most and found[-1].omega.item() > sure:
            found.append(surrogates.next_component(taken := _directions(found, rank)))
        omega = np.array([one.omega.item() for one in found[done:]])
        for own, others in zip(omega, surrogates.noise_omega(taken, omega, count), strict=True):
            noise.append(others)
            as_high = np.count_nonzero(~(others < own - _TIE * (1 + own)))
            p_values.append((1 + as_high) / (1 + count))
            if p_values[-1] > alpha:
                return found[: len(noise)], noise, p_values
    return found, noise, p_values


def _directions(found: list[SearchResult], rank: int) -> Array:
    return np.reshape([one.directions for one in found], (len(found), rank))
