"""What a fit keeps, whichever way the data came: a linear map, and what is known of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._data.labels import Labels, numbered_names
from .._data.panel import Panel
from .._data.times.axis import TimeStep, format_duration
from .._measures.carriers import Carriers, find_carriers
from .._measures.periods import MainPeriods, find_component_periods
from .._options.controls import Controls
from .._preprocess.imputer import Imputer
from .._preprocess.whitener import Whitener
from .._report.text import format_list
from .._search.extraction import Components
from .._spectra.units import band_edges, display_step
from .._threads import SERIAL, Workers
from .._types import Array, record
from .rank import RankCurve

_MOST_NUMBERS, _ROWS_ENOUGH = 1 << 22, 4096  # of the last rows, which tell the carriers


@record
class Model:
    whitener: Whitener
    components: Components
    omega_orig: Array
    n_obs: int
    labels: Labels
    controls: Controls
    rank_asked: int | None = None  # None for every direction
    rank_curve: RankCurve | None = None
    time_step: TimeStep | None = None
    cycles: MainPeriods | None = None  # only where they cannot be found from the scores later
    filler: Imputer | None = None
    n_filled: Array | None = None  # (n,): the cells of each series, if the fit could fill any
    notes: tuple[str, ...] = ()  # the warnings of the fit

    @property
    def names(self) -> list[str]:
        return numbered_names("ForeC", len(self.components.omega))

    @cached_property
    def loadings(self) -> Array:
        return self.whitener.matrix @ self.components.directions

    @property
    def mixing(self) -> Array:
        """The regression of the series on the components."""
        return self.whitener.inverse.T @ self.components.directions

    @cached_property
    def correlations(self) -> Array:
        """NaN for a constant series."""
        scale = self.whitener.scale
        return self.mixing / np.where(scale > 0, scale, np.nan)[:, None]

    @property
    def variance_share(self) -> Array:
        return np.square(self.correlations[self.whitener.scale > 0]).mean(axis=0)

    @property
    def center(self) -> Array:
        """NaN for a series without values."""
        center = self.whitener.center.copy()
        center[list(self.labels.empty)] = np.nan
        return center

    def filled(self, panel: Panel, workers: Workers = SERIAL) -> Panel:
        if panel.nan_policy == "fill" and self.n_filled is None:
            raise ValueError("this fit has not learnt to fill gaps: fit again with that nan_policy")
        panel = panel.ignore_series(self.labels.empty)
        fill = self._fill_for(panel)
        return panel.map_rows(fill, panel.labels, workers) if fill else panel

    def _fill_for(self, panel: Panel) -> Callable[[Array], Array] | None:
        if self.filler or not self.labels.empty or panel.nan_policy == "raise":
            return self.filler
        # A Dask field's fit has no filler, but other rows still hold NaN in the cells of its mask.
        return partial(_zeroed, self.labels.is_empty)

    def scores(self, panel: Panel, workers: Workers = SERIAL) -> Panel:
        panel = self.filled(panel, workers)
        return panel.project(self.whitener.center, self.loadings, self.names, workers)

    def series_of(self, scores: Panel) -> Panel:
        if scores.labels.count != len(self.names):
            counts = f"{scores.labels.count} columns, but n_components_ is {len(self.names)}"
            raise ValueError(f"the table of scores has {counts}")
        order = list(range(len(self.names)))
        if sorted(scores.labels.names) == sorted(self.names):
            order = [self.names.index(name) for name in scores.labels.names]
        patterns, center = self.mixing.T[order], self.center
        labels = replace(scores.labels, count=self.labels.count, given=self.labels.given)
        return scores.map_rows(lambda x: x @ patterns + center, labels)

    def positions_of(self, components: Any) -> list[int]:
        known = {key: k for k, name in enumerate(self.names) for key in (k, name)}
        given = np.array(components, object).ravel().tolist()
        for one in given:
            if isinstance(one, bool | np.bool_) or one not in known:
                choice = f"positions from 0 to {len(self.names) - 1}, or {format_list(self.names)}"
                raise ValueError(f"there is no component {one!r}: give {choice}")
        return sorted({known[one] for one in given})

    def without(self, chosen: list[int], panel: Panel) -> Panel:
        loadings, patterns = self.loadings[:, chosen], self.mixing.T[chosen]
        center, fill = self.whitener.center, self._fill_for(panel) or np.asarray
        panel = panel.ignore_series(self.labels.empty)
        return panel.map_rows(lambda x: x - (fill(x) - center) @ loadings @ patterns, panel.labels)

    def cycles_in(self, panel: Panel) -> MainPeriods:
        """Those of the fit's own source, or else of the components on these rows."""
        if self.cycles:
            return self.cycles
        center, control = self.whitener.center, self.controls.spectrum
        return find_component_periods(self.filled(panel), center, self.loadings, control)

    def durations(self, cycles: MainPeriods) -> list[str]:
        step = display_step(self.controls.spectrum, self.time_step)
        return [format_duration(period, step) for period in cycles.periods]

    def carriers_in(self, panel: Panel, cycles: MainPeriods) -> Carriers:
        """The series, and after them the components themselves."""
        recent = panel.last(max(_MOST_NUMBERS // self.labels.count, _ROWS_ENOUGH))
        series = self.filled(recent).on_regular_times()
        scores = [(x - self.whitener.center) @ self.loadings for x in series]
        both = [np.hstack(pair) for pair in zip(series, scores, strict=True)]
        return find_carriers(both, scores, cycles.periods, band_edges(self.controls.spectrum))


def _zeroed(columns: Array, rows: Array) -> Array:
    return np.where(columns, 0, rows)
