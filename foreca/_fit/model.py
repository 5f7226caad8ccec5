"""`Model`: what a fit keeps, whichever way the data came. It holds no rows."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data.labels import Labels, numbered_names
from .._data.new_data import relabel_like
from .._data.panel import Panel
from .._data.times.axis import TimeStep, format_duration
from .._measures.carriers import Carriers, find_carriers
from .._measures.periods import MainPeriods, find_component_periods
from .._options.controls import Controls
from .._preprocess.imputation import Imputation
from .._preprocess.preprocessor import Preprocessor
from .._preprocess.whitener import Whitener
from .._report.text import format_list
from .._search.results import Components
from .._spectra.units import band_edges, display_step
from .._threads import SERIAL, Workers
from .._types import Array, record
from .rank import RankCurve

# The carriers of a cycle are found from the last rows: so many cells, but at least so many rows.
_MAX_CELLS_FOR_CARRIERS = 1 << 22
_MIN_ROWS_FOR_CARRIERS = 4096


@record
class Model:
    """The linear map from series to components, and what is known of it."""

    preprocessor: Preprocessor  # fitted
    components: Components
    omega_orig: Array  # (n,): the Omega of each series
    n_obs: int
    labels: Labels
    controls: Controls
    rank_curve: RankCurve | None = None
    time_step: TimeStep | None = None
    main_periods: MainPeriods | None = None  # only where the rows will not be there to tell them
    no_frequency: float = 0.0  # stands for no cycle; NaN if 0 is outside the band
    notes: tuple[str, ...] = ()  # the warnings of the fit
    layout_flags: tuple[tuple[str, Any], ...] = ()  # by which the command read the fitted file

    @property
    def names(self) -> list[str]:
        """The names of the components."""
        return numbered_names("ForeC", len(self.components.omega))

    @property
    def whitener(self) -> Whitener:
        """The map from the series to the white ones that were searched."""
        return self.preprocessor.whitening.whitener

    @cached_property
    def _to_components(self) -> Preprocessor:
        """The preprocessor with its whitening rotated onto the components."""
        rotated = self.preprocessor.whitening.rotate(self.components.directions, "ForeC")
        return self.preprocessor.with_whitening(rotated)

    @property
    def loadings(self) -> Array:
        """(n, n_comp): the weights of the series in each component. Not a copy."""
        return self._to_components.whitening.whitener.matrix

    @property
    def patterns(self) -> Array:
        """(n, n_comp): the regression of the series on the components."""
        return self._to_components.whitening.whitener.inverse.T.copy()

    @cached_property
    def correlations(self) -> Array:
        """(n, n_comp): of the series with the components; NaN for a constant one. Not a copy."""
        scale = self.whitener.scale
        correlations: Array = self.patterns / np.where(scale > 0, scale, np.nan)[:, np.newaxis]
        return correlations

    @property
    def variance_share(self) -> Array:
        """(n_comp,): each component's mean squared correlation with the series that vary."""
        shares: Array = np.square(self.correlations[self.whitener.scale > 0]).mean(axis=0)
        return shares

    @property
    def center(self) -> Array:
        """(n,): the mean of each series; NaN for one without values."""
        center = self.whitener.center.copy()
        center[list(self.labels.empty)] = np.nan
        return center

    @property
    def n_imputed(self) -> Array | None:
        """(n,): the cells that were imputed in each series; None without ``nan_policy="fill"``."""
        imputation = self.preprocessor.find(Imputation)
        return None if imputation is None else imputation.n_imputed

    def clean(self, series: Panel, workers: Workers = SERIAL) -> Panel:
        """Impute the missing values of some rows, as the fit has learnt to."""
        self._check_can_impute(series)
        return self.preprocessor.clean(series, workers)

    def transform(self, series: Panel, workers: Workers = SERIAL) -> Panel:
        """Return the scores of some rows."""
        self._check_can_impute(series)
        return self._to_components.transform(series, workers)

    def inverse_transform(self, scores: Panel) -> Panel:
        """Return the series that some scores stand for. Named scores may be in any order."""
        names = self.names
        given_names = scores.labels.names
        if len(given_names) != len(names):
            counts = f"{len(given_names)} columns, but n_components_ is {len(names)}"
            raise ValueError(f"the table of scores has {counts}")
        if given_names != names and sorted(given_names) == sorted(names):
            order = [given_names.index(name) for name in names]
            scores = scores.with_trials([trial[:, order] for trial in scores.rows.trials])
        series = self._to_components.inverse_transform(scores)
        return series.with_rows(series.rows, relabel_like(series.labels, self.labels))

    def remove(self, positions: list[int], series: Panel) -> Panel:
        """Subtract some components from the series. A missing cell stays missing."""
        series = series.ignore_series(self.labels.empty)
        scores = self.transform(series)
        negated_patterns = -self.patterns.T[positions]
        trials = []
        for values, trial_scores in zip(series.rows.trials, scores.rows.trials, strict=True):
            rest = trial_scores[:, positions] @ negated_patterns
            rest += values  # in place, which spares a second array of this size
            trials.append(rest)
        return series.with_trials(trials)

    def with_signs_like(self, earlier_loadings: Array) -> "Model":
        """Flip each component that correlates negatively with the closest earlier one."""
        covariances = earlier_loadings.T @ self.patterns  # of the earlier scores with ours
        closest = np.abs(covariances).argmax(axis=0)
        signs = np.where(covariances[closest].diagonal() < 0, -1.0, 1.0)
        components = replace(self.components, directions=self.components.directions * signs)
        return replace(self, components=components)

    def find_positions(self, components: object) -> list[int]:
        """Return the sorted positions of one component or several, given by position or by name."""
        position_of: dict[object, int] = {}
        for position, name in enumerate(self.names):
            position_of[position] = position_of[name] = position

        given = np.array(components, object).ravel().tolist()
        for component in given:
            if isinstance(component, bool | np.bool_) or component not in position_of:
                choices = f"positions from 0 to {len(self.names) - 1}, or {format_list(self.names)}"
                raise ValueError(f"there is no component {component!r}: give {choices}")
        return sorted({position_of[component] for component in given})

    def find_periods(self, series: Panel) -> MainPeriods:
        """Return the components' main periods: those that the fit kept, or else on these rows."""
        if self.main_periods is not None:
            return self.main_periods
        return find_component_periods(
            self.clean(series), self.whitener.center, self.loadings, self.controls.spectrum
        )

    def format_periods(self, main_periods: MainPeriods) -> list[str]:
        """Write each period in the user's units, such as "12 months"."""
        step = display_step(self.controls.spectrum, self.time_step)
        return [format_duration(period, step) for period in main_periods.periods]

    def find_carriers(self, series: Panel, main_periods: MainPeriods) -> Carriers:
        """Find how much of each component's cycle is in each series, and in each component.

        The result has a row for each series, and after those a row for each component.
        """
        n_rows = max(_MAX_CELLS_FOR_CARRIERS // self.labels.count, _MIN_ROWS_FOR_CARRIERS)
        trials = self.clean(series.last(n_rows)).on_regular_times()
        scores = [(trial - self.whitener.center) @ self.loadings for trial in trials]
        side_by_side = [np.hstack(pair) for pair in zip(trials, scores, strict=True)]
        edges = band_edges(self.controls.spectrum)
        return find_carriers(side_by_side, scores, main_periods.periods, edges)

    def _check_can_impute(self, series: Panel) -> None:
        """Refuse to fill gaps if the estimator's `nan_policy` was changed after the fit."""
        if series.nan_policy == "fill" and self.n_imputed is None:
            raise ValueError("this fit has not learnt to fill gaps: fit again with that nan_policy")
