"""The descriptions of the parameters that several public functions share."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

Documented = TypeVar("Documented", bound=Callable[..., object])

SHARED_PARAMETERS = {
    "series": """\
series : (T, n) array-like
    The data, with a row for each time and a column for each series: an array, a list, a pandas,
    polars or Arrow table, an xarray field, or MNE's Raw or Epochs. Separate trials go in a list of
    (T_i, n) tables or in a (trials, T, n) array. The cells of a field that are always missing are
    its mask. A recording brings its sampling rate, good data channels and bad spans.
    Wrap the data in a `TimeSeries` to name their time, to read a long table, or to get results
    back in their own form.""",
    "n_comp": """\
n_comp : int
    The number of components to find.""",
    "rank": """\
rank : int, "auto" or None
    Search only this many principal components of the standardised series. None searches every
    direction. With few rows per series use ``"auto"``, which chooses the number by
    cross-validation, together with Welch's `nperseg` unless that is given.""",
    "series_weights": """\
series_weights : (n,) array-like or "auto", optional
    How much each series' standardised variance counts in the principal components that a `rank`
    keeps, such as the area of each grid cell. A Series or a DataArray is matched by label.
    ``"auto"`` favours the series that are easy to forecast, which helps on wide panels.

    .. versionchanged:: 0.4.0
        ``"auto"`` is new.""",
    "forecast_options": """\
level : float or list of float
    The share of the values that the intervals should hold, as 0.9 or as 90. For a list,
    `Forecast.to_frame` has every interval.

    .. versionchanged:: 0.4.0
        It takes percentages and lists.
seasons : int or list of int, optional
    The length of each season in rows, such as ``[24, 168]``, or ``[]`` for none. By default
    they are those of a day, a week and a year of which the dates hold at least three.

    .. versionadded:: 0.4.0
allow_negative : bool
    Let a series that was never negative have a negative forecast or bound.

    .. versionadded:: 0.4.0""",
    "prepare": """\
prepare : {"diff", "logdiff"}, optional
    Analyse the changes from each row to the next, or the changes of the logarithms, in place of
    the levels that are given.""",
    "fs": """\
fs : float, optional
    The sampling rate, such as 128 for 128 Hz. Bands, periods and frequencies are then in its
    units.""",
    "band": """\
band : (low, high), optional
    Look only at these frequencies, in the unit of `fs` or else in cycles per row. If the rows have
    times, it may be two periods, such as ``("20min", "2h")``. Either end may be None. Omega,
    variances and correlations are then those within the band.""",
    "spectrum_control": """\
spectrum_control : SpectrumControl, dict or str, optional
    How to estimate the spectrum: the name of a method, or the settings of a `SpectrumControl`.
    The default is the raw periodogram, as in R; ``"welch"`` recovers weak sources better. If no
    method is named, it is Welch's wherever the periodogram cannot serve: for a band, a recording,
    trials, gaps that are omitted, a Dask array, or an `nperseg`.""",
    "spectrum_control_welch": """\
spectrum_control : SpectrumControl, dict or str, optional
    How to estimate the spectrum: the name of a method, or the settings of a `SpectrumControl`.
    The default is Welch's estimator.""",
    "spectrum_control_plain": """\
spectrum_control : SpectrumControl, dict or str, optional
    How to estimate the spectrum: the name of a method, or the settings of a `SpectrumControl`.
    The default is the raw periodogram, as in R.""",
    "entropy_control": """\
entropy_control : EntropyControl or dict, optional
    How to turn a spectrum into an entropy: the settings of an `EntropyControl`, such as the
    weight of the prior.""",
    "algorithm_control": """\
algorithm_control : AlgorithmControl, dict or str, optional
    How to search for each component: ``"accelerated"`` (the default), ``"EM"`` for the paper's
    iteration, or the settings of an `AlgorithmControl`.""",
    "nan_policy": """\
nan_policy : {"raise", "fill", "omit"}
    What to do with missing values. ``"raise"`` refuses them. ``"fill"`` imputes each from the
    rest of its row, and counts absent times as gaps. ``"omit"`` leaves out the incomplete rows and
    takes the stretches between them as trials, which needs Welch's estimator.""",
    "n_surrogates": """\
n_surrogates : int
    The number of copies with random signs that each p-value is based on. The smallest possible
    p-value is ``1 / (1 + n_surrogates)``.""",
    "random_state": """\
random_state : int, Generator, RandomState or None
    Seeds everything that is drawn at random, such as the starts of the search. None gives a new
    seed at each call.""",
    "n_jobs": """\
n_jobs : int, optional
    The number of threads for large work; -1 is every core, and -2 all but one. The default is
    every core, or one inside a joblib or Dask worker. The result does not depend on it.""",
    "progress": """\
progress : bool
    Show progress bars on stderr.""",
    "options": """\
**options
    Settings of the spectrum estimate, such as `spans` or `nperseg`. They take precedence over
    those in `spectrum_control`.""",
}
_PLACEHOLDER = re.compile(r"%\((\w+)\)s")


def fill_docstring(documented: Documented) -> Documented:
    """Replace each ``%(name)s`` in a docstring by the shared description of that parameter."""
    if documented.__doc__:  # python -OO drops docstrings
        text = inspect.cleandoc(documented.__doc__)
        documented.__doc__ = _PLACEHOLDER.sub(lambda match: SHARED_PARAMETERS[match[1]], text)
    return documented
