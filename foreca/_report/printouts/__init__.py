"""What each kind of result prints."""

from collections.abc import Callable
from typing import Any

from ..._analyses.bootstrap import Bootstrap
from ..._analyses.holdout import Holdout
from ..._analyses.rolling import Rolling
from ..._analyses.screen import Screen
from ..._analyses.sfa import SlowFeatures, SlowFeatureSummary
from ..._analyses.significance import Significance
from ..._analyze.result import Analysis
from ..._cycles.result import Cycles
from ..._data.timeseries import TimeSeries
from ..._fit.components import FittedComponents
from ..._fit.rank import RankCurve
from ..._fit.summary import Summary
from ..._forecast.result import Forecast
from ..._r.em_steps import MStep
from ..._r.runs import Run
from ..._r.weightvectors import OneWeightvector, WeightvectorSummary
from ..._r.whiten import Whitened
from ..tables import Part, Printable
from . import analysis, cycles, fit, forecast, r_functions, refits, screen, timeseries, validation

_PRINTOUTS: dict[type, Callable[[Any], list[Part]]] = {
    Analysis: analysis.describe_analysis,
    TimeSeries: timeseries.describe_time_series,
    FittedComponents: fit.describe_fit,
    Summary: fit.describe_summary,
    Forecast: forecast.describe_forecast,
    Significance: validation.describe_significance,
    Cycles: cycles.describe_cycles,
    Holdout: validation.describe_holdout,
    RankCurve: validation.describe_rank_curve,
    Bootstrap: refits.describe_bootstrap,
    Rolling: refits.describe_rolling,
    Screen: screen.describe_screen,
    Whitened: r_functions.describe_whitened,
    MStep: r_functions.describe_m_step,
    Run: r_functions.describe_run,
    OneWeightvector: r_functions.describe_one_weightvector,
    WeightvectorSummary: r_functions.describe_weightvector_summary,
    SlowFeatures: r_functions.describe_slow_features,
    SlowFeatureSummary: r_functions.describe_slow_feature_summary,
}


def make_printout(result: Printable) -> list[Part]:
    """Return the lines, the tables and the findings that a result prints."""
    kind = next(kind for kind in type(result).__mro__ if kind in _PRINTOUTS)
    return _PRINTOUTS[kind](result)
