"""The option `nan_policy`: what becomes of missing values in a fit, and in new rows.

    "raise"   They are refused as the data are read; see _data/gaps.py.
    "omit"    Incomplete rows are left out as the data are read, and the stretches between them are
              taken as trials.
    "fill"    This step predicts each from the rest of its row, with the model in imputer.py.

A series without any value, such as a cell of a field's mask, is *empty*. It costs no row, and this
step makes it a constant, which gets no loading.
"""

from functools import partial
from typing import Any, Self

import numpy as np

from .._data.labels import Labels
from .._data.panel import Panel
from .._options.fit_options import FitOptions
from .._threads import Workers
from .._types import Array, record
from .imputer import Imputer
from .steps import RowStep, Stage


@record
class Imputation(RowStep):
    """Give a value to each missing cell in the rows that count."""

    stage = Stage.CLEAN
    empty: tuple[int, ...] = ()
    imputer: Imputer | None = None  # None if there was nothing to learn, or no rows in memory
    n_imputed: Array | None = None  # (n,): the cells of each series, with nan_policy="fill"

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        if options.nan_policy == "raise" and not labels.empty:
            return None
        return cls()

    def fit(self, panel: Panel, workers: Workers) -> Self:
        empty = panel.labels.empty
        holds_nan = panel.nan_policy == "fill" or (panel.nan_policy == "omit" and bool(empty))
        if panel.lazy or not holds_nan:
            return type(self)(empty)

        n_imputed = None
        if panel.nan_policy == "fill":
            counts = [np.count_nonzero(np.isnan(trial), axis=0) for trial in panel.rows.trials]
            n_imputed = np.sum(counts, axis=0)
        values = panel.rows.read()
        if empty:  # they must not count among the series, whose number decides the imputer's model
            values = np.delete(values, empty, axis=1)
        return type(self)(empty, Imputer.fit(values, workers), n_imputed)

    def transform(self, panel: Panel, workers: Workers) -> Panel:
        panel = panel.ignore_series(self.empty)
        if self.imputer is not None:
            return panel.map_rows(self._impute, panel.labels, workers)
        if self.empty and panel.nan_policy != "raise":
            # The fit of a Dask field has no imputer, but other rows hold NaN in its mask.
            return panel.map_rows(partial(_set_to_zero, self.empty), panel.labels, workers)
        return panel

    def _impute(self, rows: Array) -> Array:
        """Return some rows with their gaps imputed, and with zeros in the empty series."""
        assert self.imputer is not None
        # The imputer of a fit that 0.3.0 stored has the empty series too.
        if len(self.imputer.center) == rows.shape[1]:
            return self.imputer(rows)
        others = np.delete(np.arange(rows.shape[1]), self.empty)
        imputed = np.zeros(rows.shape)
        imputed[:, others] = self.imputer(rows.take(others, axis=1))
        return imputed

    def inverse_transform(self, panel: Panel) -> Panel:
        """Make the empty series missing again. Which other cells were imputed is not known."""
        if not self.empty:
            return panel
        is_empty = np.isin(np.arange(panel.labels.count), self.empty)
        return panel.with_trials([np.where(is_empty, np.nan, trial) for trial in panel.rows.trials])

    def store(self, state: dict[str, Any]) -> None:
        state["n_filled"] = self.n_imputed
        if self.imputer is not None:
            state["filler"] = {
                "center": self.imputer.center,
                "scale": self.imputer.scale,
                "precision": self.imputer.precision,
                "weights": self.imputer.weights,
                "noise": self.imputer.noise,
            }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self | None:
        empty = state["labels"].get("empty", ())
        stored = state.get("filler")
        if stored is None:
            return cls(empty) if empty else None
        imputer = Imputer(
            center=stored["center"],
            scale=stored["scale"],
            precision=stored["precision"],
            weights=stored["weights"],
            noise=stored["noise"],
        )
        return cls(empty, imputer, state.get("n_filled"))


def _set_to_zero(columns: tuple[int, ...], rows: Array) -> Array:
    """Return a copy of the rows with zeros in some columns."""
    result = np.array(rows, float)
    result[:, columns] = 0
    return result
