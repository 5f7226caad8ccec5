"""Omega and the spectral entropy of single series."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_choice, check_numbers, make_workers
from .._data.checks.missing_values import OMIT
from .._data.checks.values import check_series, warn_of_gaps
from .._data.labels import Labels
from .._data.moments import RESOLUTION
from .._data.panel import Panel
from .._data.read import read_panel
from .._data.rows import Rows
from .._kernels import float64
from .._messages import Message, about, warn, warn_of_data
from .._options.band import Band
from .._options.controls import (
    EntropyControl,
    EntropyLike,
    SpectrumControl,
    SpectrumLike,
    read_control,
    read_spectrum_control,
)
from .._report.text import format_count
from .._spectra.distributed import Selection, distributed_sums
from .._spectra.plan import SpectrumPlan, warn_of_hidden_variance
from .._spectra.result import read_spectrum
from .._spectra.tapers import angular_frequencies
from .._spectra.units import resolve_band
from .._spectra.whitened import make_plan
from .._threads import Workers, block_slices
from .._types import Array, Data, Labelled
from .entropy import SpectralEntropy

_COLUMNS_TOGETHER = 16  # the sums of a Dask array are matrices, of which only the diagonals count


def omega(
    series: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    mvspectrum_output: Data = None,
    *,
    nan_policy: str = "raise",
    fs: float | None = None,
    band: Band | None = None,
    **options: Any,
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
    fs, band : optional
        As in `foreca`: Omega of these frequencies alone, and 0 if the spectrum is flat there.

        .. versionadded:: 0.3.0
    **options
        Keys of `spectrum_control`, such as `spans` or `nperseg`.

    Returns
    -------
    float for one series, else one value for each

    References
    ----------
    Goerg, G. M. (2013). Forecastable component analysis. Proceedings of the 30th International
    Conference on Machine Learning, 64-72.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.omega(returns).round(2)
    array([5.47, 5.25, 5.07, 5.36])
    >>> round(foreca.omega(foreca.datasets.load_nottem(), "wosa"), 2)
    38.65
    """
    options |= {"fs": fs, "band": band}
    spectrum = read_spectrum_control(spectrum_control, options, series is not None, series)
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

    References
    ----------
    Goerg, G. M. (2013). Forecastable component analysis. Proceedings of the 30th International
    Conference on Machine Learning, 64-72.

    Examples
    --------
    >>> import foreca
    >>> round(foreca.spectral_entropy(foreca.datasets.load_nottem()), 4)
    0.2461
    """
    spectrum = read_spectrum_control(spectrum_control, options, series is not None, series)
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
        measure = SpectralEntropy.from_control(entropy, power.shape[1])
        frequencies = getattr(given, "frequencies", angular_frequencies(2 * power.shape[1]))
        values = measure.checked(
            SpectrumPlan.for_estimate(spectrum, frequencies).smooth_and_weight(power)
        )
        _report_constant(values, labels)
        n_freq = measure.n_freq
    else:
        check_choice(nan_policy, "nan_policy", ("raise", "omit"))  # each series stands alone
        panel = check_series(read_panel(series, nan_policy, [OMIT]))
        labels, single = panel.labels, panel.labels.layout == "vector"
        with make_workers(None) as workers:
            values, n_freq = panel_entropies(panel, spectrum, entropy, workers)
    return float(values[0]) if single else labels.vector(values), n_freq


def _report_constant(entropies: Array, labels: Labels) -> None:
    if len(empty := np.flatnonzero(np.isnan(entropies))):
        cause = "a constant series has no spectrum, so the result is NaN for column"
        warn_of_data(f"{cause} {labels.cite(*empty)}", "Leave it out")


def _read_power(given: Data) -> Array:
    if np.ndim(given) == 2:
        power = check_numbers(given, "mvspectrum_output")
        if power.min() < 0:
            raise ValueError("mvspectrum_output has negative power")
    else:
        power = np.maximum(read_spectrum(given, "mvspectrum_output")._power, 0)
    power = np.ascontiguousarray(power.reshape(len(power), -1).T)
    return power / np.maximum(power.max(axis=1, keepdims=True), 5e-324)


class _Group(NamedTuple):
    """Series that share their gaps."""

    columns: list[int]
    panel: Panel
    plan: SpectrumPlan
    measure: SpectralEntropy


def panel_entropies(
    panel: Panel,
    spectrum: SpectrumControl,
    entropy: EntropyControl,
    workers: Workers,
    same_gaps: bool = False,
) -> tuple[Array, int]:
    """The entropy of each series, and the first one's number of frequencies."""
    labels, groups, short = panel.labels, [], []
    spectrum = resolve_band(spectrum, labels.time_step)
    if labels.count == 1:
        warn_of_gaps(panel)
    is_split = panel.n_omitted > 0 and labels.count > 1 and not same_gaps
    for columns, part in (
        panel.group_by_gaps() if is_split else [(list(range(labels.count)), panel)]
    ):
        try:
            part.check_length()
            if len(part.rows.pieces) > 1 or part.lazy:
                part.check_method(spectrum.method)
            plan = make_plan(spectrum, part)
        except ValueError as error:
            short += columns
            if "too few rows" not in str(error) or len(short) == labels.count:
                raise
            continue
        measure = SpectralEntropy.from_control(entropy, len(plan.frequencies))
        groups.append(_Group(columns, part, plan, measure))
    entropies = np.zeros(labels.count)
    found = _of_lazy(panel, groups) if panel.lazy else (_of_group(g, workers) for g in groups)
    for columns, values in found:
        entropies[columns] = values
    _report_constant(entropies, labels)
    entropies[short] = np.nan
    if is_split:
        _report_own_gaps(panel, short)
    return entropies, groups[0].measure.n_freq


