"""The plot that results import from this module."""

from .components import components

__all__ = ["components"]
