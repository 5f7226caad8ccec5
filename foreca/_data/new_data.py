"""Read new data as a fit's own were read, and match their series to the fit's."""

from dataclasses import replace

import numpy as np

from .._optional import is_instance_of
from .._report.text import format_count, format_list
from .._types import Data
from .containers import find_family, is_list_of_trials
from .declaration import UNDECLARED, Declaration, Names
from .form import Form
from .labels import Labels
from .panel import Panel
from .readers.frames import as_frame, is_frame
from .readers.recordings import find_good_channels


def declare_like(data: Data, fitted: Labels) -> Declaration:
    """Return as much of a fit's declaration as applies to some new data.

    Data in another kind of container than the fit's are read as any that are not wrapped.
    """
    is_list = is_list_of_trials(data)
    items = data if is_list else [data]
    family = find_family(items[0])
    form = fitted.form
    is_same_family = form is not None and form.family == family
    declaration = form.declaration if form is not None and is_same_family else UNDECLARED
    if is_list:
        declaration = replace(declaration, trials=None)

    if family == "recording":
        return _pick_channels_of_fit(items, declaration, fitted)
    if not is_same_family:
        return declaration
    assert form is not None
    if family == "array":
        return _adapt_to_array(items[0], declaration)
    if family == "field":
        return _adapt_to_field(items[0], declaration)
    return _adapt_to_table(items[0], declaration, form)


def as_labels_of_scores(fitted: Labels) -> Labels:
    """Return labels by whose declaration the scores of a fit are read, as they were written."""
    form = fitted.form
    if form is None:
        return fitted.with_names(())
    given = form.declaration
    declaration = Declaration(trials=given.trials, axes=given.axes, fs=given.fs)
    if form.family == "field":
        declaration = replace(declaration, time=given.time, time_format=given.time_format)
    elif form.time_column is not None:
        declaration = replace(declaration, time=(form.time_column,))
    return replace(fitted.with_names(()), form=replace(form, declaration=declaration))


def relabel_like(series: Labels, fitted: Labels) -> Labels:
    """Return the labels for series that were made from scores: the fit's, on the scores' rows."""
    form = fitted.form
    if form is None:
        return replace(series, columns=fitted.columns, form=None)

    trial_keys = None if series.form is None else series.form.trial_keys
    layout = series.layout
    if layout == "list" and form.container == "Epochs":  # their scores are a table for each epoch
        layout = "stack"
    elif layout == "stack" and form.family == "table":
        layout = "list"
    return replace(
        series,
        columns=fitted.columns,
        pandas=fitted.pandas,
        layout=layout,
        grid=None if fitted.grid is None else fitted.grid.with_rows_of(series.grid),
        sensors=fitted.sensors,
        form=replace(form, trial_keys=trial_keys if form.declaration.trials else None),
    )


def align_columns(panel: Panel, fitted: Labels) -> Panel:
    """Put the columns of new data into the order of a fit's, by name if both have names."""
    labels = panel.labels
    names = labels.names
    wanted = fitted.names
    if labels.columns is not None and fitted.columns is not None and names != wanted:
        if len(set(names)) < len(names) or sorted(names) != sorted(wanted):
            raise _other_columns_error(names, wanted)
        position = {name: column for column, name in enumerate(names)}
        order = [position[name] for name in wanted]
        panel = panel.with_trials([trial[:, order] for trial in panel.rows.trials])
        labels = replace(labels, empty=())
        if labels.grid is not None:  # its cells are now in the order of the fit's
            grid = None if fitted.grid is None else fitted.grid.with_rows_of(labels.grid)
            labels = replace(labels, grid=grid, form=None if grid is None else labels.form)
    elif len(names) != fitted.count:
        found = format_count(len(names), "column")
        raise ValueError(f"the fit has {fitted.count} series, but the new data have {found}")

    if fitted.columns is None:
        return panel
    return panel.with_rows(panel.rows, replace(labels, columns=fitted.columns))


