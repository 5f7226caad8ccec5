"""Plots of series, spectra and results. They need Matplotlib, which the extra ``plot`` installs.

Each function returns the figure or the axes that it drew, and none calls ``show``.
"""

from ._plots.autocorrelations import acf
from ._plots.biplot import biplot
from ._plots.bootstrap import bootstrap
from ._plots.components import components
from ._plots.cycles import cycles
from ._plots.forecasts import forecast
from ._plots.holdout import holdout
from ._plots.maps import maps
from ._plots.overview import overview
from ._plots.power import spectrum
from ._plots.rank_curve import rank_curve
from ._plots.rolling import rolling
from ._plots.scree import scree
from ._plots.screening import screen
from ._plots.series import series
from ._plots.significance import significance
from ._plots.slow_features import slow_features
from ._plots.trace import trace

__all__ = [
    "acf",
    "biplot",
    "bootstrap",
    "components",
    "cycles",
    "forecast",
    "holdout",
    "maps",
    "overview",
    "rank_curve",
    "rolling",
    "scree",
    "screen",
    "series",
    "significance",
    "slow_features",
    "spectrum",
    "trace",
]
