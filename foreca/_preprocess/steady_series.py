"""The option `steady_series`: series that rise on a straight line, but were rounded."""

from typing import Any, Self

import numpy as np

from .._data.labels import Labels
from .._data.panel import Panel
from .._options.fit_options import FitOptions
from .._threads import Workers
from .._types import record
from .steps import RowStep, Stage


@record
class SteadySeries(RowStep):
    """Replace the changes of some series by their mean, which makes those series constant.

    The changes of a rounded line are its rounding errors. They repeat in a pattern, which would be
    the most forecastable thing in the data.
    """

    stage = Stage.DIFFERENCE
    columns: tuple[int, ...]

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        return cls(options.steady_series) if options.steady_series else None

    def transform(self, panel: Panel, workers: Workers) -> Panel:
        trials = [np.array(trial, float) for trial in panel.rows.trials]
        for trial in trials:
            for column in self.columns:
                changes = trial[:, column]
                is_present = ~np.isnan(changes)
                if is_present.any():
                    changes[is_present] = changes[is_present].mean()
        return panel.with_trials(trials)

    @classmethod
    def restore(cls, state: dict[str, Any]) -> None:
        """Return no step. A constant series has no loading, so other rows can do without it."""
