"""What a step of the preprocessing is.

A step is never changed: `fit` returns a new one, which holds what it has learnt. So one step can be
fitted to many windows or folds, in several threads at once.
"""

from enum import Enum, auto
from typing import Any, ClassVar, Self

from .._data.labels import Labels
from .._data.panel import Panel
from .._options.fit_options import FitOptions
from .._threads import Workers
from .sources import Source


class Stage(Enum):
    """When a step runs. That follows from what it needs to learn."""

    # These two learn nothing, so they run once, as the data are read.
    RESCALE = auto()  # value by value; a forecast is made on this scale, and then taken back
    DIFFERENCE = auto()
    # These two are fitted anew to each window, fold or training set, so that no other rows leak in.
    CLEAN = auto()  # learns from the rows, and changes them
    WHITEN = auto()  # learns from their covariance or their spectrum


class Step:
    """The base of all steps. By itself it changes nothing, and stores nothing."""

    stage: ClassVar[Stage]

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        """Return the step, not yet fitted, if the options ask for it on these series."""
        raise NotImplementedError

    def transform(self, panel: Panel, workers: Workers) -> Panel:
        """Apply the step to some rows, which need not be those that it was fitted to."""
        return panel

    def inverse_transform(self, panel: Panel) -> Panel:
        """Undo `transform`, as far as that can be done."""
        return panel

    def store(self, state: dict[str, Any]) -> None:
        """Write the step into the stored state of a model. Its keys are part of the format."""

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self | None:
        """Return the step that `store` wrote into the state of a model, if it wrote one."""
        raise NotImplementedError


class RowStep(Step):
    """A step that turns rows into other rows of the same series."""

    def fit(self, panel: Panel, workers: Workers) -> Self:
        """Return the step as it is fitted to these rows."""
        return self


class WhiteningStep(Step):
    """A step towards the linear map that makes the series white.

    It reads a `Source` and not the rows, since a stream or a Dask array has only sums.
    """

    stage = Stage.WHITEN

    def fit(self, source: Source) -> tuple[Self, Source]:
        """Return the fitted step, and the source that the next step is to read."""
        raise NotImplementedError
