"""The rows that a fit forecasts from: its own, or a history."""

from .._data.checks.values import check_series
from .._data.panel import Panel
from .._data.read import align_columns, read_panel
from .._forecast.result import Forecast, forecast_of
from .._messages import Words
from .._types import Data
from .model import Model

REFIT = Words("New rows may have gaps only if the fit itself was made with nan_policy='fill'", "")


def forecast_from(
    model: Model, fitted: Panel | None, nan_policy: str, steps: int, history: Data, level: float
) -> Forecast:
    if history is not None:
        panel = read_panel(history, nan_policy, [REFIT], model.labels)
        panel = align_columns(check_series(panel, time_axis=False), model.labels).ignore_series(
            model.labels.empty
        )
    elif fitted is None or not fitted.has_rows:
        cause = "a stream, a pickled ForeCA or a fit saved with rows=False keeps no rows"
        raise ValueError(f"{cause}: pass some as history")
    elif fitted.labels.has_trials:
        raise ValueError("trials have no one last row: pass the rows to forecast from as history")
    else:
        panel = fitted.ignore_series(model.labels.empty)
    return forecast_of(
        panel, model.whitener.center, model.loadings, steps, level, model.labels.prepare
    )
