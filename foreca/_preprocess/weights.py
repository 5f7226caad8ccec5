"""The option `series_weights`: how much each series counts in the principal components."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._arguments import check_numbers
from .._data.grid import Grid
from .._data.labels import Labels
from .._data.rows import Rows
from .._measures.autoregression import unexplained_shares
from .._optional import is_instance_of
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option, suggest_option, warn
from .._report.text import format_list
from .._spectra.baseband import Baseband
from .._types import Array, Data, Rank, record
from .sources import RowSource, Source
from .steps import WhiteningStep

# A weight may be negative by this share of the largest: in float32, cos(90 degrees) is.
_ROUNDING = 1e-6
# Under "auto", no series counts more than 100 times as much as white noise does.
_MIN_UNEXPLAINED_SHARE = 0.01

NEEDS_ROWS = Diagnostic(
    Code.INCOMPATIBLE_OPTIONS,
    describe_option("series_weights", "needs all the rows in memory", "auto"),
    ["Give the weights as numbers", "Or fit a part of the rows as one array"],
)


@record
class SeriesWeights(WhiteningStep):
    """Weight the variances of the standardised series, which changes what a rank keeps.

    The whitener takes the weights in, so this step has nothing of its own to transform or invert.
    """

    weights: Array  # (n,), with a maximum of 1
    is_automatic: bool = False  # then each fit finds its own, from the rows that it is given

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        if options.series_weights is None:
            return None
        weights = np.ones(labels.count)
        if not options.has_automatic_weights:
            weights = _check_weights(options.series_weights, labels, options.rank)
        if options.rank in (None, labels.count):
            message = "series_weights change nothing unless a rank leaves some directions out"
            remedy = suggest_option("rank", "auto", ", or a number")
            warn(Diagnostic(Code.UNUSED_WEIGHTS, message, [remedy]), UserWarning)
            return None
        return cls(np.maximum(weights, 0) / weights.max(), options.has_automatic_weights)

    def weights_for(self, rows: Rows) -> Array:
        """Return the weights that a fit of these cleaned rows uses.

        An automatic weight is one over the share of the series' variance that an autoregression
        leaves unexplained. That measures each series in units of its forecast errors, and not of
        its standard deviation, so that the principal components favour the predictable ones.
        The share is that of the worse half of the rows, or one burst or step would earn a weight.
        """
        if not self.is_automatic:
            return self.weights
        middle = rows.count // 2
        halves = [rows.between(0, middle), rows.between(middle, rows.count)]
        by_half = [unexplained_shares(half) for half in halves if half.count]
        shares = np.max(by_half, axis=0).clip(min=_MIN_UNEXPLAINED_SHARE)
        weights: Array = shares.min() / shares
        return weights

    def fit(self, source: Source) -> tuple[Self, Source]:
        if not self.is_automatic:
            return self, source.with_weights(self.weights)
        if not isinstance(source, RowSource):
            raise NEEDS_ROWS.as_error()
        rows = source.panel.rows
        if source.plan.control.band:
            rows = Baseband.from_rows(rows, source.plan.control).rows
        weights = self.weights_for(rows)
        return replace(self, weights=weights), source.with_weights(weights)

    def store(self, state: dict[str, Any]) -> None:
        state["labels"]["weights"] = self.weights
        state["has_automatic_weights"] = self.is_automatic

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self | None:
        weights = state["labels"].get("weights")
        if weights is None:
            return None
        return cls(weights, state.get("has_automatic_weights", False))


def _check_weights(given: Data, labels: Labels, rank: Rank) -> Array:
    """Return one weight for each series, in their order, with zero for the empty ones."""
    weights = check_numbers(_match_labels(given, labels), "series_weights", allow_nan=True)
    is_on_grid = labels.grid is not None and weights.shape == labels.grid.shape
    if weights.shape != (labels.count,) and not is_on_grid:
        wanted = f"one number for each of the {labels.count:,} series"
        raise ValueError(f"series_weights must have {wanted}, not the shape {weights.shape}")
    weights = weights.flatten()
    weights[list(labels.empty)] = 0

    is_valid = weights >= -_ROUNDING * np.nanmax(weights, initial=0)
    if not is_valid.all():
        series = labels.format_columns(*np.flatnonzero(~is_valid))
        raise ValueError(f"the weight of series {series} is missing or negative")

    n_positive = np.count_nonzero(weights > 0)
    n_needed = rank if isinstance(rank, int) and rank < labels.count else 1
    if n_positive < n_needed:
        raise ValueError(
            f"only {n_positive} series have a weight above 0, too few for rank={rank!r}"
        )
    return weights


def _match_labels(weights: Any, labels: Labels) -> Any:
    """Put labelled weights into the order of the series, with NaN for a series that has none."""
    if is_instance_of(weights, "xarray", "DataArray"):
        if labels.grid is not None:
            return _broadcast_to_grid(weights, labels.grid)
        weights = weights.to_pandas()
    if not is_instance_of(weights, "pandas", "Series") or labels.columns is None:
        return weights
    if list(weights.index) != list(labels.columns):
        if weights.index.has_duplicates:
            raise ValueError("series_weights names a series twice")
        weights = weights.reindex(list(labels.columns))
    return weights.to_numpy(float, na_value=np.nan)


def _broadcast_to_grid(weights: Any, grid: Grid) -> Array:
    """Align a DataArray with the cells of a field. It may lack some of their dimensions."""
    foreign_dims = [dim for dim in weights.dims if dim not in grid.dims]
    if foreign_dims:
        raise ValueError(
            f"series_weights has the dimension {format_list(foreign_dims)}, "
            f"but the series lie along {format_list(grid.dims)}"
        )
    sizes = dict(zip(grid.dims, grid.shape, strict=True))
    for dim in weights.dims:
        levels = (grid.stacked or {}).get(dim)
        if levels is not None and set(levels) <= set(weights.coords):
            weights = _match_stacked_cells(weights, dim, levels, grid)
        elif dim in weights.indexes and dim in grid.coords:
            _, coordinate, _ = grid.coords[dim]
            weights = weights.reindex({dim: coordinate})
        elif weights.sizes[dim] != sizes[dim]:
            raise ValueError(f"series_weights and the field differ in their size along {dim!r}")
    values: Array = weights.variable.set_dims(sizes).to_numpy()
    return values


def _match_stacked_cells(weights: Any, dim: Hashable, levels: list[Hashable], grid: Grid) -> Any:
    """Put weights into the order of a stacked dimension, with NaN for a cell that has none."""
    import pandas as pd

    given = pd.MultiIndex.from_arrays([weights[level].to_numpy() for level in levels])
    if given.has_duplicates:
        raise ValueError("series_weights names a series twice")
    wanted = pd.MultiIndex.from_arrays([grid.coords[level][1] for level in levels])
    positions = given.get_indexer(wanted)
    along_dim = [name for name in weights.coords if dim in weights[name].dims]
    matched = weights.drop_vars(along_dim).isel({dim: positions})
    return matched.where(type(weights)(positions >= 0, dims=[dim]))
