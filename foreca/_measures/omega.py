"""Omega and the spectral entropy of single series."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._algebra.moments import RESOLUTION
from .._inputs.arguments import number_array, workers_for
from .._inputs.checks import report_gaps, screened
from .._inputs.controls import (
    EntropyControl,
    EntropyLike,
    SpectrumControl,
    SpectrumLike,
    read_control,
)
from .._inputs.labels import Labels
from .._inputs.panel import Panel, read_panel
from .._inputs.rows import Rows
from .._kernels import float64
from .._messages import counted, listing, warn, warn_of_data
from .._spectra.distributed import distributed_sums
from .._spectra.operations import get_spectrum_from_mvspectrum
from .._spectra.plan import SpectrumPlan, report_unseen
from .._spectra.tapers import angular_frequencies
from .._spectra.whitened import plan_for
from .._threads import Workers, block_slices
from .._types import Array, Data, Labelled
from .entropy import SpectralEntropy


def omega(
    series: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    mvspectrum_output: Data = None,
    *,
    nan_policy: str = "raise",
) -> Labelled:
    """Forecastability in percent: 0 for a flat spectrum, and high when few frequencies dominate.

    Omega is 100 (1 - spectral entropy). A constant series has none: NaN, with a warning.

    Parameters
    ----------
    series : (T,) or (T, n)
        With Welch's estimator, also trials or a Dask array.
    spectrum_control : SpectrumControl, dict or str, optional
    entropy_control : EntropyControl or dict, optional
    mvspectrum_output : Spectrum, (F,), (F, n) or (F, n, n), optional
        A spectrum to use in place of `series`. The control's `kernel` and `smoothing` still apply.
    nan_policy : {"raise", "omit"}
        ``"omit"`` gives each series its own gap-free stretches, as if it were passed alone.

    Returns
    -------
    float for one series, else one value for each

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.omega(returns).round(2)
    array([5.47, 5.25, 5.07, 5.36])
    >>> round(foreca.omega(foreca.datasets.load_nottem(), "wosa"), 2)
    38.65
    """
    spectrum = read_control(SpectrumControl, spectrum_control)
    entropy = read_control(EntropyControl, entropy_control)
    entropies, _ = _entropies(series, spectrum, entropy, mvspectrum_output, nan_policy)
    return 100 * (1 - entropies)


def spectral_entropy(
    series: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    mvspectrum_output: Data = None,
    **options: Any,
) -> Labelled:
    """Entropy of the spectrum, taken as a distribution on 2F frequencies: from 0 to 1.

    Parameters
    ----------
    series, spectrum_control, mvspectrum_output
        As in `omega`.
    entropy_control : EntropyControl or dict, optional
        Its `base`, if set, replaces 2F.
    **options
        Keys of `spectrum_control`.

    Returns
    -------
    float for one series, else one value for each

    Examples
    --------
    >>> import foreca
    >>> round(foreca.spectral_entropy(foreca.datasets.load_nottem()), 4)
    0.2461
    """
    spectrum = read_control(SpectrumControl, spectrum_control, options)
    entropy = read_control(EntropyControl, entropy_control)
    entropies, n_freq = _entropies(series, spectrum, entropy, mvspectrum_output, "raise")
    return entropies * math.log(2 * n_freq, entropy.base) if entropy.base else entropies


def _entropies(
    series: Data, spectrum: SpectrumControl, entropy: EntropyControl, given: Data, nan_policy: str
) -> tuple[Labelled, int]:
    if (series is None) == (given is None):
        raise ValueError("give either series or mvspectrum_output, and not both")
    if series is None:
        power = _read_power(given)
        labels, single = Labels(len(power)), np.ndim(given) == 1
        measure = SpectralEntropy.of(entropy, power.shape[1])
        frequencies = getattr(given, "frequencies", angular_frequencies(2 * power.shape[1]))
        values = measure.checked(SpectrumPlan.for_given(spectrum, frequencies).finished(power))
        _report_constant(values, labels)
        n_freq = measure.n_freq
    else:
        panel = screened(read_panel(series, nan_policy))
        labels, single = panel.labels, panel.layout == "vector"
        with workers_for(None) as workers:
            of_panel = _of_each_series if panel.n_omitted and labels.count > 1 else _of_panel
            if labels.count == 1:
                report_gaps(panel)
            values, n_freq = of_panel(panel, spectrum, entropy, workers)
    return float(values[0]) if single else labels.vector(values), n_freq


def _report_constant(entropies: Array, labels: Labels) -> None:
    if len(empty := np.flatnonzero(np.isnan(entropies))):
        names = listing([labels.cite(column) for column in empty.tolist()])
        finding = f"a constant series has no spectrum, so the result is NaN for column {names}"
        warn_of_data(finding, "Leave it out")


def _read_power(given: Data) -> Array:
    if np.ndim(given) == 2:
        power = number_array(given, "mvspectrum_output")
        if power.min() < 0:
            raise ValueError("mvspectrum_output has negative power")
    else:
        power = np.maximum(get_spectrum_from_mvspectrum(given), 0)
    power = np.ascontiguousarray(power.reshape(len(power), -1).T)
    scaled: Array = power / np.maximum(power.max(axis=1, keepdims=True), 5e-324)
    return scaled


def _of_panel(
    panel: Panel, spectrum: SpectrumControl, entropy: EntropyControl, workers: Workers
) -> tuple[Array, int]:
    """The entropies of series that share their gaps, and the number of frequencies."""
    panel.check_length()
    if len(panel.rows.pieces) > 1 or panel.lazy:
        panel.check_method(spectrum.method)
    labels, plan = panel.labels, plan_for(spectrum, panel)
    measure = SpectralEntropy.of(entropy, len(plan.frequencies))
    if panel.lazy:
        sums = distributed_sums(panel.rows, labels, plan.tapers.n_fft, progress=False)
        assert sums.moments is not None
        varies = sums.moments.covariance(labels).diagonal() > 0
        power = sums.segments.cospectrum(sums.moments.mean, workers).diagonals()
        entropies = measure.checked(plan.finished(np.where(varies[:, None], power, 0)))
    else:
        entropies, seen = series_entropies(panel.rows, plan, measure.checked, workers)
        report_unseen(seen, lambda column: f"column {labels.cite(column)}")
    _report_constant(entropies, labels)
    return entropies, measure.n_freq


def _of_each_series(
    panel: Panel, spectrum: SpectrumControl, entropy: EntropyControl, workers: Workers
) -> tuple[Array, int]:
    """A gap in one series costs the others nothing. Their numbers of frequencies may differ."""
    labels, entropies, short = panel.labels, np.full(panel.labels.count, np.nan), []
    for columns, group in panel.by_gaps():
        try:
            entropies[columns] = _of_panel(group, spectrum, entropy, workers)[0]
        except ValueError as error:
            short += columns
            if "too few rows" not in str(error) or len(short) == labels.count:
                raise
    warn(
        f"nan_policy='omit': {counted(panel.n_omitted, 'incomplete row')}. Each series uses its "
        "own gap-free stretches, and Omega depends on their length"
    )
    if short:
        names = listing([labels.cite(column) for column in sorted(short)])
        finding = f"column {names} has too few rows between its gaps, so its result is NaN"
        warn_of_data(finding, "Fill the short gaps, or leave it out")
    return entropies, 0


def series_entropies(
    rows: Rows, plan: SpectrumPlan, entropy_of: Callable[[Array], Array], workers: Workers
) -> tuple[Array, Array]:
    """The entropy of each series, and the share of its variance that the tapers see."""
    plan = plan.for_stretches(rows.lengths)

    def of_columns(group: slice) -> tuple[Array, Array]:
        if len(rows.pieces) == 1:  # the kernel takes any strides, which saves a copy
            trial, start, stop, _, _ = rows.pieces[0]
            columns = np.require(rows.trials[trial][start:stop, group], float, "A")
        else:
            columns = rows.columns(group).read()
        series = float64.standardised_series(columns, RESOLUTION)
        power = plan.power(series)
        return entropy_of(power), plan.share_seen(series, power)

    groups = block_slices(rows.width, plan.tapers.count * plan.tapers.n_fft)
    entropies, seen = np.concatenate(workers.map(of_columns, groups), axis=1)
    return entropies, seen
