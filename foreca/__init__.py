"""Forecastable Component Analysis (Goerg, ICML 2013).

Where PCA finds the combinations of time series with most variance, ForeCA finds those that are
easiest to forecast. Start with `analyze`, which chooses the settings and answers in plain words.

Its steps are functions too. `foreca` finds the components, by the measure `omega`; `significance`
tells them from white noise; `holdout` tries them on new rows; and `cycles` finds what oscillates
beyond mere persistence.
"""

from importlib import import_module as _import_module
from types import SimpleNamespace as _Namespace
from typing import TYPE_CHECKING as _TYPE_CHECKING

# SciPy first: loaded from deep inside the modules below, it takes a fifth longer.
from scipy import fft as _fft  # noqa: F401
from scipy import linalg as _linalg  # noqa: F401

from . import _stored, datasets, em  # noqa: F401
from ._analyses.bootstrap import Bootstrap, bootstrap
from ._analyses.cycles import cycles
from ._analyses.holdout import Holdout, holdout
from ._analyses.rolling import Rolling, rolling
from ._analyses.screen import Screen, screen
from ._analyses.sfa import SlowFeatures, SlowFeatureSummary, sfa
from ._analyses.significance import Significance, significance
from ._analyze.analyze import analyze
from ._analyze.result import Analysis
from ._cycles.result import Cycles
from ._data.timeseries import TimeSeries
from ._fit.fit import foreca
from ._fit.rank import RankCurve
from ._fit.result import ForecaFit
from ._fit.summary import Summary
from ._forecast.result import Forecast
from ._measures.entropy import continuous_entropy, discrete_entropy
from ._measures.omega import omega, spectral_entropy
from ._options.controls import AlgorithmControl, EntropyControl, SpectrumControl
from ._r.controls import (
    complete_algorithm_control,
    complete_entropy_control,
    complete_spectrum_control,
)
from ._r.em_steps import weightvector2entropy_wcov
from ._r.initialize import initialize_weightvector
from ._r.matrices import MatrixRoot, fill_hermitian, quadratic_form, sqrt_matrix
from ._r.spectrum import mvpgram, mvspectrum
from ._r.spectrum_operations import (
    check_mvspectrum_normalized,
    get_spectrum_from_mvspectrum,
    mvspectrum2wcov,
    normalize_mvspectrum,
    spectrum_of_linear_combination,
)
from ._r.weightvectors import (
    MultipleWeightvectors,
    OneWeightvector,
    WeightvectorSummary,
    multiple_weightvectors,
    one_weightvector,
)
from ._r.whiten import Whitened, check_whitened, whiten
from ._report.diagnostics import ConvergenceWarning, DataWarning
from ._spectra.result import Spectrum
from ._stored.files import load

__version__ = "0.4.0"

# R's own spellings.
Omega = omega
EM = _Namespace(
    E_step=em.e_step,
    M_step=em.m_step,
    E_and_M_step=em.e_and_m_step,
    h=em.h,
    one_weightvector=em.one_weightvector,
)

# `ForeCA` and `plot` need extras, so they load on first use and `import *` leaves them out.
if _TYPE_CHECKING:
    from . import plot as plot
    from ._estimator import ForeCA as ForeCA
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return _import_module("foreca.plot")
        if name == "ForeCA":
            return _import_module("foreca._estimator").ForeCA
        raise AttributeError(f"module 'foreca' has no attribute {name!r}")


__all__ = [
    "EM",
    "AlgorithmControl",
    "Analysis",
    "Bootstrap",
    "ConvergenceWarning",
    "Cycles",
    "DataWarning",
    "EntropyControl",
    "ForecaFit",
    "Forecast",
    "Holdout",
    "MatrixRoot",
    "MultipleWeightvectors",
    "Omega",
    "OneWeightvector",
    "RankCurve",
    "Rolling",
    "Screen",
    "Significance",
    "SlowFeatureSummary",
    "SlowFeatures",
    "Spectrum",
    "SpectrumControl",
    "Summary",
    "TimeSeries",
    "WeightvectorSummary",
    "Whitened",
    "analyze",
    "bootstrap",
    "check_mvspectrum_normalized",
    "check_whitened",
    "complete_algorithm_control",
    "complete_entropy_control",
    "complete_spectrum_control",
    "continuous_entropy",
    "cycles",
    "datasets",
    "discrete_entropy",
    "em",
    "fill_hermitian",
    "foreca",
    "get_spectrum_from_mvspectrum",
    "holdout",
    "initialize_weightvector",
    "load",
    "multiple_weightvectors",
    "mvpgram",
    "mvspectrum",
    "mvspectrum2wcov",
    "normalize_mvspectrum",
    "omega",
    "one_weightvector",
    "quadratic_form",
    "rolling",
    "screen",
    "sfa",
    "significance",
    "spectral_entropy",
    "spectrum_of_linear_combination",
    "sqrt_matrix",
    "weightvector2entropy_wcov",
    "whiten",
]  # fmt: skip
