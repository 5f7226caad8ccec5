"""The attributes of a fitted `ForeCA`. They are properties, as a stream is solved on demand."""

from .._fit.model import Model
from .._fit.rank import RankCurve
from .._measures.cycles import Cycles
from .._types import Array


class _NotStoredError(ValueError, AttributeError):
    """An AttributeError too, so that `hasattr` is False."""


class FittedFields:
    def _solved(self) -> Model:
        raise NotImplementedError

    def _cycles(self) -> Cycles | None:
        raise NotImplementedError

    @property
    def patterns_(self) -> Array:
        return self._solved().mixing

    @property
    def correlations_(self) -> Array:
        return self._solved().correlations

    @property
    def variance_share_(self) -> Array:
        return self._solved().variance_share

    @property
    def periods_(self) -> Array:
        if (cycles := self._cycles()) is None:
            raise _NotStoredError(
                "foreca 0.1.0 stored neither the periods nor the rows that they come from: "
                "fit again, or use as_fit(X).periods"
            )
        return cycles.periods

    @property
    def components_(self) -> Array:
        return self._solved().loadings.T

    @property
    def mixing_(self) -> Array:
        return self._solved().mixing

    @property
    def mean_(self) -> Array:
        return self._solved().whitener.center

    @property
    def omega_(self) -> Array:
        return self._solved().components.omega

    @property
    def n_components_(self) -> int:
        return len(self.omega_)

    @property
    def rank_(self) -> int:
        return self._solved().whitener.rank

    @property
    def rank_curve_(self) -> RankCurve | None:
        return self._solved().rank_curve

    @property
    def n_iter_(self) -> int:
        return int(self._solved().components.iterations.max(initial=0))

    @property
    def _n_features_out(self) -> int:
        return self.n_components_
