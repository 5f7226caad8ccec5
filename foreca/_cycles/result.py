"""`Cycles`: the result of `cycles`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arguments import make_workers
from .._data.labels import numbered_names
from .._data.panel import Panel
from .._data.rows import Rows
from .._data.times.axis import TimeStep, format_duration
from .._fit.fitter import Fitter
from .._fit.result import ForecaFit
from .._measures.carriers import Carriers
from .._optional import import_extra
from .._options.controls import AlgorithmControl, Controls, EntropyControl, SpectrumControl
from .._options.fit_options import FitOptions
from .._preprocess.preprocessor import Preprocessor
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, WarningCollector
from .._report.remedies import FILL_GAPS
from .._report.tables import Printable
from .._spectra.segmentation import find_typical_length, segment_length
from .._spectra.units import display_step, sampling_rate
from .._threads import SERIAL
from .._types import (
    Array,
    BoolArray,
    Figure,
    IntArray,
    IntVector,
    Matrix,
    Prepare,
    SeriesData,
    Vector,
    public_record,
)
from .cosine_basis import CosineBasis
from .evidence import Evidence
from .relations import MIN_FREQUENCIES_IN_FIT

if TYPE_CHECKING:
    import pandas

_MIN_TERMS_PER_DIRECTION = 4  # in the band of a fit, which has a lower rank if need be
_MIN_PEAK_OVER_BAND = 2
_DECIMALS_OF_A_TIE = 9


@public_record
class Cycles(Printable):
    """The result of `cycles`: the cycles that red noise does not explain, the strongest first.

    It prints as a table. Its length is the number of cycles, so it is false if there is none.

    .. versionadded:: 0.4.0

    Attributes
    ----------
    alpha : float
        The level of the test.
    rank : int
        The number of principal components in which cycles were sought.
    n_surrogates : int
        The number of surrogates. No p-value is below 1 / (1 + n_surrogates).
    is_complete : bool
        False if the search stopped before it came down to the noise, so there may be more cycles.
    """

    alpha: float
    rank: int
    n_surrogates: int
    is_complete: bool
    # One value for each cycle. Frequencies are in cycles per row.
    _frequencies: Array
    _extents: Array  # (cycles, 2): the frequencies that belong to each peak
    _p_values: Array
    _bands: Array
    _fundamentals: IntArray
    _n_directions: IntArray
    _shares: Array  # (n, cycles), as are the phases
    _phases: Array
    _amplitudes: Panel
    _evidence: list[Array]  # the curves of an `Evidence`; with no cycle, those of the nearest miss
    _searched: tuple[float, float]  # the lowest and the highest frequency
    # What the fits need.
    _levels: Panel
    _spectrum: SpectrumControl
    _series_weights: Array | None
    _prepare: Prepare | None
    _steady_series: tuple[int, ...]
    _seed: int
    _n_jobs: int | None

    def __len__(self) -> int:
        return len(self._frequencies)

    @property
    def names(self) -> list[str]:
        """The names of the series: the columns' labels as text, or ``Series 1`` and so on."""
        return self._levels.labels.names

    @property
    def periods(self) -> Vector:
        """(cycles,): the period of each cycle, in rows or in the unit of `fs`."""
        return self._by_cycle(1 / (self._frequencies * self._rate))

    @property
    def frequencies(self) -> Vector:
        """(cycles,): one over the `periods`."""
        return self._by_cycle(self._frequencies * self._rate)

    @property
    def p_values(self) -> Vector:
        """(cycles,): the chance of so high a peak in red noise, anywhere that was searched."""
        return self._by_cycle(self._p_values)

    @property
    def bands(self) -> Matrix:
        """(cycles, 2): the frequencies between which each of the `fits` looks."""
        return self._levels.labels.matrix(self._bands * self._rate, self._names, ["low", "high"])

    @property
    def harmonic_of(self) -> IntVector:
        """(cycles,): the position of the cycle of which each is a harmonic, or -1 for none.

        A cycle that is not shaped like a sine has harmonics, at whole multiples of its frequency.
        """
        return self._by_cycle(self._fundamentals)  # type: ignore[return-value]

    @property
    def cycle_shares(self) -> Matrix:
        """(n, cycles): the share of each series' variance that is the cycle, in any phase."""
        return self._levels.labels.matrix(self._shares.copy(), columns=self._names)

    @property
    def phases(self) -> Matrix:
        """(n, cycles): how far each series leads the one with the greatest share, in radians."""
        return self._levels.labels.matrix(self._phases.copy(), columns=self._names)

    @cached_property
    def amplitudes(self) -> SeriesData:
        """(T, cycles): half the height from trough to crest, at each time.

        It is in the units of the series with the greatest share of the cycle. Noise adds to it, so
        it is small and not zero while a cycle rests.
        """
        return self._amplitudes.copy_rows(SERIAL).to_container()

    @cached_property
    def fits(self) -> list[ForecaFit]:
        """The fit within each cycle's band. They are made when this is first read.

        A fit has a component for each combination that stands out there: one for a standing wave,
        and two, a quarter-turn apart, for a wave that travels across the series.
        """
        length = find_typical_length(self._amplitudes.rows.lengths)
        if len(self) and length < 2 * MIN_FREQUENCIES_IN_FIT:
            message = (
                f"the gap-free stretches have about {length} rows, too few for a fit in a band"
            )
            raise Diagnostic(Code.TOO_FEW_ROWS, message, [FILL_GAPS]).as_error()
        return [self._fit(cycle) for cycle in range(len(self))]

    def to_frame(self) -> "pandas.DataFrame":
        """Return a pandas table with a row for each cycle."""
        import_extra("pandas", "pandas")
        import pandas as pd

        main_series = self._main_series
        bands = self._bands * self._rate
        columns = {
            "period": np.asarray(self.periods),
            "frequency": np.asarray(self.frequencies),
            "duration": self._durations,
            "p_value": self._p_values,
            "low": bands[:, 0],
            "high": bands[:, 1],
            "harmonic_of": [self._names[k] if k >= 0 else "" for k in self._fundamentals],
            "series": [self.names[series] for series in main_series],
            "share": self._shares[main_series, np.arange(len(self))],
        }
        return pd.DataFrame(columns, self._names)

    def plot(self, cycles: Sequence[int] | None = None) -> Figure:
        """Draw the spectra against their background and threshold; see `foreca.plot.cycles`.

        Parameters
        ----------
        cycles : sequence of int, optional
            The positions of the cycles that get a panel.
        """
        from ..plot import cycles as draw_cycles

        return draw_cycles(self, cycles)

    def to_html(self) -> str:
        """Return one self-contained page for a colleague, with the findings and the picture."""
        from .._report.pages.cycles import render_cycles_page

        return render_cycles_page(self)

    @property
    def _names(self) -> list[str]:
        """The names of the cycles."""
        return numbered_names("Cycle", len(self))

    @property
    def _carriers(self) -> Carriers:
        """The part that each cycle plays in each series."""
        return Carriers(self._shares, self._phases)

    @property
    def _rate(self) -> float:
        """The number of rows in the unit of time."""
        return sampling_rate(self._spectrum.fs)

    @property
    def _step(self) -> TimeStep | None:
        """The time between rows, in the unit in which periods are shown."""
        return display_step(self._spectrum, self._levels.labels.time_step)

    @property
    def _durations(self) -> list[str]:
        """The periods in the user's units, such as "12 months"."""
        return [format_duration(1 / frequency, self._step) for frequency in self._frequencies]

    @property
    def _main_series(self) -> IntArray:
        """(cycles,): the series with the greatest share of each."""
        return find_main_series(self._carriers)

    def _by_cycle(self, values: Array) -> Vector:
        """Return a labelled copy of one number for each cycle."""
        return self._levels.labels.vector(values.copy(), self._names)

    def _fit(self, cycle: int) -> ForecaFit:
        """Fit the series within one cycle's band."""
        low, high = self._bands[cycle].tolist()
        n_terms = 2 * (high - low) * self._amplitudes.rows.count
        rank = int(np.clip(n_terms // _MIN_TERMS_PER_DIRECTION, 1, self.rank))

        spectrum = replace(self._spectrum, band=(low * self._rate, high * self._rate))
        lengths = self._amplitudes.rows.lengths
        needed = min(math.ceil(MIN_FREQUENCIES_IN_FIT / (high - low)), find_typical_length(lengths))
        spectrum = replace(spectrum, nperseg=max(segment_length(spectrum, lengths), needed))

        options = FitOptions(
            Controls(spectrum, EntropyControl(), AlgorithmControl()),
            n_comp=min(int(self._n_directions[cycle]), rank),
            rank=None if rank == self._levels.labels.count else rank,
            series_weights=self._series_weights,
            prepare=self._prepare,
            steady_series=self._steady_series,
            seed=self._seed,
            n_jobs=self._n_jobs,
            nan_policy=self._levels.nan_policy,
        )
        # The search has already warned of any fault of these data.
        with make_workers(options.n_jobs) as workers, WarningCollector(silent=True):
            preprocessor = Preprocessor.from_options(options, self._levels.labels)
            series = preprocessor.prepare(self._levels)
            fitter = Fitter(options, preprocessor, workers)
            model = fitter.fit_validated(fitter.validate(series))
            scores = model.transform(series, workers)

        # Within a band, a broad or a weak peak hardly stands out, so the fit may miss its period.
        own = model.find_periods(series)
        has_peak = _flag_peaked_scores(scores.rows, self._extents[cycle], self._bands[cycle])
        periods = np.where(
            has_peak & ~np.isfinite(own.periods), 1 / self._frequencies[cycle], own.periods
        )
        model = replace(model, main_periods=replace(own, periods=periods))
        return ForecaFit(model, series, scores, None if options.prepare is None else self._levels)


def _flag_peaked_scores(scores: Rows, extent: Array, band: Array) -> BoolArray:
    """Flag the scores that have clearly more power in a peak than in the rest of its band."""
    basis = CosineBasis(scores.lengths)
    power = np.square(basis.transform(scores.read()))
    in_peak = np.zeros(len(power), bool)
    in_peak[basis.between(*extent)] = True
    in_rest = np.zeros(len(power), bool)
    in_rest[basis.between(*band)] = True
    in_rest &= ~in_peak

    # These are the two mean powers, each times both counts, since either count may be zero.
    peak_power = power[in_peak].sum(axis=0) * in_rest.sum()
    rest_power = power[in_rest].sum(axis=0) * in_peak.sum()
    is_peaked: BoolArray = peak_power >= _MIN_PEAK_OVER_BAND * rest_power
    return is_peaked


def find_main_series(carriers: Carriers) -> IntArray:
    """Return the series with the greatest share of each cycle. Of equals, it is the first."""
    series: IntArray = np.nan_to_num(carriers.shares).round(_DECIMALS_OF_A_TIE).argmax(axis=0)
    return series


class Picture(NamedTuple):
    """What one panel of the plot shows."""

    title: str
    evidence: Evidence
    marks: list[tuple[int, str]]  # a point of the curves and its label, for each cycle that shows
    step: TimeStep | None
    shows_periods: bool  # or else frequencies, as users of a sampling rate expect


def pictures_of(found: Cycles, positions: Sequence[int]) -> list[Picture]:
    """Return the panels of some cycles. If there is no cycle, return that of the nearest miss."""
    shows_periods = found._spectrum.fs is None
    if not len(found):
        return [Picture("no cycle", Evidence(*found._evidence[0]), [], found._step, shows_periods)]

    labels = found._durations if shows_periods else [f"{f:.4g}" for f in found.frequencies]
    pictures = []
    for position in positions:
        evidence = Evidence(*found._evidence[position])
        marks = []
        for cycle in dict.fromkeys([position, *range(len(found))]):
            point = int(np.abs(evidence.frequencies - found._frequencies[cycle]).argmin())
            if cycle == position or evidence.power[point] > evidence.threshold[point]:
                marks.append((point, labels[cycle]))
        pictures.append(
            Picture(found._names[position], evidence, marks, found._step, shows_periods)
        )
    return pictures
