"""What a fit keeps, whichever way the data came: a linear map, and what is known of it."""

from functools import cached_property

import numpy as np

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

    def scores(self, panel: Panel, workers: Workers = SERIAL) -> Panel:
        return panel.projected(self.whitener.center, self.loadings, self.names, workers)

    def cycles_in(self, panel: Panel) -> Cycles:
        """Those of the fit's own source, or else of the components on these rows."""
        return self.cycles or cycles_of_panel(panel, self.whitener.center, self.loadings)