def _of_group(group: _Group, workers: Workers) -> tuple[list[int], Array]:
    entropies, seen = series_entropies(group.panel.rows, group.plan, group.measure.checked, workers)
    warn_of_hidden_variance(seen, lambda column: f"column {group.panel.labels.cite(column)}")
    return group.columns, entropies


def _of_lazy(panel: Panel, groups: list[_Group]) -> Iterator[tuple[list[int], Array]]:
    parts, selections = [], []
    for group in groups:
        pieces, nperseg = group.panel.rows.pieces, group.plan.tapers.n_fft
        for at in range(0, len(group.columns), _COLUMNS_TOGETHER):
            parts.append((group, some := group.columns[at : at + _COLUMNS_TOGETHER]))
            selections.append(Selection(some, panel.labels.only(some), pieces, nperseg))
    all_sums = distributed_sums(panel.rows.trials[0], selections)
    for (group, columns), sums in zip(parts, all_sums, strict=True):
        assert sums.moments is not None
        varies = sums.moments.covariance(panel.labels.only(columns)).diagonal() > 0
        cospectrum = sums.segments.cospectrum(sums.moments.mean).select_band(group.plan.tapers.band)
        power = cospectrum.diagonals() * varies[:, None]
        yield columns, group.measure.checked(group.plan.smooth_and_weight(power))


def _report_own_gaps(panel: Panel, short: list[int]) -> None:
    if not panel.gaps_are_marked:
        cause = about("nan_policy", f": {format_count(panel.n_omitted, 'incomplete row')}", "omit")
        effect = "Each series uses its own gap-free stretches, and Omega depends on them"
        warn(Message(cause, effect))
    if short:
        names = panel.labels.cite(*sorted(short))
        finding = f"column {names} has too few rows between its gaps, so its result is NaN"
        warn_of_data(finding, "Fill the short gaps, or leave it out")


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
        return entropy_of(power), plan.visible_share(series, power)

    groups = block_slices(rows.width, plan.tapers.count * plan.tapers.n_fft)
    entropies, seen = np.concatenate(workers.map(of_columns, groups), axis=1)
    return entropies, seen
