"""The choice of a rank by blocked cross-validation; docs/method.md gives the reasons."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import numpy as np

from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Rows
from .._measures.autoregression import forecast_r2
from .._messages import Message, about
from .._options.controls import AlgorithmControl, Controls, EntropyControl, SpectrumControl
from .._preprocess.imputer import Imputer
from .._preprocess.principal_components import principal_components
from .._report.progress import track_progress
from .._report.tables import Printable, Table
from .._search.extraction import Search, SearchLimits
from .._spectra.band import Baseband
from .._spectra.plan import SpectrumPlan
from .._spectra.tapers import segment_length
from .._spectra.units import band_share
from .._spectra.whitened import WhitenedSpectrum
from .._threads import Workers
from .._types import Array, Axes, public_record, record

N_FOLDS = 5
SCORED_BY_DEFAULT = 3  # components, where the caller has not said how many
_MOST_RANK_PER_ROW = 0.4
_ENOUGH_ROWS, _ENOUGH_ROWS_PER_SERIES = 20_000, 50  # of longer data, the choice reads a part
# On held-out rows, a good optimum does as well as the best.
_QUICK_SEARCH, _QUICK_EFFORT = AlgorithmControl(tol=1e-6), SearchLimits(6, 6, is_rough=True)


@public_record
class RankCurve(Printable):
    """How ``rank="auto"`` chose: the cross-validated R^2 at each rank that it tried.

    Attributes
    ----------
    ranks : (tried,)
        Those that were tried, rising.
    r2, standard_error : (tried,)
        The mean over the folds of the components' one-step R^2, and its standard error.
    rank : int
        The smallest whose R^2 is within one standard error of the best.
    nperseg : int or None
        With Welch's estimator, the segment length that the curve and the fit use.
    """

    ranks: Array
    r2: Array
    standard_error: Array
    rank: int
    nperseg: int | None

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the curve; see `foreca.plot.rank_curve`."""
        from .._plots.validation import rank_curve

        return rank_curve(self, ax)

    def _report(self) -> list[str | Table]:
        columns = {
            "R^2": [f"{x:.3f}" for x in self.r2],
            "standard error": [f"{x:.3f}" for x in self.standard_error],
            "": ["chosen" * (rank == self.rank) for rank in self.ranks.tolist()],
        }
        return [Table([f"rank {rank}" for rank in self.ranks], columns)]


@record
class Fold:
    """The principal components of all rows but a block, which is held out."""

    white: Rows  # every row
    held_out: slice

    @property
    def training(self) -> Rows:
        return _without(self.white, self.held_out)


# From a fold and some ranks to the (rank, n_comp) directions at each, or None where there are none.
Method = Callable[[Fold, Sequence[int], Workers], Iterable[Array | None]]


def choose_rank(
    panel: Panel, n_comp: int | None, controls: Controls, workers: Workers, progress: bool
) -> RankCurve:
    """For ForeCA. With Welch's estimator and no `nperseg`, that is chosen along with the rank."""
    control, n_scored = controls.spectrum, n_comp or SCORED_BY_DEFAULT
    rows, spectra = sample_of(panel, band_share(control)), candidate_spectra(controls, panel.rows)
    methods = [_foreca_method(one, controls.entropy, n_scored) for one in spectra]
    curves = cross_validate(rows, panel.labels, n_comp, methods, workers, progress, control)
    best = int(np.argmax([np.nanmax(curve.r2, initial=-np.inf) for curve in curves]))
    return replace(curves[best], nperseg=spectra[best].nperseg)