def add_absent_series(panel: Panel, fitted: Labels) -> Panel:
    """Give a long table with ``absent="zero"`` a series of zeros for each id that it lacks."""
    labels = panel.labels
    form = labels.form
    if form is None or form.declaration.absent != "zero" or not form.declaration.id:
        return panel
    if fitted.columns is None or not set(labels.names) < set(fitted.names):
        return panel

    position = {name: column for column, name in enumerate(fitted.names)}
    columns = [position[name] for name in labels.names]
    trials = []
    for given in panel.rows.trials:
        trial = np.zeros((len(given), fitted.count))
        trial[:, columns] = given
        trials.append(trial)
    all_labels = replace(labels, count=fitted.count, columns=fitted.columns)
    return replace(panel.with_trials(trials), labels=all_labels)


def _other_columns_error(names: list[str], wanted: list[str]) -> ValueError:
    """Return the error for new data whose series are not the fit's."""
    message = (
        f"the fit has the columns {format_list(wanted)}, but the new data have {format_list(names)}"
    )
    lacking = sorted(set(wanted) - set(names))
    extra = sorted(set(names) - set(wanted))
    if lacking:
        message += f". They lack {format_list(list(map(repr, lacking)))}"
    if extra:
        message += f". The fit has no {format_list(list(map(repr, extra)))}"
    return ValueError(message)


def _pick_channels_of_fit(
    recordings: Data, declaration: Declaration, fitted: Labels
) -> Declaration:
    """Select the fit's channels, if they are all good in the new recordings."""
    declaration = replace(declaration, fs=None)
    if declaration.value or fitted.columns is None:
        return declaration
    for recording in recordings:
        good_names = {recording.ch_names[channel] for channel in find_good_channels(recording)}
        if not good_names.issuperset(fitted.names):
            return declaration
    return replace(declaration, value=tuple(fitted.names))


def _adapt_to_array(array: Data, declaration: Declaration) -> Declaration:
    """Let one trial follow a fit of several, and the reverse. The fit has the names."""
    axes = declaration.axes
    if axes is not None and np.ndim(array) < len(axes):
        axes = tuple(role for role in axes if role != "trial")
    elif axes is not None and np.ndim(array) > len(axes) and "trial" not in axes:
        axes = ("trial", *axes)
    return replace(declaration, axes=axes, names=None)


def _adapt_to_field(field: Data, declaration: Declaration) -> Declaration:
    """Drop the roles whose dimensions the new field does not have."""
    is_dataset = is_instance_of(field, "xarray", "Dataset")
    names = {*field.dims, *(field.variables if is_dataset else field.coords)}
    if not _has_all(declaration.time, names):
        declaration = replace(declaration, time=None, time_format=None)
    if not _has_all(declaration.trials, set(field.dims)):
        declaration = replace(declaration, trials=None)
    return declaration if is_dataset else replace(declaration, value=())


def _adapt_to_table(table: Data, declaration: Declaration, form: Form) -> Declaration:
    """Drop the roles whose columns the new table does not have.

    So a fit of a long table also takes a wide one, and the tables that it has written itself.
    """
    frame = as_frame(table if is_frame(table) else table.to_frame())
    names = {*frame.columns, *frame.levels}
    if not _has_all(declaration.trials, names):
        declaration = replace(declaration, trials=None)
    if declaration.id and not any(name in names for name in (*declaration.id, *declaration.value)):
        declaration = replace(declaration, id=(), value=())
    if not _has_all(declaration.time, names) and form.time_column in names:
        declaration = replace(declaration, time=(form.time_column,), time_format=None)
    if not _has_all(declaration.time, names) and not declaration.id:
        return Declaration(value=declaration.value, trials=declaration.trials, fs=declaration.fs)
    return declaration


def _has_all(declared: Names | None, names: set[object]) -> bool:
    """Tell whether the names that were declared for a role are all among some others."""
    return names.issuperset(declared or ())
