"""Figures, axes and curves, which know of no result."""

from .._messages import import_extra

import_extra("matplotlib", "plot")
