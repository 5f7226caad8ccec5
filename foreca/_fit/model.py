"""What a fit keeps, whichever way the data came: a linear map, and what is known of it."""

from functools import cached_property

from .._algebra.whitener import Whitener
from .._inputs.controls import Controls
from .._inputs.labels import Labels, numbered
from .._inputs.panel import Panel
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

    def scores(self, panel: Panel, workers: Workers = SERIAL) -> Panel:
        return panel.projected(self.whitener.center, self.loadings, self.names, workers)
