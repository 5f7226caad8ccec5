"""Many single series of unequal length: from a wide table, a long one, a list or a dict."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._machine import check_memory
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option
from .._types import Array, BoolArray, Data, IntArray, record
from .declaration import Declaration
from .labels import Labels
from .read import read_one_table
from .readers.frames import as_frame, is_frame
from .readers.long_tables import find_long_roles, has_default_columns, read_long_table
from .readers.tables import is_lazy
from .timelines import find_long_timelines, find_timeline
from .times.axis import TimeAxis, TimeStep
from .times.sparse import on_sparse_grid

_MIN_ROWS_FOR_OWN_STEP = 6
_STEP_TOLERANCE = 0.1  # of a step; the first days of months are off by less
_BYTES_PER_VALUE = 48  # of memory that must be free for each value of a table with its zeros


@record
class ManySeries:
    """Series laid end to end, each in the order of its times, with NaN for a missing value."""

    names: list[Any]
    values: Array  # (n_rows,)
    borders: Array  # (n_series + 1,): where each series begins, and the total
    places: Array  # (n_rows,): each row's number in its series, if absent times are counted
    is_uneven: Array  # (n_series,): whether its times have no usual step
    find_step: Callable[[int], TimeStep | None]  # gives the time between rows of the k-th series
    # (n_series,): whether it has fewer rows than another series of a long table with times.
    lacks_rows: BoolArray | bool = False
    are_levels: bool = True  # False once the values are changes

    def with_zeros(self, places: Array, step: TimeStep | None) -> "ManySeries":
        """Put all series on the same times, with their rows at these `places` and zeros between."""
        n_series = len(self.names)
        n_times = int(places.max(initial=0)) + 1
        remedy = "Screen fewer series at a time."
        check_memory((n_series, n_times), _BYTES_PER_VALUE, "The table with its zeros", remedy)

        table = np.zeros((n_series, n_times))
        series_numbers = np.repeat(np.arange(n_series), np.diff(self.borders))
        table[series_numbers, places] = self.values
        return ManySeries(
            names=self.names,
            values=table.ravel(),
            borders=np.arange(n_series + 1) * n_times,
            places=np.tile(np.arange(n_times, dtype=np.int32), n_series),
            is_uneven=np.zeros(n_series, bool),
            find_step=lambda _: step,
        )


def read_many(data: Data, roles: Declaration) -> ManySeries:
    """Read the series of a long table, a wide table, a dict, a list or a `TimeSeries`.

    `roles` may name the id, time and value columns of a long table. With its ``absent="zero"``, a
    time without a row has the value zero, and is no gap.
    """
    absent_is_zero = roles.absent == "zero"
    has_roles = bool(roles.id or roles.time or roles.value)
    if is_frame(data):
        frame = as_frame(data)
        if has_roles or has_default_columns(frame):
            table = read_long_table(frame, find_long_roles(frame, roles))
            return from_long_table(*table, absent_is_zero)

    if has_roles:
        raise TypeError(
            "id, time and value name columns, so they need a pandas, polars or pyarrow table"
        )
    if is_lazy(data):
        raise TypeError("screen needs the series in memory: compute() the array")
    if absent_is_zero and isinstance(data, Mapping | list | tuple):
        raise _no_usual_step_error()

    if isinstance(data, Mapping):
        return _from_separate_series(list(data), list(data.values()))
    if _is_list_of_series(data):
        return _from_separate_series(_name_listed_series(data), data)

    try:
        values, labels = read_one_table(data)
    except TypeError as error:
        if not is_frame(data):
            raise
        hint = "If this is a long table, name its id, time and value columns"
        raise TypeError(f"{error}. {hint}") from None
    return _from_wide_table(values, labels, absent_is_zero)


def _no_usual_step_error() -> ValueError:
    """Return the error for absent="zero" where the times do not tell which rows are absent."""
    message = describe_option("absent", "needs one table whose times have a usual step", "zero")
    remedy = "Name its time column, and sum the rows of each period"
    return Diagnostic(Code.INVALID_OPTION, message, [remedy]).as_error()


def _is_list_of_series(data: Data) -> bool:
    """Tell whether this is a list or a tuple, other than one of plain numbers."""
    if not isinstance(data, list | tuple):
        return False
    return len(data) == 0 or np.ndim(data[0]) > 0


def _name_listed_series(items: Sequence[Data]) -> list[Any]:
    """Return the `name` of each series that has one, and number the others."""
    names = []
    for number, item in enumerate(items, start=1):
        name = getattr(item, "name", None)
        names.append(f"Series {number}" if name is None else name)
    return names


def _from_separate_series(names: list[Any], items: Sequence[Data]) -> ManySeries:
    """Read series that each come in a container of their own, with times of their own."""
    if not names:
        raise ValueError("there are no series to screen")

    series = []
    timelines = []
    steps = []
    for name, item in zip(names, items, strict=True):
        values, labels = read_one_table(item)
        if labels.count != 1:
            raise ValueError(f"series {name!r} has {labels.count} columns, but must have one")
        times = labels.times[0]
        timeline = find_timeline(times, len(values), f"series {name!r}")
        series.append(values[timeline.order, 0])
        timelines.append(timeline)
        steps.append(None if times is None else times[timeline.order].unit)

    return ManySeries(
        names=names,
        values=np.concatenate(series, dtype=float),
        borders=np.cumsum([0, *map(len, series)]),
        places=np.concatenate([timeline.places for timeline in timelines]),
        is_uneven=np.array([timeline.is_uneven for timeline in timelines]),
        find_step=steps.__getitem__,
    )


def _from_wide_table(values: Array, labels: Labels, absent_is_zero: bool) -> ManySeries:
    """Take each column of a table as a series."""
    times = labels.times[0]
    timeline = find_timeline(times, len(values), "the table")
    step = None if times is None else times[timeline.order].unit
    many = ManySeries(
        names=labels.names if labels.columns is None else list(labels.columns),
        values=np.array(values[timeline.order].T, float, order="C").ravel(),
        borders=np.arange(labels.count + 1) * len(values),
        places=np.tile(timeline.places, labels.count),
        is_uneven=np.full(labels.count, timeline.is_uneven),
        find_step=lambda _: step,
    )
    if not absent_is_zero:
        return many
    if times is None or timeline.is_uneven:
        raise _no_usual_step_error()
    return many.with_zeros(many.places, step)


def from_long_table(
    ids: list[Any],
    series_numbers: IntArray,
    times: TimeAxis | None,
    values: Array,
    absent_is_zero: bool = False,
) -> ManySeries:
    """Gather the rows of a long table into series. The arguments are those of a `LongTable`."""
    order, borders, places, is_uneven = find_long_timelines(ids, series_numbers, times)
    lacks_rows: BoolArray | bool = False
    if times is not None:
        lengths = np.diff(borders)
        lacks_rows = lengths < lengths.max(initial=0)

    many = ManySeries(
        names=ids,
        values=np.array(values[order], float),
        borders=borders,
        places=places,
        is_uneven=is_uneven,
        find_step=_make_step_finder(times, order, borders),
        lacks_rows=lacks_rows,
    )
    if not absent_is_zero:
        return many
    if times is None:
        raise _no_usual_step_error()
    placed = _place_on_offset_times(times, order, borders)
    return many.with_zeros(*(placed or _place_on_shared_times(times, order)))


def _make_step_finder(
    times: TimeAxis | None, order: IntArray, borders: IntArray
) -> Callable[[int], TimeStep | None]:
    """Return a function that finds the step of one series of a long table when it is asked for."""
    step_by_times: dict[bytes, TimeStep | None] = {}  # many series share their times

    def find_step(series: int) -> TimeStep | None:
        """Return the time between the rows of the series at this position."""
        if times is None:
            return None
        rows = order[borders[series] : borders[series + 1]]
        key = times.values[rows].tobytes()
        if key not in step_by_times:
            step_by_times[key] = times[rows].unit
        return step_by_times[key]

    return find_step


def _place_on_offset_times(
    times: TimeAxis, order: IntArray, borders: IntArray
) -> tuple[Array, TimeStep | None] | None:
    """Place series that share a step but not their times, as if some report on another weekday.

    Returns what `_place_on_shared_times` does, or None if the series are not of that kind.
    """
    lengths = np.diff(borders)
    longest = int(lengths.argmax())
    own = times[order[borders[longest] : borders[longest + 1]]]
    if lengths[longest] < _MIN_ROWS_FOR_OWN_STEP or not own.is_even:
        return None

    elapsed = np.r_[0, TimeAxis(times.clock[order]).steps.cumsum()] / own.step
    starts = np.repeat(elapsed[borders[:-1]] - elapsed.min(), lengths)
    since_start = elapsed - elapsed.min() - starts

    def is_whole(counts: Array) -> bool:
        return bool(np.abs(counts - counts.round()).max() < _STEP_TOLERANCE)

    if not is_whole(since_start) or is_whole(starts):
        return None
    places = np.floor(starts + _STEP_TOLERANCE) + since_start.round()
    return places.astype(np.intp), own.unit


def _place_on_shared_times(times: TimeAxis, order: IntArray) -> tuple[Array, TimeStep | None]:
    """Return the places of the rows in `order` among all times of a long table, and their step."""
    _, first_rows, time_numbers = np.unique(
        times.stamps[order], return_index=True, return_inverse=True
    )
    shared = on_sparse_grid(times[order[first_rows]])
    if not shared.is_even:
        raise _no_usual_step_error()

    # `places` shortens absences that would dwarf the table, which would misplace the zeros.
    places = shared.places
    n_times = len(first_rows) + shared.absent.sum()
    if places[-1] < n_times - 1:
        raise _no_usual_step_error()
    return places[time_numbers], shared.unit
