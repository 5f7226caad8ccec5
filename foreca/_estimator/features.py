"""scikit-learn's record of the input columns. A column of dates is one of them, but no series."""

import sys
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array, validate_data

from .._data.checks.missing_values import FILL
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.read import read_panel
from .._data.readers.recordings import is_recording
from .._data.readers.tables import is_lazy
from .._messages import Cures, passing
from .._types import Data

GAP_CURES = [FILL, passing(" to use the gap-free stretches", nan_policy="omit")]


def check_table(X: Data, least_rows: int = 1) -> None:
    """scikit-learn's own errors for what it considers no table at all. Ours come after."""
    if not (is_lazy(X) or hasattr(X, "columns") or isinstance(X, list | tuple) or is_recording(X)):
        shape = np.shape(X) if hasattr(X, "shape") else np.asarray(X).shape
        kind = getattr(getattr(X, "dtype", None), "kind", "")
        if len(shape) < 2 or 0 in shape or kind in ("c", "O"):
            check_array(X, ensure_all_finite=False, ensure_min_samples=least_rows)


def read_features(
    X: Data,
    nan_policy: str,
    least_rows: int = 1,
    cures: Cures = GAP_CURES,
    like: Labels | None = None,
) -> Panel:
    check_table(X, least_rows)
    return read_panel(X, nan_policy, cures, like)


def record_features(estimator: Any, panel: Panel) -> None:
    """Set `n_features_in_` and `feature_names_in_`. scikit-learn knows only names that are text."""
    date, names = panel.labels.time_column, panel.labels.given
    if date and not all(
        isinstance(name, str) for name in (date[1], *([] if names is None else names))
    ):
        date = None
    validate_data(estimator, _stand_in(panel.labels, date), reset=True, skip_check_array=True)
    estimator._time_column = date


def check_features(estimator: Any, panel: Panel) -> None:
    """New data must have the same series. They may do without the dates."""
    date, count = estimator._time_column, series_labels(estimator).count
    if date and panel.labels.count != count:
        raise ValueError(f"X has {panel.labels.count} series, but ForeCA was fitted to {count}")
    validate_data(estimator, _stand_in(panel.labels, date), reset=False, skip_check_array=True)


def series_labels(estimator: Any) -> Labels:
    names = getattr(estimator, "feature_names_in_", None)
    if date := estimator._time_column:
        return Labels(estimator.n_features_in_ - 1, np.delete(names, date[0]).tolist())  # type: ignore[arg-type]
    return Labels(estimator.n_features_in_, names)


def _stand_in(labels: Labels, date: tuple[int, Any] | None) -> Any:
    """One row with these columns. scikit-learn reads names only from a frame."""
    row = np.zeros((1, labels.count + bool(date)))
    if labels.given is None:
        return row
    names = list(labels.given)
    if date:
        if not all(isinstance(name, str) for name in names):
            return row
        names.insert(*date)
    if labels.pandas:
        return labels.matrix(row, [0], names)
    import narwhals

    if not (backend := next((x for x in ("pandas", "polars", "pyarrow") if x in sys.modules), "")):
        return row
    columns = dict(zip(map(str, names), row.T, strict=True))
    return narwhals.from_dict(columns, backend=sys.modules[backend]).to_native()
