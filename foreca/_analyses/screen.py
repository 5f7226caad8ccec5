"""`screen`: rank many single series by how well each can be forecast."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import check_surrogates, make_generator, make_workers
from .._data.checks.missing_codes import warn_of_missing_codes
from .._data.checks.rounding import find_rounding_noise
from .._data.declaration import Declaration
from .._data.labels import Labels
from .._data.many_series import ManySeries, read_many
from .._data.moments import RESOLUTION
from .._data.rows import Rows
from .._data.times.axis import format_duration
from .._kernels import float64
from .._machine import check_memory
from .._measures.demand import STEP_KINDS, classify_by_zeros, classify_series, relative_errors
from .._measures.forecastability import SIGNIFICANCE_LEVEL, SPARE_SIGNS, Forecastability
from .._measures.periods import find_periods
from .._optional import import_extra
from .._options.docstrings import fill_docstring
from .._options.fit_options import check_prepare
from .._preprocess.differencing import difference_many
from .._report.progress import track_progress
from .._report.tables import Printable
from .._spectra.tapers import spread_segments
from .._threads import block_slices
from .._types import (
    Array,
    Axes,
    BoolArray,
    Data,
    FloatArray,
    IntArray,
    Prepare,
    Seed,
    public_record,
)

if TYPE_CHECKING:
    import pandas

_MIN_ROWS = 12
_MIN_REPEATS_OF_CODE = (
    3  # of a series' extreme value, for it to be suspected as a missing-value code
)
_MAX_SHARE_UNRATED = 0.1  # of series that lack rows; beyond it, those rows may stand for zeros
_COPIES_IN_BATCH = 4  # of its values, that rating a batch holds at once
_FRAME_COLUMNS = (
    "n_obs", "forecastability", "p_value", "period", "trending", "reason", "kind", "relative_error",
)  # fmt: skip


@public_record
class Screen(Printable):
    """The result of `screen`: an entry for each series, in the order of the input.

    Attributes
    ----------
    names : list
        The ids or the column labels.
    n_obs : (count,)
        The number of rows that have a value.
    forecastability : (count,)
        0 for white noise of any length, give or take chance, and without an upper bound.
    p_value : (count,)
        The p-value of the sign-flip test. Those above 0.1 come from fewer surrogates, and are
        rough.
    period : (count,)
        The period of the main cycle, in rows; infinite where there is none.
    trending : (count,) of bool
        Whether it is close to a trend or a random walk, which scores high even if its steps cannot
        be forecast.
    reason : list of str
        Why a series has NaN in place of its figures; empty for the others.
    kind : (count,) of str
        "ended", "new", "intermittent", "trend", "cycle", "persistent" or "noise"; empty for a
        series with a `reason`. The manual gives the rules. None if 0.2.0 stored the result.
    relative_error : (count,)
        The expected error one step ahead, over the mean. NaN where a level has no meaning: for a
        series with a negative value, and for changes. None if 0.2.0 stored the result.
    """

    names: list[Hashable]
    n_obs: IntArray
    forecastability: FloatArray
    p_value: FloatArray
    period: FloatArray
    trending: BoolArray
    reason: list[str]
    _durations: list[str] | None = None  # the periods in the units of the times
    kind: NDArray[np.str_] | None = None
    relative_error: FloatArray | None = None
    _lacks_zeros: bool = False  # whether absent rows may be why many series have no rating

    def to_frame(self) -> "pandas.DataFrame":
        """Return a pandas table, by falling forecastability; ended and new series come last."""
        pd = import_extra("pandas", "pandas")
        attributes = {name: getattr(self, name) for name in _FRAME_COLUMNS}
        columns = {name: values for name, values in attributes.items() if values is not None}
        index = pd.Index(self.names, name="series", tupleize_cols=False)
        frame: pandas.DataFrame = pd.DataFrame(columns, index).iloc[self._ranking()]
        return frame

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the series against the range that noise reaches; see `foreca.plot.screen`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        """
        from ..plot import screen

        return screen(self, ax)

    def to_html(self) -> str:
        """Return one self-contained page for a colleague, with the whole table.

        .. versionadded:: 0.3.0
        """
        from .._report.pages.screen import render_screen_page

        return render_screen_page(self)

    def _ranking(self) -> Array:
        """Order the series by falling forecastability; ended and new ones later, unrated last."""
        groups = np.where(np.isnan(self.forecastability), 2, self._is_of_kind(STEP_KINDS))
        return np.lexsort((-self.forecastability, groups))

    def _is_of_kind(self, kinds: tuple[str, ...]) -> BoolArray:
        """Flag the series that are of one of these kinds."""
        if self.kind is None:
            return np.zeros(len(self.names), bool)
        return np.isin(self.kind, kinds)

    def _format_period(self, position: int) -> str:
        """Write the period of one series, in the units of its times if it has any."""
        if self._durations is None:
            return format_duration(self.period[position], None)
        return self._durations[position]


