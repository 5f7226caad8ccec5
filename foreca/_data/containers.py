"""Choose the reader for a container, and join the tables that it gives into a `Panel`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._optional import is_instance_of
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._report.text import format_list
from .._types import Data
from .declaration import AXES, UNDECLARED, Declaration, wrong_declaration
from .form import Family, Form, Original
from .labels import Labels, Layout
from .panel import Panel
from .readers.declared_tables import read_declared_table
from .readers.frames import as_frame, is_frame
from .readers.recordings import is_recording, read_recording
from .readers.tables import LabelledTable, is_lazy, is_other_frame, read_table
from .readers.xarrays import find_time_dimension, read_dataset, read_xarray
from .rows import Rows

_MAX_NAMES_SHOWN = 6


def read_container(data: Data, declaration: Declaration, may_be_lazy: bool = False) -> Panel:
    """Read all the rows of a container, whatever values they hold.

    A field that Dask holds is loaded, unless it `may_be_lazy`.
    """
    if type(data) is np.ndarray and data.ndim < 3 and declaration is UNDECLARED:
        values, labels = read_table(data)  # the commonest case, and the quickest to tell
        return Panel(Rows.from_trials([values]), labels)
    if is_list_of_trials(data):
        return join_trials(_read_list(data, declaration), "list")
    return join_trials(_read_tables(data, declaration, may_be_lazy))


def is_list_of_trials(data: Data) -> bool:
    """Tell whether this is a list whose items are tables of their own, and not rows."""
    if not isinstance(data, list | tuple) or len(data) == 0:
        return False
    item = data[0]
    if isinstance(item, list | tuple):
        return len(item) > 0 and np.ndim(item[0]) == 1
    return getattr(item, "ndim", None) == 2 or is_other_frame(item) or is_recording(item)


def find_family(data: Data) -> Family:
    """Say what kind of container this is."""
    if is_recording(data):
        return "recording"
    if is_instance_of(data, "xarray", "DataArray", "Dataset"):
        return "field"
    return "table" if is_frame(data) or _is_column(data) else "array"


def join_trials(tables: list[LabelledTable], layout: Layout | None = None) -> Panel:
    """Make one panel of tables with the same columns. The default layout is their reader's."""
    trials = [values for values, _ in tables]
    all_labels = [labels for _, labels in tables]
    first = all_labels[0]
    for trial, labels in enumerate(all_labels[1:], start=1):
        if labels is not first:
            _check_same_series(first, labels, trial)

    labels = first
    if len(tables) > 1 or layout is not None:
        labels = replace(
            first,
            layout=layout or first.layout,
            indexes=[labels.indexes[0] for labels in all_labels],
            times=[labels.times[0] for labels in all_labels],
        )
    if layout == "list":
        labels = _as_labels_of_list(labels, all_labels)

    has_bad_spans = labels.sensors is not None and any(
        np.isnan(trial[np.isnan(trial[:, 0])]).all(axis=1).any() for trial in trials
    )
    return Panel(Rows.from_trials(trials), labels, gaps_are_marked=has_bad_spans)


def _read_tables(data: Data, declaration: Declaration, may_be_lazy: bool) -> list[LabelledTable]:
    """Read one container, as a table for each of its trials."""
    family = find_family(data)
    if family == "recording":
        return read_recording(data, declaration)
    if family == "field":
        return _read_field(data, declaration, may_be_lazy)
    if family == "array":
        return _read_array(data, declaration)
    if not declaration.is_wrapped:
        return [read_table(data)]
    if not _is_column(data):
        return read_declared_table(as_frame(data), declaration)

    tables = read_declared_table(as_frame(data.to_frame()), declaration)
    values, labels = tables[0]
    if labels.count == 1 and len(tables) == 1:
        return [(values, replace(labels, layout="vector"))]
    return tables


def _is_column(data: Data) -> bool:
    """Tell whether this is a Series, of pandas or of polars."""
    return is_instance_of(data, "pandas", "Series") or is_instance_of(data, "polars", "Series")


def _read_field(data: Data, declaration: Declaration, may_be_lazy: bool) -> list[LabelledTable]:
    """Read a DataArray or a Dataset. A bare DataArray without a known time is read as an array."""
    if is_instance_of(data, "xarray", "Dataset"):
        if not declaration.is_wrapped:
            raise TypeError(
                "pass one variable of an xarray Dataset, or several as foreca.TimeSeries(dataset)"
            )
        return read_dataset(data, declaration, may_be_lazy)
    if declaration.is_wrapped or find_time_dimension(data) is not None:
        return read_xarray(data, declaration, may_be_lazy)

    if data.ndim == 3:
        trial_dim, time_dim, _ = data.dims
        message = (
            f"no dimension is known to be the time, so {trial_dim!r} is taken for the trials, "
            f"and {time_dim!r} for the time"
        )
        remedy = "Say which is which, as in foreca.TimeSeries(data, time=..., trials=...)"
        warn(Diagnostic(Code.GUESSED_ROLE, message, [remedy]))
    return _read_array(data, declaration)


