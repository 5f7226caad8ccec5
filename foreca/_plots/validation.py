"""The plots that results import from this module."""

from .holdout import holdout
from .rank_curve import rank_curve

__all__ = ["holdout", "rank_curve"]
