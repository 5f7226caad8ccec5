"""What a pickle holds, and how older ones open.

A result pickles as a call of `load` with plain state, so the name of that one function is all
that a pickle knows of the package's layout. docs/development.md says how to change the format.
"""

import copyreg
from dataclasses import replace
from importlib import import_module
from typing import Any

from .._data.panel import Panel
from .._fit.model import Model
from .._measures.periods import find_periods
from . import format_1
from .dask_arrays import restored_dask
from .states import KINDS, State

FORMAT = 3


def load(kind: str, version: int, state: State) -> Any:
    """Pickles name this function: it must keep its place and its arguments."""
    if version > FORMAT or kind not in (*KINDS, "ForeCA"):
        raise ValueError(
            f"this {kind} was stored by a newer foreca, in format {version}, which this one cannot "
            "read: upgrade foreca to open it"
        )
    if kind == "ForeCA":  # needs an extra; pickle goes on to set its attributes
        return import_module("foreca").ForeCA()
    if kind == "panel":  # only a pickle may hold the recipe of a Dask array, which is code
        trials = [restored_dask(t) if isinstance(t, dict) else t for t in state["trials"]]
        state = state | {"trials": trials}
    if version == 2 and kind == "ForecaFit":
        state = state | {"model": _with_periods_of_format_2(state["model"], state["scores"])}
    return KINDS[kind].restore(state)


def _with_periods_of_format_2(model: Model, scores: Panel | None) -> Model:
    """Those fits found their periods when asked, and in each gap-free stretch on its own."""
    if model.cycles or scores is None:
        return model
    stretches = [scores.rows.trials[p.trial][p.start : p.stop] for p in scores.rows.pieces]
    return replace(model, cycles=find_periods(stretches))


def _register(kind: str) -> None:
    def reduce(value: Any) -> tuple[Any, ...]:
        return load, (kind, FORMAT, KINDS[kind].state_of(value))

    copyreg.pickle(KINDS[kind].cls, reduce)


for _kind in KINDS:
    _register(_kind)
format_1.install()
