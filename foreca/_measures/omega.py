"""`omega` and `spectral_entropy`: the forecastability of each series on its own."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arguments import check_choice, check_numbers, make_workers
from .._data.checks.gap_advice import warn_of_gaps
from .._data.checks.values import check_series
from .._data.labels import Labels
from .._data.moments import RESOLUTION
from .._data.panel import Panel
from .._data.read import read_panel
from .._data.rows import Rows
from .._data.validate import check_method
from .._kernels import float64
from .._options.band import Band
from .._options.controls import EntropyControl, EntropyLike, SpectrumControl, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.read_controls import read_control, read_spectrum_control, switch_to_welch
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Wording, diagnostic_of, warn
from .._report.remedies import OMIT_GAPS
from .._report.text import format_count
from .._spectra.distributed import Selection, distributed_sums
from .._spectra.frequencies import angular_frequencies
from .._spectra.plan import SpectrumPlan, warn_of_hidden_variance
from .._spectra.result import read_spectrum
from .._spectra.units import resolve_band
from .._spectra.whitened import make_plan
from .._threads import Workers, block_slices
from .._types import Array, Data, Vector
from .entropy import SpectralEntropy

# The sums of a Dask array are matrices, of which only the diagonals count. So they are kept small.
_COLUMNS_PER_SUM = 16


@fill_docstring
def omega(
    series: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    mvspectrum_output: Data = None,
    *,
    nan_policy: Literal["raise", "omit"] = "raise",
    fs: float | None = None,
    band: Band | None = None,
    **options: Any,
) -> "float | Vector":
    """Measure the forecastability of each series, in percent.

    Omega is 100 (1 - spectral entropy). It is 0 for a flat spectrum, and high when few frequencies
    dominate. A constant series has none: its result is NaN, with a warning.

    Parameters
    ----------
    series : (T,) or (T, n) array-like
        One series or several, with a row for each time, in any container that `foreca` takes.
        Trials and Dask arrays need Welch's estimator.
    %(spectrum_control)s
    %(entropy_control)s
    mvspectrum_output : Spectrum, or (F,), (F, n) or (F, n, n) array-like, optional
        A spectrum to use in place of `series`. The control's `kernel` and `smoothing` still apply.
    nan_policy : {"raise", "omit"}
        What to do with missing values. ``"raise"`` refuses them. ``"omit"`` gives each series its
        own gap-free stretches, as if it were passed alone.
    %(fs)s

        .. versionadded:: 0.3.0
    %(band)s

        .. versionadded:: 0.3.0
    %(options)s

    Returns
    -------
    float, ndarray or Series
        A number for a single series, and otherwise one for each column.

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
    entropy = read_control(EntropyControl, entropy_control)
    keywords = {"fs": fs, "band": band, **options}
    entropies, _ = _compute_entropies(
        omega, series, mvspectrum_output, spectrum_control, keywords, entropy, nan_policy
    )
    return 100 * (1 - entropies)


@fill_docstring
def spectral_entropy(
    series: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    mvspectrum_output: Data = None,
    *,
    nan_policy: Literal["raise", "omit"] = "raise",
    **options: Any,
) -> "float | Vector":
    """Compute the entropy of each series' spectrum, taken as a distribution on 2F frequencies.

    In the default base, 2F, it runs from 0 for a single line to 1 for a flat spectrum.

    Parameters
    ----------
    series : (T,) or (T, n) array-like
        One series or several, with a row for each time, in any container that `foreca` takes.
        Trials and Dask arrays need Welch's estimator.
    %(spectrum_control)s
    %(entropy_control)s
        Its `base`, if set, replaces 2F.
    mvspectrum_output : Spectrum, or (F,), (F, n) or (F, n, n) array-like, optional
        A spectrum to use in place of `series`. The control's `kernel` and `smoothing` still apply.
    nan_policy : {"raise", "omit"}
        What to do with missing values. ``"raise"`` refuses them. ``"omit"`` gives each series its
        own gap-free stretches, as if it were passed alone.

        .. versionadded:: 0.4.0
    %(options)s

    Returns
    -------
    float, ndarray or Series
        A number for a single series, and otherwise one for each column.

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
    entropy = read_control(EntropyControl, entropy_control)
    entropies, n_freq = _compute_entropies(
        spectral_entropy, series, mvspectrum_output, spectrum_control, options, entropy, nan_policy
    )
    if entropy.base is None:
        return entropies
    # Series with gaps of their own may differ in their frequencies, so each has its own factor.
    factors = np.array([math.log(2 * count, entropy.base) for count in n_freq.tolist()])
    return entropies * float(factors[0]) if isinstance(entropies, float) else entropies * factors


class Entropies(NamedTuple):
    """The spectral entropy of each series, and the number of positive frequencies that it has."""

    values: Array
    n_freq: Array


class _Group(NamedTuple):
    """Series that have their gaps in the same rows, and so share an estimator."""

    columns: list[int]
    panel: Panel
    plan: SpectrumPlan
    measure: SpectralEntropy


def _compute_entropies(
    function: Callable[..., object],
    series: Data,
    given_spectrum: Data,
    spectrum_control: SpectrumLike,
    keywords: Mapping[str, Any],
    entropy: EntropyControl,
    nan_policy: Literal["raise", "omit"],
) -> tuple["float | Vector", Array]:
    """Do the work of both public functions. Returns the labelled entropies, and each one's F."""
    control, is_default_method = read_spectrum_control(
        function, spectrum_control, keywords, data=series, accepts_band=series is not None
    )
    if (series is None) == (given_spectrum is None):
        raise ValueError("give either series or mvspectrum_output, and not both")

    if series is None:
        values, n_freq = _entropies_of_spectrum(given_spectrum, control, entropy)
        labels = Labels(len(values))
        is_single = np.ndim(given_spectrum) == 1
    else:
        check_choice(nan_policy, "nan_policy", ("raise", "omit"))  # "fill" would mix the series
        panel = check_series(read_panel(series, nan_policy, [OMIT_GAPS]))
        with make_workers(None) as workers:
            values, n_freq = panel_entropies(
                panel, control, entropy, workers, is_default_method=is_default_method
            )
        labels = panel.labels
        is_single = labels.layout == "vector"
    return float(values[0]) if is_single else labels.vector(values), n_freq


