"""Many single series of unequal length: from a wide table, a long one, a list or a dict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_choice
from .._machine import check_memory
from .._messages import Message, about
from .._optional import is_instance_of
from .._preprocess.differencing import NO_LOGARITHM
from .._report.text import format_list
from .._types import Array, Data, record
from .checks.times import warn_of_doubtful_times
from .read import read_one_table
from .readers.tables import is_lazy, is_other_frame, read_table
from .times.axis import TimeAxis, TimeStep
from .times.indexes import times_from_column, times_from_index

DEFAULT_ROLE_COLUMNS = {"id": "unique_id", "time": "ds", "value": "y"}


@record
class ManySeries:
    """Laid end to end, each in the order of its times, with NaN where a value is missing."""

    names: list[Any]
    values: Array  # (total,)
    borders: Array  # (count + 1,): where each series begins, and the total
    places: Array  # (total,): each row's number in its series, if absent times are counted
    is_uneven: Array  # (count,): whether its times have no usual step
    step_of: Callable[[int], TimeStep | None]  # of a series
    lacks_rows: Any = False  # (count,): whether it has fewer than another series of a long table
    are_levels: bool = True

    def changes(self, prepare: str | None) -> "ManySeries":
        if prepare is None:
            return self
        if prepare == "logdiff" and len(refused := np.flatnonzero(self.values <= 0)):
            name = self.names[self.borders.searchsorted(refused[0], "right") - 1]
            cause = (
                f"series {name!r}: logdiff needs positive values, not {self.values[refused[0]]:g}"
            )
            raise ValueError(Message(cause, NO_LOGARITHM))
        levels = np.log(self.values) if prepare == "logdiff" else self.values
        changes = np.where(np.diff(self.places, prepend=0) == 1, np.diff(levels, prepend=0), np.nan)
        return replace(self, values=changes, are_levels=False)

    def with_zeros(self, places: Array, step: TimeStep | None) -> "ManySeries":
        """Each series on one line of times, with its rows at these `places` and zeros between."""
        count, length = len(self.names), int(places.max(initial=0)) + 1
        check_memory(
            (count, length), 48, "The table with its zeros", "Screen fewer series at a time."
        )
        values, borders = np.zeros((count, length)), np.arange(count + 1) * length
        values[np.repeat(np.arange(count), np.diff(self.borders)), places] = self.values
        places, is_uneven = np.tile(np.arange(length, dtype=np.int32), count), np.zeros(count, bool)
        return ManySeries(self.names, values.ravel(), borders, places, is_uneven, lambda _: step)


def check_absent(absent: object) -> bool:
    """Whether it is zero."""
    return check_choice(absent, "absent", ("gap", "zero")) == "zero"


def _check_zeros(times: TimeAxis | None, is_uneven: bool) -> None:
    if times is None or is_uneven:
        cause = about("absent", " needs one table whose times have a usual step", "zero")
        raise ValueError(Message(cause, "Name its time column, and sum the rows of each period"))


def read_many(data: Data, roles: Mapping[str, Any], zeros: bool = False) -> ManySeries:
    """`roles` names the id, time and value columns of a long table, or holds None for them.
    With `zeros`, an absent row is one of zero."""
    is_frame = is_instance_of(data, "pandas", "DataFrame") or is_other_frame(data)
    if is_frame and (columns := _long_columns(data, roles)):
        return from_long_table(*columns, zeros)
    if any(name is not None for name in roles.values()):
        raise TypeError(
            "id, time and value name columns, so they need a pandas, polars or pyarrow table"
        )
    if is_lazy(data):
        raise TypeError("screen needs the series in memory: compute() the array")
    if zeros and isinstance(data, Mapping | list | tuple):
        _check_zeros(None, True)
    if isinstance(data, Mapping):
        return _of_separate(list(data), list(data.values()))
    if isinstance(data, list | tuple) and not (len(data) and np.ndim(data[0]) == 0):
        names = [getattr(one, "name", None) for one in data]
        return _of_separate(
            [f"Series {k}" if x is None else x for k, x in enumerate(names, 1)], data
        )
    try:
        values, labels = read_one_table(data)
    except TypeError as error:
        hint = ". If this is a long table, name its id, time and value columns" if is_frame else ""
        raise TypeError(f"{error}{hint}") from None
    order, places, is_uneven = _timeline(labels.times[0], len(values), "the table")
    step = _step(labels.times[0], order)
    many = ManySeries(
        names=labels.names if labels.given is None else list(labels.given),
        values=np.array(values[order].T, float, order="C").ravel(),
        borders=np.arange(labels.count + 1) * len(values),
        places=np.tile(places, labels.count),
        is_uneven=np.full(labels.count, is_uneven),
        step_of=lambda _: step,
    )
    if zeros:
        _check_zeros(labels.times[0], is_uneven)
    return many.with_zeros(many.places, step) if zeros else many


def _of_separate(names: list[Any], items: Sequence[Data]) -> ManySeries:
    if not names:
        raise ValueError("there are no series to screen")
    parts = []
    for name, (values, labels) in zip(names, map(read_one_table, items), strict=True):
        if labels.count != 1:
            raise ValueError(f"series {name!r} has {labels.count} columns, but must have one")
        order, *timeline = _timeline(labels.times[0], len(values), f"series {name!r}")
        parts.append((values[order, 0], *timeline, _step(labels.times[0], order)))
    series, places, is_uneven, steps = zip(*parts, strict=True)
    borders, values = np.cumsum([0, *map(len, series)]), np.concatenate(series, dtype=float)
    return ManySeries(
        names, values, borders, np.concatenate(places), np.array(is_uneven), steps.__getitem__
    )


def _step(times: TimeAxis | None, rows: Any) -> TimeStep | None:
    return None if times is None else times[rows].unit


def _timeline(times: TimeAxis | None, n_rows: int, whose: str) -> tuple[Any, Array, bool]:
    """The order of the rows, their places in that order, and whether the times are uneven."""
    order: Any = slice(None)
    if times is not None:
        warn_of_doubtful_times(times, f" in {whose}")
    if times is None or n_rows < 2 or (times.unread and np.isnan(times.steps).all()):
        return order, np.arange(n_rows, dtype=np.int32), False
    if not times.steps.min() > 0:
        times = times[order := times.order()]
    if np.isnan(times.steps).any():
        raise ValueError(f"a time is missing in {whose}: drop that row, or give it its time")
    if not times.steps.all():
        raise ValueError(
            f"the time {times.cite(int(times.steps.argmin()))} repeats in {whose}: drop or sum the "
            "repeats, or if they are of different series, give each its own id"
        )
    return order, times.places.astype(np.int32), not times.is_even


def _long_columns(
    frame: Any, roles: Mapping[str, Any]
) -> tuple[list[Any], Array, TimeAxis | None, Array] | None:
    """The ids, each row's place among them, its time and its value; None for a wide table."""
    if is_pandas := is_instance_of(frame, "pandas", "DataFrame"):
        levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
    else:
        import narwhals as nw

        frame, levels = nw.from_native(frame, eager_only=True), []
    columns, given = [*levels, *frame.columns], roles["id"]
    is_several = isinstance(given, list) or (isinstance(given, tuple) and given not in columns)
    first, *further = given if is_several and given else [given]
    if unknown := [name for name in further if name not in columns]:
        raise ValueError(
            f"there is no id column {unknown[0]!r}; the columns are {format_list(columns)}"
        )
    columns = [name for name in columns if name not in further]
    if (names := resolve_roles(columns, {**roles, "id": first})) is None:
        return None
    frame = frame.reset_index(levels) if levels else frame
    ids, codes = _identities([frame[name] for name in (names["id"], *further)], is_pandas)
    values, times = frame[[names["value"]]], None
    values = values.reset_index(drop=True) if is_pandas else values.to_native()
    if (numbers := read_table(values)[0]).shape[1] != 1:
        raise TypeError(f"the value column {names['value']!r} must be one column of numbers")
    if (time := names["time"]) is not None and len(frame) > 1:
        if is_pandas:
            times = times_from_index(frame[[time]].set_index(time).index.rename("time"))
        else:
            times = times_from_column(frame[time])
        if times is None or times.unread:
            found = f", not {times.unread[0]!r}" if times else ""
            raise TypeError(f"the time column {time!r} must hold dates or numbers{found}")
    return ids, codes, times, numbers[:, 0]


