"""The rows that a fit forecasts from: its own, or a history."""

from dataclasses import replace

from .._forecast.result import Forecast, check_history, forecast_of
from .._inputs.checks import screened
from .._inputs.panel import Panel, aligned, read_panel
from .._types import Data
from .model import Model


def forecast_from(
    model: Model, fitted: Panel | None, steps: int, history: Data, level: float, omit: bool = False
) -> Forecast:
    if history is not None:
        panel = _read_history(model, history, omit or (fitted is not None and fitted.omit))
    elif fitted is None:
        raise ValueError(
            "a stream keeps no rows, and neither does a stored ForeCA: pass the rows to forecast "
            "from as history"
        )
    elif fitted.layout in ("list", "stack"):
        raise ValueError("trials have no one last row: pass the rows to forecast from as history")
    else:
        panel = fitted
    return forecast_of(panel, model.whitener.center, model.loadings, model.mixing, steps, level)


def _read_history(model: Model, history: Data, omit: bool) -> Panel:
    panel = read_panel(history, "omit")
    check_history(panel)  # before the error for NaN, whose advice would not mend the last row
    if panel.n_omitted and not omit:
        read_panel(history, "raise")
    panel = aligned(screened(panel, time_axis=False), model.labels)
    if panel.labels.given is None:
        return replace(panel, labels=replace(panel.labels, given=model.labels.given))
    return panel
