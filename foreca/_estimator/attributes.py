"""The attributes of a fitted `ForeCA`. They are properties, since a stream is solved on demand."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .._fit.model import Model
from .._fit.rank import RankCurve
from .._types import FloatArray

T = TypeVar("T")


class NotAvailableError(ValueError, AttributeError):
    """Says why an attribute is missing. As an AttributeError, it makes `hasattr` False."""


class FromModel(property, Generic[T]):
    """A read-only attribute that a function computes from the estimator's model."""

    def __init__(self, compute: Callable[[Model], T]) -> None:
        super().__init__(lambda estimator: compute(estimator._get_model()))

    def __get__(self, estimator: Any, owner: type | None = None) -> T:  # type: ignore[override]
        value: T = super().__get__(estimator, owner)
        return value


class FittedAttributes:
    """The attributes that the docstring of `ForeCA` describes."""

    components_ = FromModel[FloatArray](lambda model: model.loadings.T)
    mixing_ = FromModel[FloatArray](lambda model: model.patterns)
    patterns_ = FromModel[FloatArray](lambda model: model.patterns)
    correlations_ = FromModel[FloatArray](lambda model: model.correlations)
    variance_share_ = FromModel[FloatArray](lambda model: model.variance_share)
    mean_ = FromModel[FloatArray](lambda model: model.center)
    omega_ = FromModel[FloatArray](lambda model: model.components.omega)
    n_components_ = FromModel[int](lambda model: len(model.names))
    rank_ = FromModel[int](lambda model: model.whitener.rank)
    rank_curve_ = FromModel[RankCurve | None](lambda model: model.rank_curve)
    n_iter_ = FromModel[int](lambda model: int(model.components.iterations.max(initial=0)))
    _n_features_out = n_components_  # for scikit-learn's `get_feature_names_out`
