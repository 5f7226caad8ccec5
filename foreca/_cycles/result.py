"""`Cycles`: the result of `cycles`."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._data.labels import numbered_names
from .._data.panel import Panel
from .._data.times.axis import TimeStep, format_duration
from .._fit.result import ForecaFit
from .._measures.carriers import Carriers
from .._measures.ranking import rank_series
from .._optional import import_extra
from .._options.controls import AlgorithmControl, Controls, EntropyControl, SpectrumControl
from .._options.fit_options import FitOptions
from .._report.tables import Printable
from .._spectra.units import display_step, sampling_rate
from .._threads import SERIAL
from .._types import (
    Array,
    Figure,
    IntArray,
    IntVector,
    Matrix,
    Prepare,
    SeriesData,
    Vector,
    public_record,
)
from .band_fit import choose_settings, fit_in_band

if TYPE_CHECKING:
    import pandas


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
        two for a wave that travels across the series, and at most four.
        """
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
        labels = self._levels.labels
        if labels.sensors is not None and self._spectrum.fs:  # a recording's rate is in hertz
            return 1 / self._spectrum.fs, "second"
        return display_step(self._spectrum, labels.time_step)

    @property
    def _durations(self) -> list[str]:
        """The periods in the user's units, such as "12 months"."""
        return [format_duration(1 / frequency, self._step) for frequency in self._frequencies]

    @property
    def _main_series(self) -> IntArray:
        """(cycles,): the series with the greatest share of each."""
        main_series: IntArray = rank_series(self._shares)[0]
        return main_series

    def _by_cycle(self, values: Array) -> Vector:
        """Return a labelled copy of one number for each cycle."""
        return self._levels.labels.vector(values.copy(), self._names)

    def _fit(self, cycle: int) -> ForecaFit:
        """Fit the series within one cycle's band."""
        band = self._bands[cycle]
        spectrum, rank = choose_settings(self._spectrum, band, self._amplitudes.rows, self.rank)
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
        return fit_in_band(
            self._levels, options, self._frequencies[cycle], self._extents[cycle], band
        )