def _entropies_of_spectrum(
    given: Data, control: SpectrumControl, entropy: EntropyControl
) -> Entropies:
    """Return the entropies of a spectrum that the user has estimated."""
    power = _read_power(given)
    n_series, n_freq = power.shape
    frequencies = getattr(given, "frequencies", angular_frequencies(2 * n_freq))
    plan = SpectrumPlan.for_estimate(control, frequencies)
    values = SpectralEntropy.from_control(entropy, n_freq).entropy_or_raise(
        plan.smooth_and_weight(power)
    )
    _warn_of_constant_series(values, Labels(n_series))
    return Entropies(values, np.full(n_series, n_freq))


def _read_power(given: Data) -> Array:
    """Return (n, F): the spectrum of each series, scaled to a maximum of 1 against overflow."""
    if np.ndim(given) == 2:
        power = check_numbers(given, "mvspectrum_output")
        if power.min() < 0:
            raise ValueError("mvspectrum_output has negative power")
    else:
        power = np.maximum(read_spectrum(given, "mvspectrum_output")._power, 0)
    power = np.ascontiguousarray(power.T)
    peaks = np.maximum(power.max(axis=1, keepdims=True), np.finfo(float).smallest_subnormal)
    scaled: Array = power / peaks
    return scaled


def panel_entropies(
    panel: Panel,
    control: SpectrumControl,
    entropy: EntropyControl,
    workers: Workers,
    *,
    same_gaps: bool = False,
    is_default_method: bool = False,
) -> Entropies:
    """Return the entropy of each series of a panel.

    Each series uses its own gap-free stretches, unless all are known to have the `same_gaps`. If
    the control's method is only the default, and some series is not in one piece, all get Welch's.
    """
    labels = panel.labels
    if labels.count == 1:
        warn_of_gaps(panel)
    is_split = panel.n_omitted > 0 and labels.count > 1 and not same_gaps
    parts = list(panel.group_by_gaps()) if is_split else [(list(range(labels.count)), panel)]
    if is_default_method and any(_is_in_pieces(part) for _, part in parts):
        control = switch_to_welch(control)
    groups, too_short = _plan_groups(parts, resolve_band(control, labels.time_step), entropy)

    if panel.lazy:
        results = _entropies_of_dask_groups(panel, groups)
    else:
        results = ((group.columns, _entropies_of_group(group, workers)) for group in groups)
    entropies = np.zeros(labels.count)
    for columns, values in results:
        entropies[columns] = values
    _warn_of_constant_series(entropies, labels)
    entropies[too_short] = np.nan
    if is_split:
        _warn_of_own_gaps(panel, too_short)

    n_freq = np.ones(labels.count, int)
    for group in groups:
        n_freq[group.columns] = group.measure.n_freq
    return Entropies(entropies, n_freq)


