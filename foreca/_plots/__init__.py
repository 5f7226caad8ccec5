"""The functions of `foreca.plot`, and the figures, axes and curves that they are made of."""

from .._optional import import_extra

import_extra("matplotlib", "plot")
