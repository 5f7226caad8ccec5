"""The last step, and the option `rank`: make the series uncorrelated, with unit variance."""

from dataclasses import replace
from typing import Any, Self

from .._data.labels import Labels
from .._data.panel import Panel
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic
from .._report.remedies import REDUCE_RANK
from .._threads import Workers
from .._types import Array, record
from .sources import Source
from .steps import WhiteningStep
from .whitener import Whitener


@record
class Whitening(WhiteningStep):
    """Project the series onto their first `rank` principal components, or onto all directions."""

    rank: int | None = None
    fitted: Whitener | None = None
    prefix: str = "U"  # of the names of the white series

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self:
        return cls(options.fixed_rank)

    @property
    def whitener(self) -> Whitener:
        """The linear map that `fit` has found."""
        assert self.fitted is not None
        return self.fitted

    def fit(self, source: Source) -> tuple[Self, Source]:
        if self.rank is not None and self.rank > source.n_rows - 2:
            message = (
                f"too few rows: at rank {self.rank}, any signal at all could be made from "
                f"{source.n_rows} rows"
            )
            raise Diagnostic(Code.TOO_FEW_ROWS, message, [REDUCE_RANK]).as_error()
        return type(self)(self.rank, source.whitener(self.rank)), source

    def rotate(self, directions: Array, prefix: str) -> Self:
        """Return the step that goes straight to some orthonormal directions of the white series.

        Components are white too, so they need no second pass over the rows.
        """
        return type(self)(self.rank, self.whitener.rotate(directions), prefix)

    def transform(self, panel: Panel, workers: Workers) -> Panel:
        return panel.project(self.whitener.center, self.whitener.matrix, self.prefix, workers)

    def inverse_transform(self, panel: Panel) -> Panel:
        """Return the regression of the series on the white ones, which is exact at full rank."""
        inverse = self.whitener.inverse
        center = self.whitener.center
        labels = replace(panel.labels, count=len(center), columns=None)
        return panel.map_rows(lambda white: white @ inverse + center, labels)

    def store(self, state: dict[str, Any]) -> None:
        state["rank_asked"] = self.rank
        state["whitener"] = {
            "center": self.whitener.center,
            "scale": self.whitener.scale,
            "matrix": self.whitener.matrix,
            "inverse": self.whitener.inverse,
            "collinear": self.whitener.collinear,
            "truncated": self.whitener.truncated,
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        stored = state["whitener"]
        whitener = Whitener(
            center=stored["center"],
            scale=stored["scale"],
            matrix=stored["matrix"],
            inverse=stored["inverse"],
            collinear=stored["collinear"],
            truncated=stored.get("truncated", False),
        )
        return cls(state.get("rank_asked"), whitener)
