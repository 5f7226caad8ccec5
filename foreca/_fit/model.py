"""What a fit keeps, whichever way the data came: a linear map, and what is known of it."""

from functools import cached_property

import numpy as np

from .._algebra.filler import Filler
from .._algebra.whitener import Whitener
from .._inputs.controls import Controls
from .._inputs.labels import Labels, numbered
from .._inputs.panel import Panel
from .._measures.cycles import Cycles, cycles_of_panel
from .._search.extraction import Components
from .._threads import SERIAL, Workers
from .._times.axis import TimeStep
from .._types import Array, record
from .rank import RankCurve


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
    cycles: Cycles | None = None  # only where they cannot be found from the scores later
    filler: Filler | None = None
    n_filled: Array | None = None  # (n,): the cells of each series, if the fit could fill any

    @property
    def names(self) -> list[str]:
        return numbered("ForeC", len(self.components.omega))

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
        panel = panel.ignoring(self.labels.empty)
        return panel.mapped(self.filler, panel.labels, workers) if self.filler else panel

    def scores(self, panel: Panel, workers: Workers = SERIAL) -> Panel:
        panel = self.filled(panel, workers)
        return panel.projected(self.whitener.center, self.loadings, self.names, workers)

    def cycles_in(self, panel: Panel) -> Cycles:
        """Those of the fit's own source, or else of the components on these rows."""
        if self.cycles:
            return self.cycles
        return cycles_of_panel(self.filled(panel), self.whitener.center, self.loadings)