def _identities(columns: list[Any], is_pandas: bool) -> tuple[list[Any], Array]:
    """The ids, as they first appear, and each row's place among them. Several make tuples."""
    levels, places = [], []
    for column in columns:
        if (column.isna() if is_pandas else column.is_null()).any():
            raise ValueError(f"the id column {column.name!r} has missing values: drop those rows")
        if is_pandas:
            codes, distinct = column.factorize()
        else:
            distinct = column.unique(maintain_order=True)
            place = {name: k for k, name in enumerate(distinct.to_list())}
            codes = np.fromiter(map(place.__getitem__, column.to_list()), np.intp, len(column))
        levels.append(distinct.to_list())
        places.append(codes)
    if len(columns) == 1:
        return levels[0], places[0]
    codes = places[0]
    for level, more in zip(levels[1:], places[1:], strict=True):
        _, firsts, codes = np.unique(codes * len(level) + more, True, True)
    rows = np.sort(firsts)
    parts = (
        [level[k] for k in at[rows].tolist()] for level, at in zip(levels, places, strict=True)
    )
    return list(zip(*parts, strict=True)), rows.searchsorted(firsts)[codes]


def resolve_roles(columns: list[Any], roles: Mapping[str, Any]) -> dict[str, Any] | None:
    if all(name is None for name in roles.values()) and not set(
        DEFAULT_ROLE_COLUMNS.values()
    ) <= set(columns):
        return None
    names = dict(roles)
    for role, name in roles.items():
        if name is None and DEFAULT_ROLE_COLUMNS[role] in columns:
            names[role] = DEFAULT_ROLE_COLUMNS[role]
        elif name is not None and name not in columns:
            raise ValueError(
                f"there is no {role} column {name!r}; the columns are {format_list(columns)}"
            )
    unnamed = [role for role, name in names.items() if name is None]
    rest = [column for column in columns if column not in names.values()]
    if len(unnamed) == len(rest) == 1:
        names[unnamed[0]] = rest[0]
    elif unnamed and (rest or unnamed != ["time"]):  # without any time, rows are in their order
        raise ValueError(f"name the {' and the '.join(unnamed)} column, from {format_list(rest)}")
    return names


