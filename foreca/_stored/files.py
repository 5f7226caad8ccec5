"""`foreca.load`, and the checks that the parts of a saved file fit together."""

import math
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._data.grid import Grid
from .._data.labels import Labels
from .._data.panel import Panel
from .._fit.model import Model
from .._fit.result import ForecaFit
from .._optional import is_instance_of
from . import ESTIMATOR_KIND, is_readable
from .archive.read import InvalidArchiveError, read_archive
from .schema import State
from .states import KINDS

if TYPE_CHECKING:
    from .._estimator import ForeCA

_MAX_GRID_CELLS = 10**9


def load(path: str | PathLike[str]) -> "ForecaFit | ForeCA":
    """Open a file that `ForecaFit.save` or `ForeCA.save` wrote. That runs no code from it.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    path : str or Path
        The file to open.

    Returns
    -------
    ForecaFit or ForeCA
        Whichever was saved.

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
    path = Path(path)
    result: ForecaFit | ForeCA = read_archive(path, _restore_checked)
    if not (isinstance(result, ForecaFit) or is_instance_of(result, "foreca._estimator", "ForeCA")):
        raise ValueError(f"{path} holds no fit")
    return result


def _restore_checked(kind: str, version: int, state: State) -> Any:
    """Restore one part of a saved file, and refuse it if its sizes disagree."""
    if not is_readable(kind, version):
        raise InvalidArchiveError(
            f"was saved by a newer foreca, with states of format {version}: upgrade foreca"
        )
    if kind == ESTIMATOR_KIND:
        estimator = import_module("foreca").ForeCA()
        # A file must not put its data in the place of a method.
        own = {key: value for key, value in state.items() if not hasattr(type(estimator), key)}
        estimator.__setstate__(own)
        return estimator

    part = KINDS[kind].restore(state)
    check = _CONSISTENCY_CHECKS.get(kind)
    if check is not None and not check(part):
        raise InvalidArchiveError(f"declares sizes that its arrays do not have, in a {kind}")
    return part


def _is_consistent_fit(fit: ForecaFit) -> bool:
    """Tell whether the series and the scores have the shapes that the model calls for."""
    series = fit._series.rows
    scores = fit._scores.rows
    return (
        series.width == fit._model.labels.count
        and scores.width == len(fit._model.names)
        and len(series.trials) == len(scores.trials)
    )


def _is_consistent_panel(panel: Panel) -> bool:
    """Tell whether the trials agree with the labels, and hold every stretch."""
    trials = panel.rows.trials
    labels = panel.labels
    for trial, index in zip(trials, labels.indexes, strict=True):
        if trial.shape[1:] != (labels.count,) or trial.dtype.kind not in "biuf":
            return False
        if index is not None and len(index) != len(trial):
            return False
    return (
        _labels_suit(labels, trials[0].shape[1])
        and all(0 <= p.start < p.stop <= len(trials[p.trial]) for p in panel.rows.pieces)
        and panel.rows.count <= sum(map(len, trials))
    )


def _is_consistent_model(model: Model) -> bool:
    """Tell whether every array of a model has the shape that its whitener calls for."""
    whitener = model.whitener
    n_series, rank = whitener.matrix.shape
    by_series = (whitener.center, whitener.scale, model.omega_orig)
    return (
        _labels_suit(model.labels, n_series)
        and _grid_suits(model.labels.grid, n_series)
        and all(values.shape == (n_series,) for values in by_series)
        and whitener.inverse.shape == (rank, n_series)
        and model.components.directions.shape == (rank, *model.components.omega.shape)
    )


def _labels_suit(labels: Labels, n_series: int) -> bool:
    """Tell whether labels are of so many series."""
    return labels.count == n_series and (labels.columns is None or len(labels.columns) == n_series)


def _grid_suits(grid: Grid | None, n_series: int) -> bool:
    """Tell whether a grid has a cell for each series. It has more if some cells were left out."""
    if grid is None:
        return True
    n_cells = math.prod(grid.shape)
    return n_cells == n_series or (grid.cells is not None and n_series < n_cells < _MAX_GRID_CELLS)


_CONSISTENCY_CHECKS: dict[str, Any] = {
    "ForecaFit": _is_consistent_fit,
    "panel": _is_consistent_panel,
    "model": _is_consistent_model,
}