def _read_array(data: Data, declaration: Declaration) -> list[LabelledTable]:
    """Read an array of one, two or three axes, in the declared order."""
    roles = ["time", "time_format", "id", "value", "trials", "aggregate", "absent"]
    declaration.refuse_roles(roles, "an array", "Give the role of each of its axes in axes")
    if declaration.axes is not None:
        data = _order_axes(data, declaration)

    if getattr(data, "ndim", None) == 3:
        _refuse_lazy_trials([data])
        if len(data) == 0:
            raise ValueError("there are no trials in the array")
        tables = [read_table(trial) for trial in np.asanyarray(data)]
        labels = replace(tables[0][1], layout="stack")
    else:
        tables = [read_table(data)]
        _, labels = tables[0]

    if declaration.is_wrapped:
        names = declaration.names
        if names is not None and len(names) != labels.count:
            raise wrong_declaration(
                f"there are {len(names):,} names, but the array has {labels.count:,} series",
                "If its axes are in another order, give that in axes",
            )
        labels = replace(labels, columns=names)
        form = Form("array", declaration, originals=[Original(None, labels.names)])
        labels = replace(labels, form=form)
    return [(values, labels) for values, _ in tables]


def _order_axes(data: Data, declaration: Declaration) -> Any:
    """Return a view of an array with its axes in the order trial, time, series."""
    axes = declaration.axes or ()
    array = data if is_lazy(data) else np.asanyarray(data)
    if array.ndim != len(axes):
        raise wrong_declaration(
            f"axes has {len(axes)} roles, but the array has the shape {array.shape}"
        )
    ordered = array.transpose([axes.index(role) for role in AXES if role in axes])
    if "trial" in axes and "series" not in axes:
        return ordered[..., np.newaxis]
    return ordered


def _read_list(items: Any, declaration: Declaration) -> list[LabelledTable]:
    """Read each item of a list as one trial."""
    _refuse_lazy_trials(items)
    if declaration.trials:
        raise wrong_declaration("the items of a list are its trials", "Leave trials out")
    if declaration.axes is not None and declaration.axes[0] == "trial":
        declaration = replace(declaration, axes=declaration.axes[1:])

    tables = []
    for item in items:
        tables_of_item = _read_tables(item, declaration, may_be_lazy=False)
        if len(tables_of_item) > 1:
            raise ValueError(
                f"expected one table, not {len(tables_of_item):,} trials: pass them one at a time"
            )
        tables += tables_of_item
    return tables


def _refuse_lazy_trials(trials: Any) -> None:
    """Raise if Dask holds any of these arrays."""
    if any(map(is_lazy, trials)):
        raise TypeError(
            "a Dask array must be one table of shape (T, n): join the trials with a row of NaN "
            "between them, and pass nan_policy='omit'"
        )


def _check_same_series(first: Labels, labels: Labels, trial: int) -> None:
    """Raise unless a trial has the series of the first, at the same sampling rate."""
    are_named = first.columns is not None and labels.columns is not None
    if labels.count != first.count or (are_named and labels.names != first.names):
        raise ValueError(
            "every trial must have the same columns: "
            f"trial 0 has {first.count} ({format_list(first.names, _MAX_NAMES_SHOWN)}), but "
            f"trial {trial} has {labels.count} ({format_list(labels.names, _MAX_NAMES_SHOWN)})"
        )
    if first.sensors and labels.sensors and labels.sensors.fs != first.sensors.fs:
        raise ValueError(
            f"every trial must have the same sampling rate: trial 0 has {first.sensors.fs:g} Hz, "
            f"but trial {trial} has {labels.sensors.fs:g} Hz. Resample it"
        )


def _as_labels_of_list(labels: Labels, all_labels: list[Labels]) -> Labels:
    """Replace what the joined labels have taken from the first item of a list alone."""
    if labels.grid is not None:
        labels = replace(labels, grid=labels.grid.without_rows())
    if labels.form is None:
        return labels

    forms = [item.form for item in all_labels if item.form is not None]
    containers = sorted({form.container for form in forms})
    if len(containers) > 1:
        raise TypeError(f"the trials must be of one kind, not {format_list(containers)}")
    originals = [original for form in forms for original in form.originals]
    return replace(labels, form=replace(labels.form, originals=originals))
