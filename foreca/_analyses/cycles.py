"""`cycles`: find what oscillates beyond mere persistence. The method is in `_cycles`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._arguments import check_count, check_number, check_surrogates, make_workers
from .._cycles.cosine_basis import CosineBasis
from .._cycles.detection import Candidate, detect_cycles
from .._cycles.envelope import analytic_signal
from .._cycles.evidence import gather_evidence
from .._cycles.null import Null
from .._cycles.relations import choose_bands, find_fundamentals
from .._cycles.result import Cycles
from .._cycles.scan import Scan
from .._data.checks.overlap import check_trials_are_separate
from .._data.checks.recurring_gaps import find_recurring_gaps
from .._data.labels import numbered_names
from .._data.panel import Panel
from .._data.rows import Rows
from .._data.validate import validate_panel
from .._fit.fitter import Fitter, read_for_fit
from .._measures.bridging import bridge_gaps
from .._measures.carriers import Carriers, regress_on_cycles
from .._measures.ranking import rank_series
from .._options.band import Band
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._preprocess.principal_components import principal_components
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option, suggest_option, warn
from .._spectra.units import band_edges
from .._types import Array, Data, NanPolicy, Prepare, Rank, Seed
from .significance import DEFAULT_ALPHA, DEFAULT_N_SURROGATES, warn_of_too_few_surrogates

DEFAULT_MAX_CYCLES = 20

_MIN_ROWS = 24
_MIN_ROWS_IN_PIECE = 12
# The background has a matrix for each of some dozens of shapes, so it needs many rows per series.
_ROWS_PER_DIRECTION = 10
_MAX_DEFAULT_RANK = 32
# Even so, the background follows the noise at both ends of the spectrum, and lies too low between
# them. The false alarms that this adds grow with rank^2 / rows: none are seen up to this value, and
# they double the rate at 2.
_MAX_SQUARED_RANK_PER_ROW = 1.25


@fill_docstring
def cycles(
    series: Data,
    alpha: float = DEFAULT_ALPHA,
    *,
    fs: float | None = None,
    band: Band | None = None,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: Prepare | None = None,
    nan_policy: NanPolicy = "raise",
    max_cycles: int = DEFAULT_MAX_CYCLES,
    n_surrogates: int = DEFAULT_N_SURROGATES,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Cycles:
    """Find the cycles in some series that red noise would not explain.

    Almost all measured series are persistent: their spectrum falls with the frequency. This fits
    such a background to every combination of the series, and looks for the peaks that stand above
    it, at all frequencies and in all combinations. The p-values allow for that search.

    The data must hold at least three turns of a cycle, and a weak one needs many more. One series
    is enough.

    .. versionadded:: 0.4.0

    Parameters
    ----------
    %(series)s
    alpha : float
        The accepted chance of reporting a cycle that is not there.
    %(fs)s
    band : (low, high), optional
        Seek cycles only at these frequencies, in the unit of `fs` or else in cycles per row. If
        the rows have times, it may be two periods, such as ``("20min", "2h")``. Either end may be
        None. A narrower search finds weaker cycles.
    rank : int, "auto" or None
        Search only this many principal components of the standardised series. None and "auto" take
        as many as the rows can bear: 10 for 100 rows, 19 for 300, and at most 32. A higher rank
        draws a warning, and more than one for every ten rows is refused.
    %(series_weights)s
    %(prepare)s
    nan_policy : {"raise", "fill", "omit"}
        With "fill", a missing value is imputed from the other series in its row. With "omit", its
        whole row counts as missing. Short runs of missing rows are then interpolated in time, so
        that a cycle keeps its phase, and long ones cut the data into pieces.
    max_cycles : int
        Stop after so many cycles, harmonics included.
    n_surrogates : int
        The number of copies of the noise, with random signs, from which the p-values come.
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    Cycles
        Their periods and p-values, the series that carry them, and a fit for each.

    See Also
    --------
    significance : Tests only whether the components are other than white noise.

    Examples
    --------
    >>> import foreca, numpy as np
    >>> walks = np.random.default_rng(0).standard_normal((240, 3)).cumsum(axis=0)
    >>> len(foreca.cycles(walks))
    0
    >>> walks[:, 0] += foreca.datasets.load_nottem()
    >>> round(foreca.cycles(walks).periods[0])
    12
    """
    options = FitOptions.from_keywords(
        cycles,
        series,
        rank=rank,
        series_weights=series_weights,
        prepare=prepare,
        fs=fs,
        band=band,
        nan_policy=nan_policy,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
        default_method="welch",
    )
    return find_cycles(series, options, alpha, max_cycles, n_surrogates)


def find_cycles(
    data: Data,
    options: FitOptions,
    alpha: float = DEFAULT_ALPHA,
    max_cycles: int = DEFAULT_MAX_CYCLES,
    n_surrogates: int = DEFAULT_N_SURROGATES,
    is_serial: bool = False,
) -> Cycles:
    """Read the data, search them for cycles, and describe those.

    A search that `is_serial` keeps to the calling thread. The result still has `options.n_jobs`.
    """
    alpha = check_number(alpha, "alpha", 0, 1, "()")
    max_cycles = check_count(max_cycles, "max_cycles")
    n_surrogates = check_surrogates(n_surrogates)
    warn_of_too_few_surrogates(n_surrogates, alpha)
    if options.rank is None:  # here that is not every direction, so weights have their effect
        options = replace(options, rank="auto")

    with make_workers(1 if is_serial else options.n_jobs) as workers:
        fitter, levels, series = read_for_fit(data, options, workers)
        spectrum = fitter.options.spectrum
        cleaned, white, weights = _clean_and_whiten(series, fitter)
        pieces = _cut_into_pieces(white)

        basis = CosineBasis(pieces.lengths)
        scan = Scan(basis, *band_edges(spectrum))
        _check_scan(scan)
        terms = basis.transform(pieces.read())
        simulate = partial(
            Null.simulate,
            scan,
            n_surrogates=n_surrogates,
            seed=options.seed,
            workers=workers,
            progress=options.progress,
        )
        detection = detect_cycles(terms, scan, simulate, alpha, max_cycles)
        carriers, amplitudes = _follow_cycles(detection.cycles, basis, pieces, cleaned, white)
        levels = levels.copy_rows(workers)

    peaks = [cycle.peak for cycle in detection.cycles]
    shown = detection.cycles or [detection.last_tested]
    critical_powers = detection.null.critical_powers(alpha)
    return Cycles(
        alpha=alpha,
        rank=pieces.width,
        n_surrogates=n_surrogates,
        is_complete=detection.is_complete,
        _frequencies=np.array([peak.frequency for peak in peaks]),
        _extents=np.reshape([peak.extent for peak in peaks], (-1, 2)),
        _p_values=np.array(detection.p_values),
        _bands=choose_bands(peaks, cleaned.rows.lengths, pieces.width),
        _fundamentals=find_fundamentals(peaks),
        _n_directions=np.array([cycle.n_directions for cycle in detection.cycles], np.intp),
        _shares=carriers.shares,
        _phases=carriers.phases,
        _amplitudes=amplitudes,
        _evidence=[np.array(gather_evidence(cycle, scan, critical_powers)) for cycle in shown],
        _searched=(scan.low, scan.high),
        _levels=levels,
        _spectrum=replace(spectrum, band=None),
        _series_weights=weights,
        _prepare=options.prepare,
        _steady_series=options.steady_series,
        _seed=options.seed,
        _n_jobs=options.n_jobs,
    )


def _clean_and_whiten(series: Panel, fitter: Fitter) -> tuple[Panel, Panel, Array | None]:
    """Return the series with their gaps filled, their white principal components, and any weights.

    In the second, a row that had no value at all is NaN.
    """
    validated = validate_panel(series, "welch")
    validated.check_length(_MIN_ROWS)
    check_trials_are_separate(validated)
    _check_gaps(validated)

    preprocessor = fitter.with_cleaning_fitted(validated).preprocessor
    series = series.ignore_series(validated.labels.empty)
    cleaned = preprocessor.clean(series, fitter.workers)
    rank = _choose_rank(cleaned, fitter.options)
    weights = preprocessor.weights_for(cleaned.rows)
    whitener = principal_components(cleaned.rows, cleaned.labels, rank, fitter.workers, weights)
    whitener.warn_of_dropped_columns(cleaned.labels)
    white = cleaned.project(whitener.center, whitener.matrix, "", fitter.workers)

    if series.nan_policy == "fill":
        for values, given in zip(white.rows.trials, series.rows.trials, strict=True):
            values[np.isnan(given).all(axis=1)] = np.nan
    return cleaned, white, weights


def _check_gaps(series: Panel) -> None:
    """Refuse gaps that would make a cycle of their own, and warn of those that would echo one."""
    gaps = find_recurring_gaps(series)
    if gaps is None:
        return
    if series.nan_policy == "fill" and not gaps.are_whole_rows:
        raise gaps.diagnose(series, "so filling them would make a false cycle").as_error()
    effect = f"so a cycle of frequency f may be echoed at 1/{gaps.step} +- f"
    warn(gaps.diagnose(series, effect))


def _choose_rank(series: Panel, options: FitOptions) -> int:
    """Return the number of principal components to search."""
    n_series = series.labels.count
    options.check_rank(n_series)
    highest = series.rows.count // _ROWS_PER_DIRECTION
    highest_safe = int(math.sqrt(_MAX_SQUARED_RANK_PER_ROW * series.rows.count))
    rank = options.fixed_rank
    if rank is None:
        return min(n_series, highest, highest_safe, _MAX_DEFAULT_RANK)
    if rank > highest:
        limit = f"must be at most {highest}, one for every {_ROWS_PER_DIRECTION} rows, not {rank}"
        raise Diagnostic(Code.INVALID_OPTION, describe_option("rank", limit)).as_error()
    if rank > highest_safe:
        fault = f"is high for {series.rows.count:,} rows, so the p-values will be too small"
        remedy = suggest_option("rank", highest_safe, " or less")
        warn(Diagnostic(Code.FEW_ROWS_PER_SERIES, describe_option("rank", fault, rank), [remedy]))
    return rank


def _cut_into_pieces(white: Panel) -> Rows:
    """Put each row at its own time, bridge the short gaps, and keep the pieces of some length."""
    rows = bridge_gaps(white.on_regular_times())
    pieces = [piece for piece in rows.pieces if piece.stop - piece.start >= _MIN_ROWS_IN_PIECE]
    if sum(piece.stop - piece.start for piece in pieces) < _MIN_ROWS:
        raise white.too_few_rows(
            f"cycles needs {_MIN_ROWS} rows, in stretches of at least {_MIN_ROWS_IN_PIECE}"
        )
    return Rows(rows.trials, pieces)


def _check_scan(scan: Scan) -> None:
    """Refuse a band in which there is nothing to search."""
    if not scan.sizes:
        fault = (
            "holds no frequency that these rows can show: it is too narrow, or slower than "
            f"{1 / scan.low:.3g} rows"
        )
        raise Diagnostic(Code.NARROW_BAND, describe_option("band", fault), ["Widen it"]).as_error()


def _follow_cycles(
    found: Sequence[Candidate], basis: CosineBasis, pieces: Rows, cleaned: Panel, white: Panel
) -> tuple[Carriers, Panel]:
    """Return the series that carry each cycle, and its amplitude in the main one of them."""
    peaks = [cycle.peak for cycle in found]
    trials = [np.empty((len(trial), len(found)), complex) for trial in pieces.trials]
    for position, cycle in enumerate(found):
        signals = analytic_signal(cycle.values, basis, cycle.peak, pieces, peaks)
        for trial, signal in zip(trials, signals, strict=True):
            trial[:, position] = signal
    signals = _at_given_rows(trials, white)

    joined = np.concatenate(signals)
    is_observed = ~np.isnan(joined.sum(axis=1) + np.concatenate(white.rows.trials)[:, 0])
    values = np.concatenate(cleaned.rows.trials, dtype=float)[is_observed]
    carriers, gains = regress_on_cycles(values, joined[is_observed].T)

    main = (rank_series(carriers.shares)[0], np.arange(len(found)))
    phases = np.angle(np.exp(1j * (carriers.phases - carriers.phases[main])))
    amplitudes = [np.abs(signal) * gains[main] for signal in signals]
    labels = white.labels.with_names(numbered_names("Cycle", len(found)))
    panel = white.with_rows(Rows(amplitudes, white.rows.pieces), labels)
    return Carriers(carriers.shares, phases), panel


def _at_given_rows(trials: Sequence[Array], panel: Panel) -> list[Array]:
    """Undo `Panel.on_regular_times`: drop the rows that were inserted for absent times."""
    rows = []
    for values, given, times in zip(trials, panel.rows.trials, panel.labels.times, strict=False):
        if times is not None and len(values) > len(given):
            values = values[times.places[: len(given)]]
        rows.append(values)
    return rows
