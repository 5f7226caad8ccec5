"""Many single series of unequal length: from a wide table, a long one, a list or a dict."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._messages import listing
from .._record import record
from .._types import Array, Data
from .labels import is_from
from .tables import Table, is_lazy, is_other_frame, read_table
from .times import Times, times_of_index
from .xarrays import read_one_table

NIXTLA = {"id": "unique_id", "time": "ds", "value": "y"}


@record
class ManySeries:
    """Laid end to end, each in the order of its times, with NaN where a value is missing."""

    names: list[Any]
    values: Array  # (total,)
    borders: Array  # (count + 1,): where each series begins, and the total
    follows: Array  # (total,): whether each row comes straight after the one before it
    is_uneven: Array  # (count,): whether its times have no usual step

    def differenced(self) -> "ManySeries":
        return replace(self, values=np.where(self.follows, np.diff(self.values, prepend=0), np.nan))


def read_many(data: Data, roles: Mapping[str, Any]) -> ManySeries:
    """`roles` names the id, time and value columns of a long table, or holds None for them."""
    is_frame = is_from(data, "pandas", "DataFrame") or is_other_frame(data)
    if is_frame and (columns := _long_columns(data, roles)):
        return _of_long(*columns)
    if any(name is not None for name in roles.values()):
        raise TypeError(
            "id, time and value name columns, so they need a pandas, polars or pyarrow table"
        )
    if is_lazy(data):
        raise TypeError("screen needs the series in memory: compute() the array")
    if isinstance(data, Mapping):
        return _of_separate(list(data), list(data.values()))
    if isinstance(data, list | tuple) and not (len(data) and np.ndim(data[0]) == 0):
        names = [getattr(one, "name", None) or f"Series {k}" for k, one in enumerate(data, 1)]
        return _of_separate(names, data)
    try:
        return _of_wide(read_one_table(data))
    except TypeError as error:
        hint = ". If this is a long table, name its id, time and value columns" if is_frame else ""
        raise TypeError(f"{error}{hint}") from None


def _of_wide(table: Table) -> ManySeries:
    labels, n_rows = table.labels, len(table.values)
    names = labels.names if labels.given is None else list(labels.given)
    order, follows, is_uneven = _timeline(table.times, n_rows, "the table")
    return ManySeries(
        names=names,
        values=np.array(table.values[order].T, float, order="C").ravel(),
        borders=np.arange(labels.count + 1) * n_rows,
        follows=np.tile(follows, labels.count),
        is_uneven=np.full(labels.count, is_uneven),
    )


def _of_separate(names: list[Any], items: Sequence[Data]) -> ManySeries:
    parts = []
    for name, item in zip(names, items, strict=True):
        table = read_one_table(item)
        if table.labels.count != 1:
            raise ValueError(f"series {name!r} has {table.labels.count} columns, but must have one")
        order, follows, is_uneven = _timeline(table.times, len(table.values), f"series {name!r}")
        parts.append((table.values[order, 0], follows, is_uneven))
    return ManySeries(
        names=names,
        values=np.concatenate([np.empty(0), *(values for values, _, _ in parts)]),
        borders=np.cumsum([0, *(len(values) for values, _, _ in parts)]),
        follows=np.concatenate([np.empty(0, bool), *(follows for _, follows, _ in parts)]),
        is_uneven=np.array([is_uneven for _, _, is_uneven in parts], bool),
    )


def _timeline(times: Times | None, n_rows: int, whose: str) -> tuple[Any, Array, bool]:
    """The order of the rows, which of them then follow on, and whether the times are uneven."""
    order: Any = slice(None)
    follows = np.arange(n_rows) > 0
    if times is None or n_rows < 2:
        return order, follows, False
    if not times.steps.min() > 0:
        order = np.argsort(times.values, kind="stable")
        times = Times(times.values[order], times.zone)
    if np.isnan(times.steps).any():
        raise ValueError(f"a time is missing in {whose}: drop that row, or give it its time")
    if not times.steps.all():
        raise ValueError(
            f"the time {times.cite(int(times.steps.argmin()))} repeats in {whose}: drop or sum the "
            "repeats, or if they are of different series, give each its own id"
        )
    follows[1:] = times.absent == 0
    return order, follows, times.is_uneven


def _long_columns(
    frame: Any, roles: Mapping[str, Any]
) -> tuple[list[Any], Array, Times | None, Array] | None:
    """The ids, each row's place among them, its time and its value; None for a wide table."""
    is_pandas = is_from(frame, "pandas", "DataFrame")
    if is_pandas:
        levels = [name for name in frame.index.names if name and name not in frame.columns]
    else:
        import narwhals as nw

        frame, levels = nw.from_native(frame, eager_only=True), []
    names = role_names([*levels, *frame.columns], roles)
    if names is None:
        return None
    frame = frame.reset_index(levels) if levels else frame
    ids, values = frame[names["id"]], frame[[names["value"]]]
    if (ids.isna() if is_pandas else ids.is_null()).any():
        raise ValueError(f"the id column {names['id']!r} has missing values: drop those rows")
    if is_pandas:
        codes, distinct = ids.factorize()
        distinct = distinct.tolist()
    else:
        distinct, values = ids.unique(maintain_order=True).to_list(), values.to_native()
        place = {name: k for k, name in enumerate(distinct)}
        codes = np.fromiter(map(place.__getitem__, ids.to_list()), np.intp, len(ids))
    numbers = read_table(values.reset_index(drop=True) if is_pandas else values).values
    if numbers.shape[1] != 1:
        raise TypeError(f"the value column {names['value']!r} must be one column of numbers")
    times = None if names["time"] is None else _column_times(frame[names["time"]], is_pandas)
    return distinct, codes, times, numbers[:, 0]


