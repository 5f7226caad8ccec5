"""Choose the rows that a fit forecasts from: its own, or a history that the user gives."""

from .._data.checks.values import check_series
from .._data.new_data import align_columns
from .._data.panel import Panel
from .._data.read import read_panel
from .._forecast.history import make_forecast
from .._forecast.request import Request
from .._forecast.result import Forecast
from .._report.remedies import REFIT_TO_FILL
from .._types import Data, NanPolicy
from .model import Model


def forecast_with_model(
    model: Model,
    fitted_levels: Panel | None,
    nan_policy: NanPolicy,
    history: Data,
    request: Request,
) -> Forecast:
    """Forecast what follows the `history`, or else the levels that were fitted."""
    if history is not None:
        levels = read_panel(history, nan_policy, [REFIT_TO_FILL], like=model.labels)
        levels = align_columns(check_series(levels, orientation=False), model.labels)
    elif fitted_levels is None or not fitted_levels.has_rows:
        raise ValueError(
            "a stream, a pickled ForeCA or a fit saved with rows=False keeps no rows: "
            "pass some as history"
        )
    elif fitted_levels.labels.has_trials:
        raise ValueError("trials have no one last row: pass the rows to forecast from as history")
    else:
        levels = fitted_levels
    levels = levels.ignore_series(model.labels.empty)
    return make_forecast(levels, model.preprocessor, model.loadings, request)
