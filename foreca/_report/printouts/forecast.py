"""The printout of a forecast."""

import numpy as np

from ..._data.times.indexes import format_index
from ..._forecast.result import Forecast, with_plain_tables
from ..._types import Array
from ..tables import Part, Table
from ..text import format_count

_MAX_STEPS = 12
_MAX_SERIES = 4
_MAX_DECIMALS = 8  # beyond so many places on either side of the point, exponents are easier to read


def describe_forecast(forecast: Forecast) -> list[Part]:
    """Tabulate the first steps of the first series."""
    forecast = with_plain_tables(forecast)
    parts: list[Part] = [
        format_forecast_heading(forecast),
        tabulate_forecast(forecast, _MAX_STEPS, _MAX_SERIES),
    ]
    if len(forecast.mean) > _MAX_STEPS or len(forecast.names) > _MAX_SERIES:
        parts.append("This is a part; mean, lower and upper hold it all.")
    return parts


def format_forecast_heading(forecast: Forecast) -> str:
    """Say in one line what was forecast."""
    n_steps = len(with_plain_tables(forecast).mean)
    heading = (
        f"Forecast of {len(forecast.names):,} series, {format_count(n_steps, 'step')} "
        f"ahead, with {100 * forecast.level:g}% intervals"
    )
    if not forecast.seasons:
        return heading
    seasons = [
        name if name[0].isdigit() else f"a {name} of {length:,} rows"
        for name, length in zip(forecast._season_names, forecast.seasons, strict=True)
    ]
    return f"{heading}. {'Season' if len(seasons) == 1 else 'Seasons'}: {', '.join(seasons)}"


def tabulate_forecast(
    forecast: Forecast, max_steps: int | None = None, max_series: int | None = None
) -> Table:
    """Give each step a row and each series a column, without the cells of a mask."""
    forecast = with_plain_tables(forecast)
    mean = np.asarray(forecast.mean)[:max_steps]
    lower = np.asarray(forecast.lower)[:max_steps]
    upper = np.asarray(forecast.upper)[:max_steps]
    index = getattr(forecast.mean, "index", None)
    rows = range(1, len(mean) + 1) if index is None else format_index(index)[:max_steps]

    columns: dict[str, list[str]] = {}
    for series in np.flatnonzero(~np.isnan(mean[0]))[:max_series]:
        title = forecast.names[series]
        while title in columns:  # two series may have one name
            title += " "
        columns[title] = _format_intervals(mean[:, series], lower[:, series], upper[:, series])
    return Table(rows, columns)


def _format_intervals(means: Array, lower: Array, upper: Array) -> list[str]:
    """Write each mean with its margin, or with its bounds if lopsided, as after logarithms."""
    margins = upper - means
    spec = _choose_precision(margins.min())
    if np.allclose(means - lower, margins, rtol=1e-3, atol=0, equal_nan=True):
        return [
            f"{mean:{spec}} +- {margin:{spec}}" for mean, margin in zip(means, margins, strict=True)
        ]
    return [
        f"{mean:{spec}} ({low:{spec}} to {high:{spec}})"
        for mean, low, high in zip(means, lower, upper, strict=True)
    ]


def _choose_precision(margin: float) -> str:
    """Return the format that reaches to the second digit of a margin."""
    if 0 < margin < np.inf:
        decimals = 1 - int(np.floor(np.log10(margin)))
        if abs(decimals) <= _MAX_DECIMALS:
            return f".{max(decimals, 0)}f"
    return ".4g"
