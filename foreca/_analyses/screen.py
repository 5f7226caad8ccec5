"""Which of many single series can be forecast?"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_surrogates, make_generator, make_workers
from .._data.checks.values import find_rounding_noise, warn_of_missing_codes
from .._data.labels import Labels
from .._data.many_series import ManySeries, check_absent, read_many
from .._data.moments import RESOLUTION
from .._data.rows import Rows
from .._data.times.axis import format_duration
from .._kernels import float64
from .._machine import check_memory
from .._measures.demand import (
    KINDS,
    STEP_KINDS,
    ZERO_KINDS,
    classify_by_zeros,
    classify_series,
    relative_errors,
)
from .._measures.forecastability import LEVEL, SPARE_SIGNS, Forecastability
from .._measures.periods import find_periods
from .._messages import Message, Words, passing
from .._optional import import_extra
from .._preprocess.differencing import check_prepare
from .._report.html import Picture, Points, Section, notes_section, page, settings_section
from .._report.printouts.fit import DIFFERENCE
from .._report.progress import track_progress
from .._report.tables import Printable, Table
from .._report.text import format_p_value
from .._spectra.tapers import spread_segments
from .._threads import block_slices
from .._types import Array, Axes, Data, Seed, public_record

_LEAST_ROWS = 12
_SHOWN = 10
_MANY_UNRATED = 0.1


@public_record
class Screen(Printable):
    """The result of `screen`: an entry for each series, in the order of the input.

    Attributes
    ----------
    names : list
        The ids or the column labels.
    n_obs : (count,)
        The rows that have a value.
    forecastability : (count,)
        0 for white noise of any length, give or take chance, and without an upper bound.
    p_value : (count,)
        Of the sign-flip test. Those above 0.1 come from fewer surrogates, and are rough.
    period : (count,)
        In rows, as `ForecaFit.periods`: infinite where there is no cycle.
    trending : (count,) of bool
        Close to a trend or a random walk, which scores high even if its steps cannot be forecast.
    reason : list of str
        Why a series has NaN in place of its figures; empty for the others.
    kind : (count,) of str
        "ended", "new", "intermittent", "trend", "cycle", "persistent" or "noise"; empty for a
        series with a `reason`. The manual gives the rules. None if 0.2.0 stored the result.
    relative_error : (count,)
        The expected error one step ahead, over the mean. NaN where a level has no meaning: for a
        series with a negative value, and for changes. None if 0.2.0 stored the result.
    """

    names: list[Any]
    n_obs: Array
    forecastability: Array
    p_value: Array
    period: Array
    trending: Array
    reason: list[str]
    _durations: list[str] | None = None  # the periods in the units of the times
    kind: Any = None
    relative_error: Any = None
    _lacks_zeros: bool = False  # whether absent rows may be why many series have no rating

    def to_frame(self) -> Any:
        """As a pandas frame: the most forecastable series first, then the ended and new ones."""
        pd = import_extra("pandas", "pandas")
        public = {name: x for name, x in vars(self).items() if not name.startswith(("_", "names"))}
        columns = {name: values for name, values in public.items() if values is not None}
        index = pd.Index(self.names, name="series", tupleize_cols=False)
        return pd.DataFrame(columns, index).iloc[self._order()]

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the spread against the noise band; see `foreca.plot.screen`."""
        from .._plots.screening import screen

        return screen(self, ax)

    def to_html(self) -> str:
        """One self-contained page for a colleague, with the whole table.

        .. versionadded:: 0.3.0
        """
        return self._page([], "Which series can be forecast", {})

    def _page(self, notes: Sequence[str], title: str, settings: dict[str, object]) -> str:
        order, lines = self._order(), self._report()
        findings = [x.parts[0].library + "." if isinstance(x, Message) else x for x in lines]
        said = [x for x in findings if isinstance(x, str) and not x.startswith("These are")]
        meaning = "Forecastability is 0 for pure noise of any length, and has no upper bound."
        meaning += " The relative error is that of a forecast one step ahead, over the mean."
        sections: list[Section] = [
            ("Findings", [Points(said), meaning, self._table(order[:_SHOWN])]),
            ("Against noise", [Picture(self.plot, "Each series beside the range of noise")]),
            ("Every series", [self._table(order)]),
            notes_section(notes),
            settings_section(settings),
        ]
        return page(title, sections)

    def _table(self, shown: Array) -> Table:
        def cells(texts: Iterable[str]) -> list[str]:
            return [text * (not self.reason[k]) for k, text in zip(shown, texts, strict=True)]

        columns = {
            "rows": [f"{n:,}" for n in self.n_obs[shown]],
            "forecastability": [self.reason[k] or f"{self.forecastability[k]:.1f}" for k in shown],
            "p-value": cells(map(format_p_value, self.p_value[shown])),
            "period": cells(map(self._duration, shown)),
            "trending": cells("yes" if flag else "no" for flag in self.trending[shown]),
        }
        if self.kind is not None:
            del columns["trending"]
            columns["kind"] = self.kind[shown].tolist()
            if np.isfinite(errors := self.relative_error[shown]).any():
                columns["relative error"] = [f"{x:.1%}" if x >= 0 else "" for x in errors]
        return Table([self.names[k] for k in shown], columns)

    def _duration(self, k: int) -> str:
        return self._durations[k] if self._durations else format_duration(self.period[k], None)

    def _order(self) -> Array:
        group = np.where(np.isnan(self.forecastability), 2, np.isin(self.kind, STEP_KINDS))
        return np.lexsort((-self.forecastability, group))

    def _report(self) -> list[str | Table]:
        n_rated = int(np.isfinite(self.forecastability).sum())
        passes, shown = self.p_value <= LEVEL, self._order()[: min(n_rated, _SHOWN)]
        lines: list[str | Table] = [
            f"{passes.sum():,} of {n_rated:,} series pass at level {LEVEL:g}, where chance alone "
            f"would pass about {LEVEL * n_rated:,.{0 if n_rated >= 200 else 1}f}.",
            self._table(shown),
        ]
        if n_rated > _SHOWN:
            whole = Words("to_frame() has them all", "--scores OUT.csv or --json has them all")
            lines.append(Message(f"These are the first {_SHOWN}", whole, as_lines=True))
        if self.kind is not None and n_rated:
            counts = Counter(self.kind.tolist())
            after = " The ended and new ones are listed last." * any(map(counts.get, STEP_KINDS))
            lines.append(
                f"Kinds: {', '.join(f'{counts[x]:,} {x}' for x in KINDS if counts[x])}.{after}"
            )
        if n_trending := int((passes & self.trending & ~np.isin(self.kind, ZERO_KINDS)).sum()):
            cause = f"Trending, of those that pass: {n_trending:,}"
            lines.append(Message(cause, DIFFERENCE, as_lines=True))
        reasons = Counter(filter(None, self.reason))
        lines += [f"Not rated, {reason}: {count:,}." for reason, count in reasons.items()]
        cause = "Many series lack rows, and no value is zero"
        cure = passing(" if a missing row means no sale", absent="zero")
        return lines + [Message(cause, cure, as_lines=True)] * self._lacks_zeros