def series_entropies(
    rows: Rows, plan: SpectrumPlan, entropy_of: Callable[[Array], Array], workers: Workers
) -> tuple[Array, Array]:
    """Return the entropy of each series, and the share of its variance that the tapers see."""
    plan = plan.for_stretches(rows.lengths)

    def measure_columns(columns: slice) -> tuple[Array, Array]:
        if len(rows.pieces) == 1:  # the kernel takes any strides, which saves a copy
            (piece,) = rows.pieces
            values = rows.trials[piece.trial][piece.start : piece.stop, columns]
            values = np.require(values, float, "A")
        else:
            values = rows.columns(columns).read()
        series = float64.standardise_columns(values, RESOLUTION)
        power = plan.power(series)
        return entropy_of(power), plan.visible_share(series, power)

    blocks = block_slices(rows.width, plan.tapers.count * plan.tapers.n_fft)
    entropies, visible_shares = np.concatenate(workers.map(measure_columns, blocks), axis=1)
    return entropies, visible_shares


def _is_in_pieces(panel: Panel) -> bool:
    """Tell whether only Welch's estimator can read a panel. Gaps at its ends do no harm."""
    return len(panel.rows.pieces) > 1 or panel.lazy


def _plan_groups(
    parts: list[tuple[list[int], Panel]], control: SpectrumControl, entropy: EntropyControl
) -> tuple[list[_Group], list[int]]:
    """Plan the estimate of each group of columns. Also returns the columns that are too short.

    If all are too short, that is an error.
    """
    groups: list[_Group] = []
    too_short = []
    for position, (columns, part) in enumerate(parts):
        try:
            part.check_length()
            if _is_in_pieces(part):
                check_method(part, control.method)
            plan = make_plan(control, part)
        except ValueError as error:
            diagnostic = diagnostic_of(error)
            is_too_short = diagnostic is not None and diagnostic.code is Code.TOO_FEW_ROWS
            is_last_chance = not groups and position == len(parts) - 1
            if not is_too_short or is_last_chance:
                raise
            too_short += columns
        else:
            measure = SpectralEntropy.from_control(entropy, len(plan.frequencies))
            groups.append(_Group(columns, part, plan, measure))
    return groups, too_short


def _entropies_of_group(group: _Group, workers: Workers) -> Array:
    """Return the entropies of a group in memory."""
    entropies, visible_shares = series_entropies(
        group.panel.rows, group.plan, group.measure.entropy_or_raise, workers
    )
    warn_of_hidden_variance(
        visible_shares, lambda k: f"column {group.panel.labels.format_columns(k)}"
    )
    return entropies


def _entropies_of_dask_groups(
    panel: Panel, groups: list[_Group]
) -> Iterator[tuple[list[int], Array]]:
    """Read a Dask array once, and yield a few columns at a time with their entropies."""
    batches = [
        (group, group.columns[start : start + _COLUMNS_PER_SUM])
        for group in groups
        for start in range(0, len(group.columns), _COLUMNS_PER_SUM)
    ]
    selections = [
        Selection(
            columns,
            panel.labels.select_columns(columns),
            group.panel.rows.pieces,
            group.plan.tapers.n_fft,
        )
        for group, columns in batches
    ]
    all_sums = distributed_sums(panel.rows.trials[0], selections)
    for (group, columns), sums in zip(batches, all_sums, strict=True):
        assert sums.moments is not None
        varies = sums.moments.covariance(panel.labels.select_columns(columns)).diagonal() > 0
        cospectrum = sums.segments.cospectrum(sums.moments.mean).select_band(group.plan.tapers.band)
        power = cospectrum.diagonals() * varies[:, np.newaxis]
        yield columns, group.measure.entropy_or_raise(group.plan.smooth_and_weight(power))


def _warn_of_constant_series(entropies: Array, labels: Labels) -> None:
    """Name the series whose entropy is NaN."""
    constant = np.flatnonzero(np.isnan(entropies))
    if len(constant):
        message = (
            "a constant series has no spectrum, so the result is NaN for column "
            f"{labels.format_columns(*constant)}"
        )
        warn(Diagnostic(Code.CONSTANT_SERIES, message, ["Leave it out"]))


def _warn_of_own_gaps(panel: Panel, too_short: list[int]) -> None:
    """Say that the series were measured on different rows, and name those that had too few."""
    if not panel.gaps_are_marked:
        finding = (
            f"{format_count(panel.n_omitted, 'incomplete row')}. "
            "Each series uses its own gap-free stretches, and Omega depends on them"
        )
        wording = Wording(f"nan_policy='omit': {finding}", f"--nan-policy omit: {finding}")
        warn(Diagnostic(Code.ROWS_OMITTED, wording), UserWarning)
    if too_short:
        cited = panel.labels.format_columns(*sorted(too_short))
        message = f"column {cited} has too few rows between its gaps, so its result is NaN"
        warn(Diagnostic(Code.SHORT_STRETCHES, message, ["Fill the short gaps, or leave it out"]))
