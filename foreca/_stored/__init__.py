"""Pickles and saved files: what they hold, and how those of older releases open.

A result pickles as a call of `load` with plain state, so the name of that one function is all that
a pickle knows of the package's layout. A saved file holds the same states as JSON and arrays.

    states.py     the keys under which each class is stored
    format_1.py   the pickles of 0.1.0
    files.py      `foreca.load`, and the checks of a saved file's contents
    archive/      the zip file itself
    safe_write.py writing files so that a failure spoils nothing

docs/development.md says how to change the format.
"""

import copyreg
from dataclasses import replace
from importlib import import_module
from typing import Any

from .._data.panel import Panel
from .._fit.model import Model
from .._measures.periods import find_periods
from . import format_1
from .dask_arrays import restore_dask_array
from .schema import State
from .states import KINDS

FORMAT = 4
ESTIMATOR_KIND = "ForeCA"  # it needs an extra, so it is imported only when one is opened


def load(kind: str, version: int, state: State) -> Any:
    """Restore a result from its state. Pickles name this function, so it must not move."""
    if not is_readable(kind, version):
        raise ValueError(
            f"this {kind} was stored by a newer foreca, in format {version}, which this one cannot "
            "read: upgrade foreca to open it"
        )
    if kind == ESTIMATOR_KIND:  # pickle goes on to call its `__setstate__`
        return import_module("foreca").ForeCA()
    if kind == "panel":  # only a pickle may hold the recipe of a Dask array, which is code
        trials = [
            restore_dask_array(trial) if isinstance(trial, dict) else trial
            for trial in state["trials"]
        ]
        state = state | {"trials": trials}
    if version == 2 and kind == "ForecaFit":
        state = state | {"model": _with_periods_of_format_2(state["model"], state["scores"])}
    return KINDS[kind].restore(state)


def is_readable(kind: str, version: int) -> bool:
    """Tell whether this release knows a kind of result, and that version of its state."""
    return version <= FORMAT and (kind in KINDS or kind == ESTIMATOR_KIND)


def _with_periods_of_format_2(model: Model, scores: Panel | None) -> Model:
    """Give a fit of 0.2.0 the periods that it had, which came from each gap-free stretch alone."""
    if model.main_periods is not None or scores is None:
        return model
    rows = scores.rows
    stretches = [rows.trials[piece.trial][piece.start : piece.stop] for piece in rows.pieces]
    return replace(model, main_periods=find_periods(stretches))


def _register(kind: str) -> None:
    """Make pickle store a class as a call of `load`."""

    def reduce(result: Any) -> tuple[Any, ...]:
        return load, (kind, FORMAT, KINDS[kind].get_state(result))

    copyreg.pickle(KINDS[kind].cls, reduce)


for _kind in KINDS:
    _register(_kind)
format_1.install()