def candidate_spectra(controls: Controls, rows: Rows) -> list[SpectrumControl]:
    """Welch's default segment resolves sharp cycles; a quarter of it is less noisy."""
    control = controls.spectrum
    if control.method != "welch":
        return [control]
    default = segment_length(control, rows.lengths)
    is_fixed = control.nperseg or control.band or controls.entropy.prior_probs is not None
    lengths = [default] if is_fixed else dict.fromkeys([default, max(2 * (default // 8), 4)])
    return [replace(control, nperseg=length) for length in lengths]


def sample_of(panel: Panel, share: float = 1) -> Rows:
    """The rows in memory: all of them, or of long data one stretch from each fold. A band
    with this `share` of the frequencies needs more of them."""
    rows = panel.rows
    if rows.count < 2 * N_FOLDS:
        rest = f" needs {2 * N_FOLDS} rows to cross-validate, but n_samples = {rows.count}"
        raise ValueError(Message(about("rank", rest, "auto"), "With too few rows, give a number"))
    if rows.count * share < 2 * N_FOLDS:
        raise ValueError(Message(about("band", " is too narrow to cross-validate"), "Widen it"))
    enough = int(max(_ENOUGH_ROWS, _ENOUGH_ROWS_PER_SERIES * rows.width) / share)
    if rows.count > enough:
        size = enough // N_FOLDS
        firsts = np.linspace(0, rows.count - size, N_FOLDS).astype(int).tolist()
        parts = [rows.between(first, first + size) for first in firsts]
        rows = sum(parts[1:], parts[0])
    return panel.load_rows(rows)


def cross_validate(
    rows: Rows,
    labels: Labels,
    n_comp: int | None,
    methods: Sequence[Method],
    workers: Workers,
    progress: bool = False,
    within: SpectrumControl | None = None,
) -> list[RankCurve]:
    """One curve for each method, from the same folds. A band is judged on its `Baseband`."""
    share = band_share(within) if within else 1
    most = max(int(_MOST_RANK_PER_ROW * share * rows.count), n_comp or 1)
    borders = np.linspace(0, rows.count, N_FOLDS + 1).astype(int).tolist()
    outer, inner = workers.for_fits(rows.size)
    fold_without = partial(_fold, rows, labels, most, within, inner)
    folds = outer.map(fold_without, [slice(*ends) for ends in pairwise(borders)])
    available = max(fold.white.width for fold in folds)
    ranks = _candidate_ranks(n_comp or 1, available, is_all=available < most or most == rows.width)

    def score(job: tuple[Method, Fold]) -> Array:
        method, fold = job
        return _scores(fold, method(fold, [min(rank, fold.white.width) for rank in ranks], inner))

    jobs = list(product(methods, folds))
    scores = list(
        track_progress(outer.stream(score, jobs), len(jobs), "choosing the rank", progress)
    )
    return [_curve(ranks, by_fold) for by_fold in np.reshape(scores, (len(methods), N_FOLDS, -1))]


def _candidate_ranks(least: int, most: int, is_all: bool) -> list[int]:
    """Each about 1.6 times the last; and `most` itself if it `is_all` the directions."""
    least = min(max(least, SCORED_BY_DEFAULT), most)
    ladder = (round(step * 10**power) for power in range(9) for step in (1.25, 2, 3.2, 5, 8))
    ranks = [least, *(rank for rank in ladder if least < rank <= most)]
    return [*ranks, most] if is_all and most > ranks[-1] else ranks


def _without(rows: Rows, block: slice) -> Rows:
    return rows.between(0, block.start) + rows.between(block.stop, rows.count)


def _fold(
    rows: Rows,
    labels: Labels,
    most: int,
    within: SpectrumControl | None,
    workers: Workers,
    held_out: slice,
) -> Fold:
    if np.isnan(values := rows.read()).any():
        rows = rows.with_values(Imputer.fit(_without(rows, held_out).read())(values))
    if within and within.band:
        before, rows = rows.count, Baseband.from_rows(rows, within).rows
        held_out = slice(*(end * rows.count // before for end in (held_out.start, held_out.stop)))
    whitener = principal_components(_without(rows, held_out), labels, most, workers)
    return Fold(rows.with_values((rows.read() - whitener.center) @ whitener.matrix), held_out)


def _scores(fold: Fold, found: Iterable[Array | None]) -> Array:
    """(ranks,): the mean R^2 of each rank's components on the held-out block."""
    values, directions = fold.white.trials[0], list(found)
    sets = [values[:, : len(one)] @ one for one in directions if one is not None]
    scores = np.full(len(directions), -np.inf)
    if sets:
        components = fold.white.with_values(np.hstack(sets))
        r2 = forecast_r2(components, _without(components, fold.held_out), fold.held_out)
        by_rank = np.split(np.nan_to_num(r2), np.cumsum([one.shape[1] for one in sets[:-1]]))
        scores[[one is not None for one in directions]] = list(map(np.mean, by_rank))
    return scores


def _curve(ranks: list[int], by_fold: Array) -> RankCurve:
    with np.errstate(invalid="ignore"):  # a rank that failed in some fold has a score of -inf
        r2, error = by_fold.mean(axis=0), by_fold.std(axis=0, ddof=1) / math.sqrt(N_FOLDS)
    best = r2.argmax()
    chosen = int(np.argmax(r2 >= r2[best] - error[best]))
    r2 = np.where(np.isfinite(r2), r2, np.nan)
    return RankCurve(np.array(ranks), r2, error, rank=ranks[chosen], nperseg=None)


def _foreca_method(spectrum: SpectrumControl, entropy: EntropyControl, n_comp: int) -> Method:
    # The searches without a gradient are far slower, so their smooth relatives stand in.
    method = "multitaper" if spectrum.method == "pspectrum" else spectrum.method
    spectrum = replace(spectrum, method=method, smoothing=False)
    if spectrum.band:  # the baseband has fewer rows, and the same frequencies need fewer too
        nperseg = spectrum.nperseg and max(round(spectrum.nperseg * band_share(spectrum)), 4)
        spectrum = SpectrumControl(method, nperseg=nperseg)
    controls = Controls(spectrum, EntropyControl(prior_weight=entropy.prior_weight), _QUICK_SEARCH)

    def directions(fold: Fold, ranks: Sequence[int], workers: Workers) -> Iterator[Array | None]:
        whole = _training_spectrum(fold, spectrum, workers)
        for rank in ranks:  # with one seed, so that `random_state` moves the fit alone
            search = Search(whole.leading(rank), controls, 0, workers)
            (found,) = search.run(min(n_comp, rank), effort=_QUICK_EFFORT).directions
            yield None if math.isnan(found[0, 0]) else found.T

    return directions


def _training_spectrum(fold: Fold, control: SpectrumControl, workers: Workers) -> WhitenedSpectrum:
    rows = fold.training
    if control.nperseg is None or control.nperseg > max(rows.lengths):
        # The estimator needs the series in one piece, so the held-out rows are set to the mean.
        values = fold.white.trials[0].copy()
        values[fold.held_out] = 0
        rows = fold.white.with_values(values) if control.nperseg else Rows.from_array(values)
    longest = max(rows.lengths)
    if control.nperseg and control.nperseg > longest:  # of long data, only stretches were read
        control = replace(control, nperseg=longest)
    plan = SpectrumPlan.for_length(control, longest)
    return WhitenedSpectrum.from_rows(rows, np.zeros(rows.width), None, plan, workers)
