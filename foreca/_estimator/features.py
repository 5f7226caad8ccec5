"""scikit-learn's record of the input columns. A column of dates is one, but is no series."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array, validate_data

from .._arguments import check_choice
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.read import read_panel
from .._data.readers.arrays import refuse_result
from .._data.readers.recordings import is_recording
from .._data.readers.tables import is_lazy
from .._data.timeseries import TimeSeries
from .._optional import is_instance_of
from .._options.fit_options import NAN_POLICIES
from .._report.diagnostics import Remedy
from .._types import Data, NanPolicy


def check_table(X: Data, min_rows: int = 1) -> None:
    """Raise scikit-learn's own errors for what it considers no table at all. Ours come after."""
    if isinstance(X, list | tuple | TimeSeries) or hasattr(X, "columns"):
        return
    if is_lazy(X) or is_recording(X) or is_instance_of(X, "xarray", "Dataset"):
        return
    shape = np.shape(X) if hasattr(X, "shape") else np.asarray(X).shape
    dtype_kind = getattr(getattr(X, "dtype", None), "kind", "")
    if shape == ():
        refuse_result(type(X))
    if len(shape) < 2 or 0 in shape or dtype_kind in ("c", "O"):
        check_array(X, ensure_all_finite=False, ensure_min_samples=min_rows)


def read_features(
    X: Data,
    nan_policy: NanPolicy,
    gap_remedies: Sequence[Remedy],
    *,
    min_rows: int = 1,
    like: Labels | None = None,
) -> Panel:
    """Read a table with `read_panel`, after scikit-learn's checks."""
    check_table(X, min_rows)
    return read_panel(X, check_choice(nan_policy, "nan_policy", NAN_POLICIES), gap_remedies, like)


def record_features(estimator: Any, panel: Panel) -> None:
    """Set the estimator's `n_features_in_` and `feature_names_in_`, and note its dates."""
    labels = panel.labels
    time_column = labels.time_column
    if time_column is not None:
        _, time_name = time_column
        names = [] if labels.columns is None else labels.columns
        if not _are_text([time_name, *names]):  # scikit-learn knows only names that are text
            time_column = None
    validate_data(
        estimator, _make_dummy_row(labels, time_column), reset=True, skip_check_array=True
    )
    estimator._time_column = time_column


def check_features(estimator: Any, panel: Panel) -> None:
    """Check that new data have the series that were fitted. They may do without the dates."""
    time_column = estimator._time_column
    n_series = get_series_labels(estimator).count
    if time_column is not None and panel.labels.count != n_series:
        raise ValueError(f"X has {panel.labels.count} series, but ForeCA was fitted to {n_series}")
    row = _make_dummy_row(panel.labels, time_column)
    validate_data(estimator, row, reset=False, skip_check_array=True)


def get_series_labels(estimator: Any) -> Labels:
    """Return the labels of the features that are series."""
    if estimator._time_column is None:
        return Labels(estimator.n_features_in_, getattr(estimator, "feature_names_in_", None))
    position, _ = estimator._time_column
    names = np.delete(estimator.feature_names_in_, position).tolist()
    return Labels(len(names), names)


def _are_text(names: Sequence[object]) -> bool:
    """Tell whether all names are strings."""
    return all(isinstance(name, str) for name in names)


def _make_dummy_row(labels: Labels, time_column: tuple[int, Any] | None) -> Any:
    """Return one row with these columns, since scikit-learn reads names only from a frame."""
    row = np.zeros((1, labels.count + (time_column is not None)))
    if labels.columns is None:
        return row
    names = list(labels.columns)
    if time_column is not None:
        if not _are_text(names):
            return row
        names.insert(*time_column)
    if labels.pandas:
        return labels.matrix(row, [0], names)

    import narwhals

    for library in ("pandas", "polars", "pyarrow"):
        if library in sys.modules:
            columns = dict(zip(map(str, names), row.T, strict=True))
            return narwhals.from_dict(columns, backend=sys.modules[library]).to_native()
    return row
