"""The settings that `analyze` chooses, each with its reason. docs/analyze.md states the rules."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import make_workers
from .._data.panel import Panel
from .._data.read import read_training_panel
from .._data.rows import Rows
from .._data.timeseries import TimeSeries
from .._fit.fit import foreca
from .._fit.fitter import read_for_fit
from .._options.fit_options import FitOptions
from .._preprocess.sources import RowSource
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, WarningCollector, warn
from .._report.remedies import ABSENT_IS_ZERO
from .._report.text import format_count, format_share
from .._spectra.segmentation import find_typical_length
from .._spectra.units import band_share, resolve_band
from .._spectra.whitened import make_plan
from .._types import Data
from .wandering import survey_levels

GIVEN = "as you asked"

# Any keyword that is not among these is a setting of the spectrum.
_NAMED_KEYWORDS = set(inspect.signature(foreca).parameters) - {"series", "options"}

_MIN_STRETCH_TO_OMIT = 100  # rows; between more frequent gaps, Welch's segments would be too short
# A search of every direction needs about 20 rows for each series, and the holdout fits 70% of them.
_MIN_ROWS_PER_SERIES = 30
_MAX_SERIES_WITHOUT_RANK = 3  # the cross-validation tries no lower rank
# Under automatic weights each surrogate needs principal components of its own. They take
# rows x series x min(rows, series) multiplications, and this many take about a tenth of a second.
_MAX_WORK_FOR_WEIGHTS = 2e9
_RANK_OF_PROBE = 8


class Choice(NamedTuple):
    """The value of one keyword of `foreca`, and why it has that value."""

    keyword: str
    value: Any
    reason: str  # empty for one that is not worth a line of the printout


class Choices:
    """The keywords of a fit: the user's own, and those that have been chosen so far."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = given
        self._by_keyword = {key: Choice(key, value, GIVEN) for key, value in given.items()}

    def __getitem__(self, keyword: str) -> Choice:
        return self._by_keyword[keyword]

    def choose(self, keyword: str, value: Any, reason: str) -> None:
        """Make a choice, unless the user has made it."""
        if keyword not in self.given:
            self.revise(keyword, value, reason)

    def revise(self, keyword: str, value: Any, reason: str) -> None:
        """Make a choice, whoever has made it before."""
        self._by_keyword[keyword] = Choice(keyword, value, reason)

    def as_tuple(self) -> tuple[Choice, ...]:
        """Return every choice."""
        return tuple(self._by_keyword.values())

    def to_options(self, data: Data) -> FitOptions:
        """Check the keywords as `foreca` does."""
        keywords = {key: value for key, value, _ in self.as_tuple()}
        named = {key: keywords.pop(key) for key in _NAMED_KEYWORDS & keywords.keys()}
        return FitOptions.from_keywords(foreca, data, **named, other_keywords=keywords)


def choose_settings(data: TimeSeries, given: Mapping[str, Any]) -> Choices:
    """Choose all that can be chosen before the test, which settles the rank and `n_comp`."""
    choices = Choices(given)
    choices.choose("spectrum_control", "welch", "averaging keeps chance peaks low")
    levels = read_training_panel(data, "fill", may_be_lazy=False)
    _choose_prepare(levels, choices)
    _choose_nan_policy(levels, choices)
    _choose_rank(levels, choices, data)
    _follow_remedies(levels, choices, data)
    _choose_weights(levels, choices, data)
    return choices


def _choose_prepare(levels: Panel, choices: Choices) -> None:
    """Take the changes if most of the series wander."""
    if "prepare" in choices.given:
        return
    survey = survey_levels(levels)
    is_single = levels.labels.count == 1
    if not survey.wanders:
        subject = "the series keeps" if is_single else "most series keep"
        choices.choose("prepare", None, f"{subject} returning to a mean, so the levels are used")
        return

    subject = "the series wanders" if is_single else "most series wander"
    if survey.prefers_logs and survey.is_positive:
        choices.choose("prepare", "logdiff", f"{subject} like prices, so log changes are used")
    else:
        choices.choose("prepare", "diff", f"{subject} like a random walk, so changes are used")
    if survey.steady_share > 0:
        message = (
            f"{format_share(survey.steady_share)} of the series clearly do not wander, and taking "
            "changes can by itself make those forecastable"
        )
        warn(Diagnostic(Code.OVERDIFFERENCED, message))