@fill_docstring
def screen(
    data: Data,
    *,
    id: Hashable | list[Hashable] = None,
    time: Hashable = None,
    value: Hashable = None,
    absent: Literal["gap", "zero"] = "gap",
    prepare: Prepare | None = None,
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
    id : column label or list of them, optional
        The column of a long table that names the series, or several whose values do so together.
        The default is ``unique_id``, if there is one.
    time : column label, optional
        The column of a long table that holds the times. The default is ``ds``, if there is one.
    value : column label, optional
        The column of a long table that holds the values. The default is ``y``, if there is one.
    absent : {"gap", "zero"}
        What a missing row means. ``"zero"`` reads it as no sale, from the table's first time to
        its last.

        .. versionadded:: 0.3.0
    %(prepare)s

        .. versionadded:: 0.3.0
    %(n_surrogates)s
    random_state : int, Generator, RandomState or None
        Seeds the signs. It changes only the p-values.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    Screen
        Each series' forecastability, p-value, period and kind.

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
    roles = Declaration.from_arguments(time=time, id=id, value=value, absent=absent)
    many = difference_many(read_many(data, roles), check_prepare(prepare))
    return screen_many(many, n_surrogates, random_state, n_jobs, progress)


class _Batch(NamedTuple):
    """Series of one length that have their gaps in the same places, and so are rated together."""

    members: Array  # their positions among all the series
    places: Array  # the number of each row in its series, if the gaps are counted
    measure: Forecastability


class _Ratings(NamedTuple):
    """A number for each of some series; NaN where it has none."""

    forecastability: Array
    p_value: Array
    period: Array
    trending: Array  # 1 or 0
    kind_by_zeros: Array
    relative_error: Array


def screen_many(
    many: ManySeries,
    n_surrogates: int = 199,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Screen:
    """Rate series that have been read and prepared."""
    n_surrogates = check_surrogates(n_surrogates)
    if len(many.names) == 0:
        raise ValueError("there are no series to screen")

    # From here on, the series lie end to end without their missing values.
    is_present = ~np.isnan(many.values)
    values = many.values[is_present]
    borders = np.r_[0, is_present.cumsum()][many.borders]
    reasons = _find_unratable(many, values, borders)
    batches = list(_make_batches(many.places[is_present], borders, reasons))
    longest = max((batch.measure.n_rows for batch in batches), default=0)
    signs = _draw_signs(longest, n_surrogates, random_state)

    def rate(batch: _Batch) -> _Ratings:
        cells = borders[batch.members, np.newaxis] + np.arange(batch.measure.n_rows)
        return _rate_batch(values[cells].T, batch, signs, many.are_levels)

    table = np.full((len(_Ratings._fields), len(many.names)), np.nan)
    with make_workers(n_jobs) as workers:
        results = track_progress(workers.stream(rate, batches), len(batches), "screening", progress)
        for result, batch in zip(results, batches, strict=True):
            table[:, batch.members] = result
    ratings = _Ratings(*table)
    is_rated = ~np.isnan(ratings.forecastability)
    table[:, ~is_rated] = np.nan
    for position in np.flatnonzero(~is_rated).tolist():
        reasons[position] = reasons[position] or "constant between its gaps"

    is_trending = ratings.trending == 1
    passes = ratings.p_value <= SIGNIFICANCE_LEVEL
    kinds = classify_series(ratings.kind_by_zeros, passes, is_trending, ratings.period)
    durations = [
        format_duration(period, many.find_step(position) if np.isfinite(period) else None)
        for position, period in enumerate(ratings.period.tolist())
    ]
    many_lack_rows = (many.lacks_rows & ~is_rated).mean() > _MAX_SHARE_UNRATED
    return Screen(
        names=many.names,
        n_obs=np.diff(borders),
        forecastability=ratings.forecastability,
        p_value=ratings.p_value,
        period=ratings.period,
        trending=is_trending,
        reason=reasons,
        _durations=durations,
        kind=np.where(is_rated, kinds, ""),
        relative_error=ratings.relative_error,
        _lacks_zeros=bool(many_lack_rows and many.are_levels and (values > 0).all()),
    )


def _draw_signs(n_rows: int, n_surrogates: int, random_state: Seed) -> Array:
    """Draw a sign for each row of each surrogate. They are the same for every series."""
    check_memory((n_rows, n_surrogates), 1, "The table of signs", "Use fewer surrogates.")
    shape = (n_rows, n_surrogates + SPARE_SIGNS)
    signs = make_generator(random_state).integers(2, size=shape, dtype="i1")
    signs *= 2
    signs -= 1
    return signs


def _rate_batch(columns: Array, batch: _Batch, signs: Array, are_levels: bool) -> _Ratings:
    """Rate the series of a batch, which are the columns of (T, count)."""
    standardised = float64.standardise_columns(columns, RESOLUTION)
    forecastability, p_value = batch.measure(standardised, signs)

    with_gaps = np.full((batch.places[-1] + 1, len(standardised)), np.nan, order="F")
    with_gaps[batch.places] = standardised.T
    periods = find_periods([with_gaps])

    kinds = errors = np.full(len(standardised), np.nan)
    if are_levels:  # zeros and a mean say nothing of changes
        # A chance period in noise must not pass for the timetable of a series' zeros.
        tested_periods = np.where(p_value <= SIGNIFICANCE_LEVEL, periods.periods, np.inf)
        kinds = classify_by_zeros(columns, tested_periods)
        errors = relative_errors(columns, Rows.complete_only([with_gaps[:, :1]]).positions)
    return _Ratings(forecastability, p_value, periods.periods, periods.trending, kinds, errors)


def _find_unratable(many: ManySeries, values: Array, borders: Array) -> list[str]:
    """Return why each series cannot be rated, or "" if it can. Warns of missing-value codes."""
    n_obs = np.diff(borders)
    extremes = _find_extremes(values, borders)
    is_infinite = np.isinf(extremes).any(axis=0)
    extremes[:, is_infinite] = 0
    lowest, highest = extremes[::3]

    def values_of(position: int) -> Array:
        return values[borders[position] : borders[position + 1]]

    labels = Labels(len(n_obs), many.names)
    warn_of_missing_codes(labels, extremes, values_of)
    is_constant = highest / 2 - lowest / 2 <= RESOLUTION * np.abs(highest)  # halves cannot overflow
    is_constant[find_rounding_noise(lowest, highest, values_of)] = True
    faults = {
        "empty": n_obs == 0,
        "holds infinity": is_infinite,
        f"too short (under {_MIN_ROWS} rows)": n_obs < _MIN_ROWS,
        "constant": is_constant,
        "unevenly spaced times": many.is_uneven,
    }
    reasons: list[str] = np.select(list(faults.values()), list(faults), "").tolist()
    return reasons


def _find_extremes(values: Array, borders: Array) -> Array:
    """Return the (4, count) extremes of the series, as `warn_of_missing_codes` takes them.

    The values next to the lowest and the highest only tell whether those repeat, or else are NaN.
    """
    n_obs = np.diff(borders)
    has_values = n_obs > 0
    starts = borders[:-1][has_values]
    extremes = np.zeros((4, len(n_obs)))
    if len(values):
        for end, next_to_end, extreme_of in ((0, 1, np.minimum), (3, 2, np.maximum)):
            ends = extreme_of.reduceat(values, starts)
            counts = np.add.reduceat(values == ends.repeat(n_obs[has_values]), starts, dtype="i4")
            is_repeated = counts >= _MIN_REPEATS_OF_CODE
            extremes[end, has_values] = ends
            extremes[next_to_end, has_values] = np.where(is_repeated, ends, np.nan)
    return extremes


def _make_batches(places: Array, borders: Array, reasons: list[str]) -> Iterator[_Batch]:
    """Group the series that can be rated, and add a reason for those with short stretches."""
    groups: dict[Any, list[int]] = defaultdict(list)
    for position, (start, stop) in enumerate(pairwise(borders.tolist())):
        if reasons[position]:
            continue
        has_gaps = places[stop - 1] - places[start] != stop - 1 - start
        pattern = np.diff(places[start:stop]).tobytes() if has_gaps else stop - start
        groups[pattern].append(position)

    for members in groups.values():
        shared_places = places[borders[members[0]] : borders[members[0] + 1]]
        n_rows = len(shared_places)
        stretch_starts = np.flatnonzero(np.diff(shared_places, prepend=shared_places[0]) != 1)
        stretch_lengths = np.diff(stretch_starts, append=n_rows).tolist()
        try:
            measure = Forecastability(spread_segments(stretch_lengths), n_rows)
        except ValueError:
            for position in members:
                reasons[position] = "too short between its gaps"
            continue
        for block in block_slices(len(members), _COPIES_IN_BATCH * n_rows):
            yield _Batch(np.array(members[block]), shared_places - shared_places[0], measure)