def role_names(columns: list[Any], roles: Mapping[str, Any]) -> dict[str, Any] | None:
    if all(name is None for name in roles.values()) and not set(NIXTLA.values()) <= set(columns):
        return None
    names = dict(roles)
    for role, name in roles.items():
        if name is None and NIXTLA[role] in columns:
            names[role] = NIXTLA[role]
        elif name is not None and name not in columns:
            raise ValueError(
                f"there is no {role} column {name!r}; the columns are {listing(columns)}"
            )
    unnamed = [role for role, name in names.items() if name is None]
    rest = [column for column in columns if column not in names.values()]
    if len(unnamed) == len(rest) == 1:
        names[unnamed[0]] = rest[0]
    elif unnamed and (rest or unnamed != ["time"]):  # without any time, rows are in their order
        raise ValueError(f"name the {' and the '.join(unnamed)} column, from {listing(rest)}")
    return names


def _column_times(column: Any, is_pandas: bool) -> Times:
    times = None
    if is_pandas:
        import pandas as pd

        index = pd.Index(column.to_numpy() if column.dtype == "category" else column, name="time")
        times = times_of_index(index) if len(index) > 1 else Times(np.zeros(len(index)))
    elif (values := column.to_numpy()).dtype.kind in "iufmM":
        times = Times(values)
    else:
        with suppress(ValueError):
            times = Times(values.astype("datetime64[us]"))
    if times is None:
        raise TypeError(
            f"the time column {column.name!r} must hold dates or numbers: convert it, as with "
            "pandas.to_datetime"
        )
    return times


def _of_long(names: list[Any], codes: Array, times: Times | None, values: Array) -> ManySeries:
    order = np.argsort(codes, kind="stable")
    borders = np.r_[0, np.bincount(codes, minlength=len(names)).cumsum()]
    follows, is_uneven = np.diff(codes[order], prepend=-1) == 0, np.zeros(len(names), bool)
    if times is not None and len(codes) > 1:
        stamps = times.values[order]
        if not (stamps[1:] > stamps[:-1])[follows[1:]].all():  # most tables are in order already
            order = np.lexsort((times.values, codes))
            stamps = times.values[order]
        # Only a series whose steps differ by a half or more can have a gap or a repeat.
        steps = np.where(follows, np.r_[0, Times(stamps).steps], np.inf)
        shortest = np.minimum.reduceat(steps, borders[:-1])
        longest = np.maximum.reduceat(np.where(follows, steps, 0), borders[:-1])
        known: dict[bytes, tuple[Any, Array, bool]] = {}  # many series share their times
        for k in np.flatnonzero(~(longest < 1.5 * shortest)).tolist():
            own = stamps[borders[k] : borders[k + 1]]
            if (key := own.tobytes()) not in known:
                known[key] = _timeline(Times(own, times.zone), len(own), f"id {names[k]!r}")
            _, follows[borders[k] : borders[k + 1]], is_uneven[k] = known[key]
    return ManySeries(names, np.array(values[order], float), borders, follows, is_uneven=is_uneven)
