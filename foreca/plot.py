"""Plots (extra ``plot``). Each returns what it drew, and none calls ``show``."""

from ._plots.biplot import biplot
from ._plots.fits import overview, scree, significance, slow_features, trace
from ._plots.forecasts import forecast
from ._plots.maps import maps
from ._plots.meaning import components
from ._plots.refits import bootstrap, rolling
from ._plots.screening import screen
from ._plots.series import acf, series, spectrum
from ._plots.validation import holdout, rank_curve

__all__ = [
    "acf", "biplot", "bootstrap", "components", "forecast", "holdout", "maps", "overview",
    "rank_curve", "rolling", "scree", "screen", "series", "significance", "slow_features",
    "spectrum", "trace",
]  # fmt: skip
