"""The plots that results import from this module."""

from .overview import overview
from .significance import significance
from .slow_features import slow_features

__all__ = ["overview", "significance", "slow_features"]
