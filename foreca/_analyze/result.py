"""`Analysis`: the result of `analyze`."""

from typing import Any, cast

from .._analyses.holdout import Holdout
from .._analyses.significance import Significance
from .._cycles.result import Cycles
from .._fit.result import ForecaFit
from .._report.tables import Printable
from .._types import Figure, public_record

MAX_COMPONENTS = 10  # that are tested, unless `n_comp` is given
MAX_COMPONENTS_DRAWN = 4


@public_record
class Analysis(Printable):
    """The result of `analyze`. It prints as a short answer in plain words.

    .. versionadded:: 0.4.0

    Attributes
    ----------
    significance : Significance
        The test of the components against white noise.
    fit : ForecaFit or None
        The components that passed. If none did, it has the best candidate, which is not to be
        relied on. A single series has no fit.
    holdout : Holdout or None
        How well components of the early rows do on the late ones. It is None for a single series,
        and if the rows are too few.
    cycles : Cycles or None
        The strongest cycles, up to eight with their harmonics.
        It is None if the data do not allow the search.
    notes : tuple of str
        What the checks found in the data, and the reason for any step that was skipped.
    """

    significance: Significance
    fit: ForecaFit | None
    holdout: Holdout | None
    cycles: Cycles | None
    notes: tuple[str, ...]
    _choices: tuple[tuple[Any, ...], ...]  # the keyword, the value and the reason of each
    _notes_for_command: tuple[str, ...]

    @property
    def n_forecastable(self) -> int:
        """The number of components that are more than white noise. At most ten are tested."""
        return self.significance.n_forecastable

    @property
    def options(self) -> dict[str, Any]:
        """The keywords with which ``foreca.foreca(data, **options)`` gives the `fit`."""
        return {keyword: value for keyword, value, _ in self._choices}

    def plot(self) -> Figure:
        """Draw the first components. Without any, draw the cycles, or else the test against noise.

        Each of `fit`, `significance`, `holdout` and `cycles` has a plot of its own too.
        """
        from .. import plot

        if self.fit is not None and self.n_forecastable:
            return plot.components(self.fit, min(self.n_forecastable, MAX_COMPONENTS_DRAWN))
        if self.cycles:
            return self.cycles.plot()
        return cast(Figure, self.significance.plot().figure)

    def to_html(self) -> str:
        """Return one self-contained page for a reader who does not know the method.

        It gives the answer, then the pictures, and then the details.
        """
        from .._report.pages.analysis import render_analysis_page

        return render_analysis_page(self)