def screen(
    data: Data,
    *,
    id: Any = None,
    time: Any = None,
    value: Any = None,
    absent: str = "gap",
    prepare: str | None = None,
    n_surrogates: int = 199,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Screen:
    """Rank many single series by a forecastability that does not depend on their length.

    Each series stands alone. Its missing values and absent times are gaps. One that is empty,
    constant or shorter than 12 rows gets NaN and a reason.

    Parameters
    ----------
    data
        A wide array or frame, with a column for each series and NaN where it has no value; a
        long pandas, polars or pyarrow table, in any order of rows; or a list or dict of series.
    id, time, value : optional
        The columns of a long table. ``unique_id``, ``ds`` and ``y`` are found unasked. `id`
        may be a list of columns, whose values together name a series.
    absent : {"gap", "zero"}
        ``"zero"`` reads a missing row as no sale, from the table's first time to its last.

        .. versionadded:: 0.3.0
    prepare : {"diff", "logdiff"}, optional
        Rate the changes from each row to the next, or those of the logarithms.

        .. versionadded:: 0.3.0
    n_surrogates : int
        Copies with random signs, for each p-value.
    random_state : int, Generator or None
        Seeds the signs. It changes only the p-values.
    n_jobs : int, optional
        Threads; every core by default. The result does not depend on it.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Screen

    References
    ----------
    Goerg, G. M. (2013). Forecastable component analysis. Proceedings of the 30th International
    Conference on Machine Learning, 64-72.

    Syntetos, A. A., Boylan, J. E. and Croston, J. D. (2005). On the categorization of demand
    patterns. Journal of the Operational Research Society 56, 495-503.

    Examples
    --------
    >>> import foreca
    >>> series = {"heat": foreca.datasets.load_nottem(), "stocks": foreca.datasets.load_sp500()}
    >>> table = foreca.screen(series)
    >>> table.period.round(1), bool(table.forecastability[0] > 100 * table.forecastability[1])
    (array([12., inf]), True)
    """
    many = read_many(data, {"id": id, "time": time, "value": value}, check_absent(absent))
    return screen_many(
        many.changes(check_prepare(prepare)), n_surrogates, random_state, n_jobs, progress
    )


class _Batch(NamedTuple):
    """Series that have their gaps in the same places."""

    members: Array
    places: Array  # of the rows, counted with the gaps
    measure: Forecastability


def screen_many(
    many: ManySeries,
    n_surrogates: int = 199,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Screen:
    n_surrogates, count = check_surrogates(n_surrogates), len(many.names)
    if count == 0:
        raise ValueError("there are no series to screen")
    is_present = ~np.isnan(many.values)
    values, borders = many.values[is_present], np.r_[0, is_present.cumsum()][many.borders]
    reasons = _reasons(many, values, borders)
    batches = list(_batches(many.places[is_present], borders, reasons))

    # Row t has the same signs in every series, so that no series depends on the others.
    longest = max((batch.measure.n_rows for batch in batches), default=0)
    check_memory((longest, n_surrogates), 1, "The table of signs", "Use fewer surrogates.")
    signs = make_generator(random_state).integers(
        2, size=(longest, n_surrogates + SPARE_SIGNS), dtype="i1"
    )
    signs *= 2
    signs -= 1

    def rate(batch: _Batch) -> tuple[Array, ...]:
        columns = values[borders[batch.members, None] + np.arange(batch.measure.n_rows)].T
        series = float64.standardised_series(columns, RESOLUTION)
        spaced = np.full((batch.places[-1] + 1, len(series)), np.nan, order="F")
        spaced[batch.places] = series.T
        cycles = find_periods([spaced])
        for_planners = np.full((2, len(series)), np.nan)
        if many.are_levels:
            ages = Rows.complete_only([spaced[:, :1]]).ages
            for_planners[:] = classify_by_zeros(columns), relative_errors(columns, ages)
        return (*batch.measure(series, signs), cycles.periods, cycles.trending, *for_planners)

    figures = np.full((6, count), np.nan)
    with make_workers(n_jobs) as workers:
        rated = track_progress(workers.stream(rate, batches), len(batches), "screening", progress)
        for found, batch in zip(rated, batches, strict=True):
            figures[:, batch.members] = found
    for k in np.flatnonzero(np.isnan(figures[0])).tolist():
        figures[:, k], reasons[k] = np.nan, reasons[k] or "constant between its gaps"
    scores, p_values, periods, trends, by_zeros, errors = figures
    steps = [many.step_of(k) if np.isfinite(period) else None for k, period in enumerate(periods)]
    durations = list(map(format_duration, periods.tolist(), steps))
    n_obs, is_rated = np.diff(borders), ~np.isnan(scores)
    kind = np.where(
        is_rated, classify_series(by_zeros, p_values <= LEVEL, trends == 1, periods), ""
    )
    is_sparse = (many.lacks_rows & ~is_rated).mean() > _MANY_UNRATED
    lacks_zeros = bool(is_sparse and many.are_levels and (values > 0).all())
    return Screen(
        many.names,
        n_obs,
        scores,
        p_values,
        periods,
        trends == 1,
        reasons,
        durations,
        kind,
        errors,
        lacks_zeros,
    )


def _reasons(many: ManySeries, values: Array, borders: Array) -> list[str]:
    """Why each series cannot be rated, or "". `values` and `borders` are without the gaps."""
    n_obs = np.diff(borders)
    low, high = ends = np.zeros((2, len(n_obs)))
    repeats = np.zeros(ends.shape, bool)
    if len(values):
        firsts = borders[:-1][n_obs > 0]
        low[n_obs > 0] = np.minimum.reduceat(values, firsts)
        high[n_obs > 0] = np.maximum.reduceat(values, firsts)
        for flags, end in zip(repeats, ends, strict=True):
            flags[n_obs > 0] = np.add.reduceat(values == end.repeat(n_obs), firsts, dtype="i4") > 2
    is_infinite = np.isinf(low) | np.isinf(high)
    low[is_infinite] = high[is_infinite] = 0

    def values_of(k: int) -> Array:
        return values[borders[k] : borders[k + 1]]

    warn_of_missing_codes(Labels(len(n_obs), many.names), ends, repeats & ~is_infinite, values_of)
    is_constant = high / 2 - low / 2 <= RESOLUTION * np.abs(high)
    is_constant[find_rounding_noise(low, high, values_of)] = True
    faults = {
        "empty": n_obs == 0,
        "holds infinity": is_infinite,
        f"too short (under {_LEAST_ROWS} rows)": n_obs < _LEAST_ROWS,
        "constant": is_constant,
        "unevenly spaced times": many.is_uneven,
    }
    return np.select(list(faults.values()), list(faults), "").tolist()


def _batches(places: Array, borders: Array, reasons: list[str]) -> Iterator[_Batch]:
    """Of the series without a reason; one is added for those whose stretches are too short."""
    groups = defaultdict(list)
    for k, (first, last) in enumerate(pairwise(borders.tolist())):
        if not reasons[k]:
            is_whole = places[last - 1] - places[first] == last - 1 - first
            groups[last - first if is_whole else np.diff(places[first:last]).tobytes()].append(k)
    for members in groups.values():
        own = places[borders[members[0]] : borders[members[0] + 1]]
        begins = np.flatnonzero(np.diff(own, prepend=own[0]) != 1)
        try:
            measure = Forecastability(
                spread_segments(np.diff(begins, append=len(own)).tolist()), len(own)
            )
        except ValueError:
            for k in members:
                reasons[k] = "too short between its gaps"
            continue
        for block in block_slices(len(members), 4 * len(own)):
            yield _Batch(np.array(members[block]), own - own[0], measure)
