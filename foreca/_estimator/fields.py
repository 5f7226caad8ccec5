"""The attributes of a fitted `ForeCA`. They are properties, as a stream is solved on demand."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .._fit.model import Model

T = TypeVar("T")


class fitted(property, Generic[T]):
    def __init__(self, read: Callable[[Model], T]) -> None:
        super().__init__(lambda estimator: read(estimator._solved()))

    def __get__(self, estimator: Any, owner: type | None = None) -> T:  # type: ignore[override]
        return super().__get__(estimator, owner)


class FittedFields:
    components_ = fitted(lambda model: model.loadings.T)
    mixing_ = fitted(lambda model: model.mixing)
    patterns_ = fitted(lambda model: model.mixing)
    correlations_ = fitted(lambda model: model.correlations)
    variance_share_ = fitted(lambda model: model.variance_share)
    mean_ = fitted(lambda model: model.center)
    omega_ = fitted(lambda model: model.components.omega)
    n_components_ = fitted(lambda model: len(model.names))
    _n_features_out = fitted(lambda model: len(model.names))
    rank_ = fitted(lambda model: model.whitener.rank)
    rank_curve_ = fitted(lambda model: model.rank_curve)
    n_iter_ = fitted(lambda model: int(model.components.iterations.max(initial=0)))
