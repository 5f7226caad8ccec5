"""A forecast as users get it."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from .._arguments import check_count, check_number, make_workers
from .._data.labels import numbered_names
from .._data.panel import Panel
from .._data.rows import Rows
from .._data.times.indexes import future_index
from .._machine import check_memory
from .._preprocess.differencing import on_scale
from .._report.tables import Printable, Table
from .._report.text import format_count
from .._types import Array, Figure, Labelled, public_record
from .ensemble import forecast_rows
from .gaps import limit_incomplete_rows
from .seasons import choose_season

_LEAST_HISTORY, _MOST_HISTORY = 20, 1 << 16
MAX_STEPS = 100_000
_SHOWN_STEPS, _SHOWN_SERIES = 12, 4


@public_record
class Forecast(Printable):
    """The result of `ForecaFit.forecast`, in the units of the series that were fitted.

    It is labelled if the history came from pandas, and then continues a regular index. After any
    other index, such as one of opening hours, the rows are numbered as "steps ahead", from 1.

    Attributes
    ----------
    mean, lower, upper : (steps, n)
        The forecast, and an interval that should hold each value with chance `level`. After
        ``prepare="logdiff"``, `mean` is the median.
    scores : (steps, n_comp)
        The forecast of the components; with `prepare`, those of the changes.
    level : float
        The share of the values that the intervals should hold.
    recent : (rows, n)
        The last rows of the history, for plots.
    names : list of str
        Of the series.
    """

    mean: Labelled
    lower: Labelled
    upper: Labelled
    scores: Labelled
    level: float
    recent: Labelled
    names: list[str]

    def plot(self, series: Sequence[int | str] | None = None) -> Figure:
        """Draw the forecast after the recent rows; see `foreca.plot.forecast`."""
        from .._plots.forecasts import forecast

        return forecast(self, series)

    def _report(self) -> list[str | Table]:
        return self._account(_SHOWN_STEPS, _SHOWN_SERIES)

    def _account(self, most_steps: int, most_series: int) -> list[str | Table]:
        mean, lower, upper = map(np.asarray, (self.mean, self.lower, self.upper))
        index = getattr(self.mean, "index", None)
        rows = range(1, len(mean) + 1) if index is None else index.astype(str).tolist()
        columns: dict[str, list[str]] = {}
        for k in np.flatnonzero(~np.isnan(mean[0]))[:most_series]:  # not the cells of a mask
            name = self.names[k]
            while name in columns:
                name += " "
            columns[name] = _cells(*(x[:most_steps, k] for x in (mean, lower, upper)))
        lines: list[str | Table] = [
            f"Forecast of {len(self.names):,} series, {format_count(len(mean), 'step')} ahead, "
            f"with {100 * self.level:g}% intervals",
            Table(rows[:most_steps], columns),
        ]
        if len(mean) > most_steps or len(self.names) > most_series:
            lines.append("This is a part; mean, lower and upper hold it all.")
        return lines


def _cells(means: Array, lower: Array, upper: Array) -> list[str]:
    """To the second digit of the narrowest margin. After logarithms, the two sides differ."""
    margins = upper - means
    places = 1 - int(np.floor(np.log10(margins.min()))) if 0 < margins.min() < np.inf else 99
    style = f".{max(places, 0)}f" if -9 < places < 9 else ".4g"
    if np.allclose(means - lower, margins, rtol=1e-3, atol=0, equal_nan=True):
        return [
            f"{x:{style}} +- {margin:{style}}" for x, margin in zip(means, margins, strict=True)
        ]
    return [
        f"{x:{style}} ({a:{style}} to {b:{style}})"
        for x, a, b in zip(means, lower, upper, strict=True)
    ]


def forecast_of(
    history: Panel, center: Array, loadings: Array, steps: int, level: float, prepare: str | None
) -> Forecast:
    steps = check_count(steps, "steps", 1, MAX_STEPS)
    level = check_number(level, "level", 0, 1, "()")
    history, labels = history.last(_MOST_HISTORY), history.labels
    check_memory((steps, labels.count), 100, "The forecast", "Ask for fewer steps.")
    given = history.in_memory()
    scaled = given.with_trials(on_scale(given, prepare))
    trials = scaled.rows.trials if history.nan_policy == "raise" else scaled.on_regular_times()
    rows = limit_incomplete_rows(Rows.from_trials(trials))
    values = rows.read()
    is_gap = np.isnan(values) | labels.is_empty
    if (count := np.count_nonzero(~is_gap.all(axis=1))) < _LEAST_HISTORY:
        raise ValueError(f"the history is too short: it needs {_LEAST_HISTORY} rows, not {count}")
    known, season = np.flatnonzero(~is_gap.all(axis=0)), choose_season(labels.time_step, rows.count)
    with make_workers(1):
        rows, some = rows.with_values(values.take(known, 1)), labels.only(known.tolist())
        ahead = forecast_rows(rows, some, loadings[known], steps, season, bool(prepare))
    scores, margin = (
        ahead.scores - center[known] @ loadings[known],
        ndtri((1 + level) / 2) * ahead.errors,
    )
    ends = np.full((3, steps, labels.count), np.nan)
    ends[..., known] = ahead.mean, ahead.mean - margin, ahead.mean + margin
    with np.errstate(over="ignore"):  # far enough ahead, an interval has no end
        mean, lower, upper = np.exp(ends) if prepare == "logdiff" else ends

    index, n_recent = (
        history.labels.indexes[-1],
        min(max(5 * steps, 60), len(given.rows.trials[-1])),
    )
    past = None if index is None else index[-n_recent:]
    future = None if index is None else future_index(index, steps)
    return Forecast(
        mean=labels.matrix(mean, future),
        lower=labels.matrix(lower, future),
        upper=labels.matrix(upper, future),
        scores=labels.matrix(scores, future, numbered_names("ForeC", scores.shape[1])),
        level=level,
        recent=labels.matrix(np.array(given.unmasked()[-1][-n_recent:], float), past),
        names=labels.names,
    )