def _choose_nan_policy(levels: Panel, choices: Choices) -> None:
    """Leave out a few outages of all the series at once, and fill any other gaps."""
    labels = levels.labels
    is_series = ~labels.is_empty
    n_missing = np.concatenate(
        [np.isnan(trial).sum(axis=1) - len(labels.empty) for trial in levels.rows.trials]
    )
    n_absent = sum(int(times.absent.sum()) for times in labels.times if times is not None)
    if not n_missing.any() and not n_absent:
        choices.choose("nan_policy", "raise", "no value is missing")
        return

    are_whole_rows = np.isin(n_missing, [0, is_series.sum()]).all()
    if are_whole_rows and not n_absent:
        complete = Rows.complete_only(levels.rows.trials, labels.empty)
        is_long = complete.count and find_typical_length(complete.lengths) >= _MIN_STRETCH_TO_OMIT
        if is_long or levels.gaps_are_marked:
            rows = format_count(int(np.count_nonzero(n_missing)), "empty row")
            choices.choose("nan_policy", "omit", f"the analysis goes around {rows}")
            return

    share = (n_missing.sum() / is_series.sum() + n_absent) / (len(n_missing) + n_absent)
    reason = f"{format_share(share)} of the values are missing, and are imputed"
    choices.choose("nan_policy", "fill", reason)
    if labels.form is not None and labels.form.may_lack_zeros:
        warn(Diagnostic(Code.MISSING_VALUES, "the table lacks some rows", [ABSENT_IS_ZERO]))


def _choose_rank(levels: Panel, choices: Choices, data: TimeSeries) -> None:
    """Cross-validate the rank if there are too few rows to search every direction."""
    n_series = levels.labels.count - len(levels.labels.empty)
    if n_series == 1:
        choices.choose("rank", None, "")
        return
    options = choices.to_options(data)
    per_series = _rows_per_series(levels, options)
    rows = f"{per_series:,.0f}" if per_series >= 10 else f"{per_series:.2g}"
    rows += " rows" if options.spectrum.band is None else " in-band rows"
    if n_series <= _MAX_SERIES_WITHOUT_RANK:
        choices.choose("rank", None, f"with {n_series} series, every combination is searched")
    elif per_series < _MIN_ROWS_PER_SERIES:
        choices.choose("rank", "auto", f"{rows} per series are few")
    elif options.series_weights is not None:
        choices.choose("rank", "auto", "weights need a rank")
    else:
        choices.choose("rank", None, f"{rows} per series allow a search of every combination")


def _follow_remedies(levels: Panel, choices: Choices, data: TimeSeries) -> None:
    """Do what the checks of a fit would advise, for filtered or nearly collinear series."""
    for finding in _probe(data, choices.to_options(data)):
        advised = [r.option for r in finding.remedies if isinstance(r, Remedy) and r.option]
        if finding.code is Code.FILTERED_SERIES and choices.to_options(data).spectrum.band is None:
            choices.choose(*advised[0], "the data were filtered, and this is the band that is left")
            _choose_rank(levels, choices, data)
        elif finding.code is Code.COLLINEAR_BUT_FOR_ROUNDING and choices["rank"].value is None:
            choices.choose(*advised[0], "the other combinations hold only rounding error")


def _probe(data: TimeSeries, options: FitOptions) -> list[Diagnostic]:
    """Return the warnings that a fit would give before its search."""
    with make_workers(options.n_jobs) as workers, WarningCollector(silent=True) as findings:
        fitter, _, series = read_for_fit(data, replace(options, series_weights=None), workers)
        series = fitter.validate(series)
        preprocessor = fitter.with_cleaning_fitted(series).preprocessor
        plan = make_plan(fitter.options.spectrum, series)
        source = RowSource(preprocessor.clean(series, workers), plan, workers)
        if options.rank == "auto":
            source.principal_components(_RANK_OF_PROBE)
        else:
            source.whitener(options.fixed_rank)
    return findings


def _choose_weights(levels: Panel, choices: Choices, data: TimeSeries) -> None:
    """Weight the series of a wide table, of which a rank keeps only a part."""
    options = choices.to_options(data)
    n_rows, n_series = levels.rows.count, levels.labels.count
    keeps_all = options.rank in (None, n_series)
    if keeps_all or _rows_per_series(levels, options) >= _MIN_ROWS_PER_SERIES:
        choices.choose("series_weights", None, "")
    elif n_rows * n_series * min(n_rows, n_series) > _MAX_WORK_FOR_WEIGHTS:
        choices.choose("series_weights", None, "weights would take long to test on so much data")
    else:
        choices.choose("series_weights", "auto", "series that are easy to forecast count for more")


def _rows_per_series(levels: Panel, options: FitOptions) -> float:
    """Return the number of rows for each series. Within a band, only its share of them counts."""
    labels = levels.labels
    share = band_share(resolve_band(options.spectrum, labels.time_step))
    return share * levels.rows.count / (labels.count - len(labels.empty))
