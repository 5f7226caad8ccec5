"""The printout of a `TimeSeries`: what was understood of the data."""

import numpy as np

from ..._data.labels import Labels
from ..._data.panel import Panel
from ..._data.times.axis import TimeAxis, format_duration
from ..._data.times.indexes import format_index
from ..._data.timeseries import TimeSeries
from ..._data.writers.plain import make_row_index
from ..tables import Part
from ..text import format_count, format_list

_MAX_NAMES = 6
_CONTAINER_NAMES = {
    "array": "array",
    "pandas": "pandas table",
    "polars": "polars table",
    "pyarrow": "Arrow table",
}


def describe_time_series(series: TimeSeries) -> list[Part]:
    """Give the series, the span, the step, the trials and the gaps a line each."""
    panel = series._panel
    labels = panel.labels
    n_rows = sum(map(len, panel.rows.trials))
    heading = f"TimeSeries of {labels.count:,} series and {format_count(n_rows, 'row')}"
    lines = {
        "Series": _describe_series(labels),
        "Span": _describe_span(labels),
        "Step": _describe_step(labels),
        "Trials": _describe_trials(panel),
        "Gaps": _describe_gaps(panel),
    }
    return [
        f"{heading} ({_describe_container(labels)})",
        *(f"{title + ':':<8}{text}" for title, text in lines.items()),
    ]


def _describe_container(labels: Labels) -> str:
    """Name the kind of container that was wrapped."""
    assert labels.form is not None
    name = _CONTAINER_NAMES.get(labels.form.container, labels.form.container)
    return f"long {name}" if labels.form.declaration.id else name


def _describe_series(labels: Labels) -> str:
    """Name the first series, or the dimensions whose cells they are."""
    grid = labels.grid
    if grid is None or len(grid.dims) < 2:
        return format_list(labels.names, _MAX_NAMES)
    sizes = [f"{dim} ({size:,})" for dim, size in zip(grid.dims, grid.shape, strict=True)]
    return f"the cells of {format_list(sizes)}"


def _find_known_times(labels: Labels) -> list[TimeAxis]:
    """Return the times of each trial that has any."""
    return [times for times in labels.times if times is not None and len(times.values)]


def _describe_span(labels: Labels) -> str:
    """Give the first time and the last."""
    axes = _find_known_times(labels)
    if not axes:
        return "no times; the rows are taken in their order"
    if axes[0].in_days:
        index = make_row_index(labels, 0)
        assert index is not None
        return " to ".join(format_index(index[[0, -1]]))
    first = min(axes, key=lambda times: times.values[0])
    last = max(axes, key=lambda times: times.values[-1])
    span = f"{first.format_time(0)} to {last.format_time(-1)}"
    if labels.sensors is not None:
        return f"{span} s"
    return span if first.zone is None else f"{span} ({first.zone})"


def _describe_step(labels: Labels) -> str:
    """Give the sampling rate, or else the usual time from one row to the next."""
    if labels.fs is not None:
        if labels.sensors is not None:
            return f"{1 / labels.fs:g} s ({labels.fs:g} Hz)"
        return f"{1 / labels.fs:g} (fs={labels.fs:g})"
    axes = [times for times in _find_known_times(labels) if len(times.steps)]
    if not axes:
        return "one row"
    if not all(times.is_even for times in axes):
        rises = all((times.steps > 0).all() for times in axes)
        return "uneven" if rises else "none: the times repeat or go backwards"

    times = max(axes, key=lambda times: len(times.steps))
    if times.unit is None:
        return f"{times.step:g} seconds" if times.is_temporal else f"{times.step:g}"
    count, unit = times.unit
    return f"1 {unit}" if count == 1 else format_duration(1, times.unit)


def _describe_trials(panel: Panel) -> str:
    """Count the trials, and give their lengths."""
    if not panel.labels.has_trials:
        return "none"
    lengths = [len(trial) for trial in panel.rows.trials]
    longest = format_count(max(lengths), "row")
    if min(lengths) == max(lengths):
        return f"{len(lengths):,}, of {longest} each"
    return f"{len(lengths):,}, of {min(lengths):,} to {longest}"


def _describe_gaps(panel: Panel) -> str:
    """Count the missing values, the series without any value, and the times without a row."""
    findings = []
    if panel.lazy:
        findings.append("the values are in Dask, and have not been read")
    else:
        n_rows = sum(map(len, panel.rows.trials))
        missing_by_series = sum(np.isnan(trial).sum(axis=0) for trial in panel.rows.trials)
        is_empty = np.equal(missing_by_series, n_rows)
        n_missing = int(np.where(is_empty, 0, missing_by_series).sum())
        if n_missing:
            share = n_missing / (n_rows * np.count_nonzero(~is_empty))
            findings.append(f"{format_count(n_missing, 'missing value')} ({share:.1%})")
        if is_empty.any():
            findings.append(f"{np.count_nonzero(is_empty):,} series without any value")

    n_absent = sum(int(times.absent.sum()) for times in _find_known_times(panel.labels))
    if n_absent:
        findings.append(f"{format_count(n_absent, 'time')} without a row")
    return "; ".join(findings) or "none"