def from_long_table(
    names: list[Any], codes: Array, times: TimeAxis | None, values: Array, zeros: bool = False
) -> ManySeries:
    order = np.argsort(codes, kind="stable")
    borders = np.r_[0, np.bincount(codes, minlength=len(names)).cumsum()]
    places = (np.arange(len(codes)) - np.repeat(borders[:-1], np.diff(borders))).astype(np.int32)
    follows, is_uneven = places > 0, np.zeros(len(names), bool)
    if times is not None:
        stamps = times.values if times.zone else times.clock
        if not (np.diff(stamps[order]).astype(float) > 0)[follows[1:]].all():  # most tables are
            order = np.lexsort((stamps, codes))
        # Only a series whose steps differ by a half or more can have a gap or a repeat.
        steps = np.r_[0, TimeAxis(stamps[order]).steps]
        shortest = np.minimum.reduceat(np.where(follows, steps, np.inf), borders[:-1])
        longest = np.maximum.reduceat(np.where(follows, steps, 0), borders[:-1])
        known: dict[bytes, tuple[Any, Array, bool]] = {}  # many series share their times
        for k in np.flatnonzero(~(longest < 1.5 * shortest)).tolist():
            rows = order[own := slice(borders[k], borders[k + 1])]
            rows = np.sort(rows)  # as they stood, which tells the hour that autumn repeats
            if (key := stamps[rows].tobytes()) not in known:
                known[key] = _timeline(times[rows], len(rows), f"id {names[k]!r}")
            within, places[own], is_uneven[k] = known[key]
            order[own] = rows[within]

    units: dict[bytes, TimeStep | None] = {}

    def step_of(k: int) -> TimeStep | None:
        rows = order[borders[k] : borders[k + 1]]
        if (key := times.values[rows].tobytes() if times else b"") not in units:
            units[key] = _step(times, rows)
        return units[key]

    lacks_rows = times is not None and np.diff(borders) < np.diff(borders).max(initial=0)
    many = ManySeries(
        names, np.array(values[order], float), borders, places, is_uneven, step_of, lacks_rows
    )
    if not zeros:
        return many
    _check_zeros(times, False)
    assert times is not None
    _, firsts, ranks = np.unique(stamps[order], True, True)
    table = times[order[firsts]]
    _check_zeros(
        table, not table.is_even or table.places[-1] < len(firsts) + table.absent.sum() - 1
    )
    return many.with_zeros(table.places[ranks], table.unit)
