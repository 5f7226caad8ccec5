"""`foreca.load`, and the checks that a saved file's parts fit together."""

import math
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from .._data.grid import Grid
from .._data.labels import Labels
from .._data.panel import Panel
from .._fit.model import Model
from .._fit.result import ForecaFit
from . import FORMAT
from .archive.read import Refusal, read_archive
from .states import KINDS, State

_MOST_CELLS = 10**9


def load(path: str | PathLike[str]) -> Any:
    """Open a file that `ForecaFit.save` or `ForeCA.save` wrote. That runs no code from it.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    ForecaFit or ForeCA

    Raises
    ------
    ValueError
        If the file is cut short, is not one of foreca's, or comes from a newer foreca.

    Examples
    --------
    >>> import foreca, tempfile
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     foreca.foreca(returns).save(f"{folder}/stocks.foreca", rows=False)
    ...     foreca.load(f"{folder}/stocks.foreca").transform(returns).shape
    (1859, 2)
    """
    result = read_archive(path := Path(path), _restored)
    if not (isinstance(result, ForecaFit) or type(result).__name__ == "ForeCA"):
        raise ValueError(f"{path} holds no fit")
    return result


def _restored(kind: str, version: int, state: State) -> Any:
    if version > FORMAT or kind not in (*KINDS, "ForeCA"):
        raise Refusal(
            f"was saved by a newer foreca, with states of format {version}: upgrade foreca"
        )
    if kind == "ForeCA":
        estimator = import_module("foreca").ForeCA()
        estimator.__setstate__(
            {key: x for key, x in state.items() if not hasattr(type(estimator), key)}
        )
        return estimator
    result = KINDS[kind].restore(state)
    if not _fits_together(result):
        raise Refusal(f"declares sizes that its arrays do not have, in a {kind}")
    return result


def _fits_together(part: Any) -> bool:
    if isinstance(part, ForecaFit):
        series, scores = part._series.rows, part._scores.rows
        widths = part._model.labels.count, len(part._model.names)
        return (series.width, scores.width) == widths and len(series.trials) == len(scores.trials)
    if isinstance(part, Panel):
        trials, indexes = part.rows.trials, part.labels.indexes
        return (
            _labels_fit(part.labels, trials[0].shape[1])
            and all(x.shape[1:] == (part.labels.count,) and x.dtype.kind in "biuf" for x in trials)
            and all(at is None or len(at) == len(x) for at, x in zip(indexes, trials, strict=True))
            and all(0 <= a < b <= len(trials[k]) for k, a, b, _, _ in part.rows.pieces)
            and part.rows.count <= sum(map(len, trials))
        )
    if isinstance(part, Model):
        white, found, (n, rank) = part.whitener, part.components, part.whitener.matrix.shape
        by_series = white.center, white.scale, part.omega_orig
        return (
            _labels_fit(part.labels, n)
            and _grid_fits(part.labels.grid, n)
            and all(values.shape == (n,) for values in by_series)
            and white.inverse.shape == (rank, n)
            and found.directions.shape == (rank, *found.omega.shape)
        )
    return True


def _labels_fit(labels: Labels, count: int) -> bool:
    return labels.count == count and (labels.given is None or len(labels.given) == count)


def _grid_fits(grid: Grid | None, count: int) -> bool:
    size = math.prod(grid.shape) if grid else count
    return size == count or bool(grid and grid.cells is not None and count < size < _MOST_CELLS)
