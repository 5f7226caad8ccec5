"""What a fit keeps, whichever way the data came: a linear map, and what is known of it."""

from functools import cached_property

import numpy as np

from .._algebra.whitener import Whitener
from .._inputs.controls import Controls
from .._inputs.labels import Labels, numbered
from .._inputs.panel import Panel
from .._inputs.times import TimeStep
from .._measures.cycles import Cycles
from .._record import record
from .._search.extraction import Components
from .._threads import SERIAL, Workers
from .._types import Array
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
        loadings: Array = self.whitener.matrix @ self.components.directions
        return loadings

    @property
    def mixing(self) -> Array:
        """The regression of the series on the components."""
        mixing: Array = self.whitener.inverse.T @ self.components.directions
        return mixing

    @cached_property
    def correlations(self) -> Array:
        """NaN for a constant series."""
        scale = self.whitener.scale
        correlations: Array = self.mixing / np.where(scale > 0, scale, np.nan)[:, None]
        return correlations

    @property
    def variance_share(self) -> Array:
        share: Array = np.square(self.correlations[self.whitener.scale > 0]).mean(axis=0)
        return share

    def scores(self, panel: Panel, workers: Workers = SERIAL) -> Panel:
        return panel.projected(self.whitener.center, self.loadings, self.names, workers)
