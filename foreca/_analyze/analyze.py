"""`analyze`: choose the settings, and run the test, the fit, the holdout and `cycles`."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from .._analyses.cycles import find_cycles
from .._analyses.holdout import hold_out
from .._analyses.significance import DEFAULT_ALPHA, Significance, run_significance
from .._arguments import check_flag, check_number, make_workers
from .._cycles.result import Cycles
from .._data.read import as_time_series
from .._data.timeseries import TimeSeries
from .._fit.fit import fit_components
from .._options.controls import SpectrumControl
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import (
    ConvergenceWarning,
    DataWarning,
    Diagnostic,
    WarningCollector,
    Wording,
    diagnostic_of,
    warn,
)
from .._report.progress import PROGRESS_DELAY, show_slow_progress
from .._threads import LARGE_FIT, Workers
from .._types import Data
from .choices import Choices, choose_settings
from .result import MAX_COMPONENTS, Analysis

Result = TypeVar("Result")

_MAX_CYCLES = 8
# Ctrl-C has to wait for a search for cycles that runs in another thread. Up to so many rows, of a
# table that is not large, that takes a second or two.
_MAX_ROWS_BESIDE_TEST = 2000
_MIN_SURROGATES_FOR_CYCLES = 199  # they cost little there
# These tell of something that has been dealt with, so they are kept as notes and not issued.
_HANDLED = {
    Code.CONSTANT_SERIES,
    Code.COLLINEAR_SERIES,
    Code.EMPTY_SERIES,
    Code.MISSING_VALUES,
    Code.OVERDIFFERENCED,
    Code.ROWS_OMITTED,
    Code.SHORT_STRETCHES,
    Code.SPARSE_SERIES,
    Code.STEP_SKIPPED,
}


@fill_docstring
def analyze(
    series: Data, *, alpha: float = DEFAULT_ALPHA, progress: bool | None = None, **options: Any
) -> Analysis:
    """Find out what is forecastable in some time series, with settings that suit them.

    It decides whether to take changes or log changes, what to do with gaps, and how many principal
    components to search. Then it counts the components that are more than white noise, fits them,
    tries them on held-out rows, and looks for cycles. Print the result to read the answer.

    The choices may improve between releases. The call that is printed with them will not change.

    .. versionadded:: 0.4.0

    Parameters
    ----------
    %(series)s
        A single series gets the test against noise and the search for cycles.
    alpha : float
        The accepted chance of finding anything in white noise. The test of the components and the
        search for cycles each get half of it.
    progress : bool, optional
        Whether to show progress bars. By default, work that takes more than a moment shows them in
        a terminal or a notebook.
    **options
        Any keyword of `foreca.foreca`, such as ``prepare=None``, ``rank=10`` or ``fs=128``. It
        takes the place of the choice.

    Returns
    -------
    Analysis
        The answer, the choices, and the result of each step.

    Examples
    --------
    >>> import foreca
    >>> mixture, _ = foreca.datasets.make_mixture(2000, 12, random_state=0)
    >>> result = foreca.analyze(mixture)
    >>> result.n_forecastable
    5
    >>> fit = foreca.foreca(mixture, **result.options)  # the same as result.fit
    """
    alpha = check_number(alpha, "alpha", 0, 1, "()")
    wants_plot = check_flag(options.pop("plot", False), "plot")
    check_flag(options.pop("keep_all_optima", False), "keep_all_optima")
    with show_slow_progress(PROGRESS_DELAY) if progress is None else nullcontext():
        result = run_analysis(series, options, alpha, bool(progress))
    if wants_plot:
        result.plot()
    return result


def run_analysis(
    data: Data,
    given: Mapping[str, Any],
    alpha: float = DEFAULT_ALPHA,
    progress: bool = False,
    adjust: Callable[[FitOptions], FitOptions] | None = None,
) -> Analysis:
    """Run every step, and issue each warning once. The command may `adjust` the options."""

    def read_options() -> FitOptions:
        options = replace(choices.to_options(series), progress=progress)
        return options if adjust is None else adjust(options)

    with WarningCollector(silent=True, shows_progress=True) as findings:
        Choices(given).to_options(data)  # so that a wrong keyword is refused before any work
        series = _read_into_memory(data)
        choices = choose_settings(series, given)

        # With this many surrogates, a component passes if at most one of them does as well.
        each_alpha = alpha / 2
        n_surrogates = math.ceil(2 / each_alpha) - 1
        tested = read_options()
        with make_workers(tested.n_jobs) as workers:
            finish_cycles = _begin_cycles(series, tested, each_alpha, n_surrogates, workers)
            test = run_significance(
                series, tested, n_surrogates, each_alpha, MAX_COMPONENTS, workers
            )
            _follow_test(test, choices, tested)

            fit = holdout = None
            if len(series.names) > 1:
                options = read_options()
                fit = fit_components(series, options)
                # The holdout chooses its own rank, since the test's has seen the late rows.
                of_holdout = replace(tested, n_comp=options.n_comp)
                holdout = _try_step("there is no holdout", lambda: hold_out(series, of_holdout))
            cycles = _try_step("there was no search for cycles", finish_cycles)

    findings = list({str(finding): finding for finding in findings}.values())
    for finding in findings:
        if finding.code not in _HANDLED:
            warn(finding, ConvergenceWarning if finding.code is Code.NOT_CONVERGED else DataWarning)
    return Analysis(
        significance=test,
        fit=fit,
        holdout=holdout,
        cycles=cycles,
        notes=tuple(map(str, findings)),
        _choices=tuple(map(tuple, choices.as_tuple())),
        _notes_for_command=tuple(". ".join(finding.sentences(())) for finding in findings),
    )


def _read_into_memory(data: Data) -> TimeSeries:
    """Read the data once for all the steps, each of which goes over the rows many times."""
    series = as_time_series(data)
    if series._panel.lazy:
        return TimeSeries._from_panel(series._load())
    return series


def _follow_test(test: Significance, choices: Choices, options: FitOptions) -> None:
    """Fix the rank, the segment and the number of components at what the test has found."""
    n_series = len(test.center)
    curve = test.rank_curve
    if curve is not None:
        reason = "this many principal components did best in cross-validation"
        choices.revise("rank", test.rank, reason)
        if test.rank == n_series:  # then weights change nothing
            choices.revise(
                "rank", None, "a search of every combination did best in cross-validation"
            )
            choices.revise("series_weights", None, "")
        if curve.nperseg is not None and options.spectrum.nperseg is None:
            choices.revise("nperseg", curve.nperseg, "")
            _, estimator, reason = choices["spectrum_control"]
            choices.revise(
                "spectrum_control", estimator, f"{reason}; nperseg={curve.nperseg} did best"
            )

    if n_series == 1:
        return
    count = test.n_forecastable
    if count == 0:
        choices.choose("n_comp", 1, "none passed the test, so the fit is of the best candidate")
    elif count == MAX_COMPONENTS < test.rank:
        choices.choose("n_comp", count, "all of these passed the test, and no more were tried")
    else:
        choices.choose("n_comp", count, "this many passed the test against white noise")


def _begin_cycles(
    series: TimeSeries, tested: FitOptions, alpha: float, n_surrogates: int, workers: Workers
) -> Callable[[], Cycles]:
    """Return a call that gives the cycles, and issues their warnings.

    On a small table, most of that search cannot be shared among threads. So one of the workers
    begins it at once, while the others run the test. That is unless their bars would clash.
    """
    # `cycles` takes only some of the options, and chooses a rank of its own.
    control = SpectrumControl("welch", fs=tested.spectrum.fs, band=tested.spectrum.band)
    options = replace(tested.with_spectrum(control), n_comp=None, rank=None)
    n_surrogates = max(n_surrogates, _MIN_SURROGATES_FOR_CYCLES)
    search = partial(find_cycles, series, options, alpha, _MAX_CYCLES, n_surrogates)
    rows = series._panel.rows
    if rows.count > _MAX_ROWS_BESIDE_TEST or rows.size > LARGE_FIT or tested.progress:
        return search

    def search_quietly() -> tuple[Cycles, list[Diagnostic]]:
        with WarningCollector(silent=True) as findings:
            return search(is_serial=True), findings

    get_outcome = workers.begin(search_quietly)

    def finish() -> Cycles:
        cycles, findings = get_outcome()
        for finding in findings:
            warn(finding)
        return cycles

    return finish


def _try_step(consequence: str, step: Callable[[], Result]) -> Result | None:
    """Return the result of a step, or None and a note if these data do not allow it.

    Its warnings are dropped. They repeat those of the test, or are of a part of the rows.
    """
    try:
        with WarningCollector(silent=True, shows_progress=True) as findings:
            result = step()
    except ValueError as error:
        cause = diagnostic_of(error)
        if cause is None:
            raise
        message = Wording(*(f"{consequence}: {cause.sentences(flags)[0]}" for flags in (None, ())))
        warn(Diagnostic(Code.STEP_SKIPPED, message))
        return None
    for finding in findings:
        if finding.code is Code.RECURRING_GAPS:  # only `cycles` knows of this one
            warn(finding)
    return result
