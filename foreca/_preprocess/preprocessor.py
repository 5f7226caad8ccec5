"""`Preprocessor`: the steps from a user's series to whitened ones, in the order in which they run.

To add a step, write its class in a file of its own (see steps.py), give `FitOptions` the option
that asks for it, and list it in `STEPS`. Every function that passes that option on then applies
the step, and so do `transform`, forecasts and stored results.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Rows
from .._options.fit_options import FitOptions
from .._threads import SERIAL, Workers
from .._types import Array, Prepare, record
from .band import BandSelection
from .differencing import Differencing, Logarithm
from .imputation import Imputation
from .sources import Source
from .steady_series import SteadySeries
from .steps import RowStep, Stage, Step, WhiteningStep
from .weights import SeriesWeights
from .whitening import Whitening

STEPS: tuple[type[Step], ...] = (
    Logarithm,
    Differencing,
    SteadySeries,
    Imputation,
    SeriesWeights,
    BandSelection,
    Whitening,  # always there, and always the last
)

StepType = TypeVar("StepType", bound=Step)


@record
class Preprocessor:
    """A chain of steps, which fits, transforms and inverts them in turn.

    The data have a name at each point of the chain:

        levels --prepare--> series --clean--> complete series --whiten--> whitened series

    The levels are what the user gave, and the series are what `ForecaFit.series` shows.
    """

    steps: tuple[Step, ...]

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> "Preprocessor":
        """Return the steps that the options ask for, not yet fitted."""
        steps = [kind.from_options(options, labels) for kind in STEPS]
        return cls(tuple(filter(None, steps)))

    # From the levels to the series. These steps need no fitting.

    def prepare(self, levels: Panel) -> Panel:
        """Return the series that are analysed: the levels themselves, or their changes."""
        return self._apply(levels, SERIAL, Stage.RESCALE, Stage.DIFFERENCE)

    def rescale(self, levels: Panel) -> Panel:
        """Take the logarithms of the levels, if the options ask for that."""
        return self._apply(levels, SERIAL, Stage.RESCALE)

    def undo_rescaling(self, panel: Panel) -> Panel:
        """Take values on the scale of `rescale` back to the user's units."""
        return _inverse_transform(self._steps_in(Stage.RESCALE), panel)

    # From the series to whitened ones.

    def fit_cleaning(self, series: Panel, workers: Workers = SERIAL) -> "Preprocessor":
        """Return the chain with its cleaning steps, such as imputation, fitted to the series."""
        steps = []
        previous = None  # each step is fitted to the output of the one before it
        for step in self.steps:
            if step.stage is Stage.CLEAN and isinstance(step, RowStep):
                if previous is not None:
                    series = previous.transform(series, workers)
                step = previous = step.fit(series, workers)
            steps.append(step)
        return Preprocessor(tuple(steps))

    def clean(self, series: Panel, workers: Workers = SERIAL) -> Panel:
        """Apply the fitted cleaning steps to some rows."""
        return self._apply(series, workers, Stage.CLEAN)

    def fit_whitening(self, source: Source) -> tuple["Preprocessor", Source]:
        """Fit the weights, the band and the whitening to a source of cleaned series.

        Returns the fitted chain, and the source that gives the spectrum of the whitened series.
        """
        steps, source = _fit_to_source(self.steps, source)
        return Preprocessor(steps), source

    def source_for_whitening(self, source: Source) -> Source:
        """Return the source as the last step sees it: with the weights, and within the band."""
        _, source = _fit_to_source(self.steps[:-1], source)
        return source

    def transform(self, series: Panel, workers: Workers = SERIAL) -> Panel:
        """Clean and whiten some series, with the fitted steps."""
        return self._apply(series, workers, Stage.CLEAN, Stage.WHITEN)

    def inverse_transform(self, white: Panel) -> Panel:
        """Undo the whitening and the cleaning."""
        return _inverse_transform(self._steps_in(Stage.CLEAN, Stage.WHITEN), white)

    # What the chain holds.

    def find(self, kind: type[StepType]) -> StepType | None:
        """Return the step of this class, if the chain has one."""
        for step in self.steps:
            if isinstance(step, kind):
                return step
        return None

    @property
    def whitening(self) -> Whitening:
        """The last step."""
        step = self.steps[-1]
        assert isinstance(step, Whitening)
        return step

    @property
    def differenced(self) -> Prepare | None:
        """The kind of differencing, as in the option `prepare`, or None."""
        step = self.find(Differencing)
        return None if step is None else step.prepare

    @property
    def has_automatic_weights(self) -> bool:
        """Whether the weights of the series depend on the rows that are fitted."""
        step = self.find(SeriesWeights)
        return step is not None and step.is_automatic

    def weights_for(self, rows: Rows) -> Array | None:
        """Return the (n,) weights of the series in a fit of these cleaned rows, or None."""
        step = self.find(SeriesWeights)
        return None if step is None else step.weights_for(rows)

    @property
    def cleans(self) -> bool:
        """Whether there is any cleaning step."""
        return bool(self._steps_in(Stage.CLEAN))

    def with_whitening(self, whitening: Whitening) -> "Preprocessor":
        """Return the chain with another last step."""
        return Preprocessor((*self.steps[:-1], whitening))

    def without_preparation(self) -> "Preprocessor":
        """Return the chain that begins at the series, as if the user had given those."""
        return Preprocessor(tuple(self._steps_in(Stage.CLEAN, Stage.WHITEN)))

    def store(self, state: dict[str, Any]) -> None:
        """Write the steps into the stored state of a model."""
        for step in self.steps:
            step.store(state)

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Preprocessor":
        """Return the chain that `store` wrote."""
        steps = [kind.restore(state) for kind in STEPS]
        return cls(tuple(filter(None, steps)))

    def _apply(self, panel: Panel, workers: Workers, *stages: Stage) -> Panel:
        """Apply the steps of some stages in turn."""
        for step in self.steps:
            if step.stage in stages:
                panel = step.transform(panel, workers)
        return panel

    def _steps_in(self, *stages: Stage) -> list[Step]:
        """Return the steps of some stages."""
        return [step for step in self.steps if step.stage in stages]


def _inverse_transform(steps: Sequence[Step], panel: Panel) -> Panel:
    """Undo the steps, from the last to the first."""
    for step in reversed(steps):
        panel = step.inverse_transform(panel)
    return panel


def _fit_to_source(steps: Sequence[Step], source: Source) -> tuple[tuple[Step, ...], Source]:
    """Fit the whitening steps among these, each to the source that the one before it returns."""
    fitted = []
    for step in steps:
        if isinstance(step, WhiteningStep):
            step, source = step.fit(source)
        fitted.append(step)
    return tuple(fitted), source
