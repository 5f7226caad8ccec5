"""The plots that results import from this module."""

from .bootstrap import bootstrap
from .rolling import rolling

__all__ = ["bootstrap", "rolling"]
