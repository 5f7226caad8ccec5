"""Open the pickles of 0.1.0, which name the classes of that release and hold their attributes.

Each of those classes gets a stand-in, in a module of its old name. Most stand-ins only hold their
attributes. That of a result reads them, by their names of that time, into a state of format 2, and
turns into today's class.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from .._fit.cautions import diagnose_model
from .schema import State
from .states import KINDS

# Every class that format 1 names, by its module. No module of today may have one of these names.
CLASSES = {
    "_algebra": [],
    "_algebra.matrices": ["MatrixRoot"],
    "_algebra.moments": ["Moments"],
    "_algebra.whiten": ["Whitened"],
    "_algebra.whitener": ["Whitener"],
    "_components": [],
    "_components.em_steps": ["MStep"],
    "_components.extraction": ["Components"],
    "_components.fit": ["ForecaFit"],
    "_components.model": ["Model"],
    "_components.runs": ["Run"],
    "_components.sfa": ["SlowFeatures"],
    "_components.significance": ["Significance"],
    "_components.summary": ["Summary"],
    "_components.weightvectors": [
        "MultipleWeightvectors",
        "OneWeightvector",
        "WeightvectorSummary",
    ],
    "_inputs": [],
    "_inputs.controls": ["AlgorithmControl", "Controls", "EntropyControl", "SpectrumControl"],
    "_inputs.labels": ["Labels"],
    "_inputs.recording": ["Recording"],
    "_inputs.rows": ["Piece", "Rows"],
    "_spectra.segments": ["Factors", "Packed", "SegmentSums"],
    "_spectra.spectrum": ["Spectrum"],
    "_spectra.sums": ["WelchStream", "WelchSums"],
}
_NAMED_TUPLES = ("Piece", "Factors")
_KIND_OF_CLASS = {"Model": "model", "Recording": "panel", "WelchStream": "stream"}


def _pick(old: Any, *names: str) -> State:
    """Return some attributes of a stand-in."""
    return {name: getattr(old, name) for name in names}


def _fit_state(old: Any) -> State:
    model = replace(old._model, time_step=old._series.labels.time_step)
    return {"model": model, "series": old._series, "scores": old._scores}


def _model_state(old: Any) -> State:
    return {
        "whitener": _pick(old.whitener, "center", "scale", "matrix", "inverse", "collinear"),
        "components": _pick(
            old.components, "directions", "omega", "h", "iterations", "converged", "seen"
        ),
        "labels": _pick(old.labels, "count", "given", "pandas"),
        "controls": _pick(old.controls, "spectrum", "entropy", "algorithm"),
        **_pick(old, "omega_orig", "n_obs"),
    }


def _panel_state(old: Any) -> State:
    stretches = [piece[:3] for piece in old.rows.pieces]
    return {
        "trials": old.rows.trials,
        "stretches": np.array(stretches, np.int64).reshape(-1, 3),
        "labels": _pick(old.labels, "count", "given", "pandas"),
        **_pick(old, "indexes", "layout", "omit"),
    }


def _stream_state(old: Any) -> State:
    segments = old.done.segments
    state = _pick(old, "waiting", "n_rows", "origin") | _pick(segments, "nperseg", "factors")
    state["packed"] = state["moments"] = None
    if segments.packed is not None:
        state["packed"] = _pick(segments.packed, "level", "count", "cosines", "data")
    if old.done.moments is not None:
        state["moments"] = _pick(old.done.moments, "count", "shift", "residue", "scatter", "reach")
    return state


def _run_state(old: Any) -> State:
    keys = {"_score": "score", "_power": "best_f", "_power_univ": "best_f_univ", "_names": "names"}
    return {keys.get(name, name): value for name, value in vars(old).items()}


def _significance_state(old: Any) -> State:
    state = _pick(old, "n_forecastable", "omega", "p_values", "noise_omega", "alpha")
    state |= _pick(old, "center", "loadings", "noise_loadings")
    return state | {"series": old._series}


def _summary_state(old: Any) -> State:
    state = _pick(old, "p_value", "p_value_orig", "omega", "omega_univ", "omega_orig")
    state |= _pick(old, "selected", "lag", "alpha")
    state["names"] = old._model.labels.names
    state["cautions"] = [caution.as_lines() for caution in diagnose_model(old._model)]
    return state


# The results whose state is not simply their old attributes.
_STATE_OF_CLASS: dict[str, Callable[[Any], State]] = {
    "ForecaFit": _fit_state,
    "MultipleWeightvectors": _fit_state,
    "Model": _model_state,
    "Recording": _panel_state,
    "WelchStream": _stream_state,
    "Run": _run_state,
    "Significance": _significance_state,
    "Summary": _summary_state,
}


def _become_todays_class(old: Any, attributes: State) -> None:
    """Serve as a stand-in's `__setstate__`. Pickle holds on to it, so it must change in place."""
    name = type(old).__name__
    vars(old).update(attributes)
    state = _STATE_OF_CLASS.get(name, vars)(old)
    new = KINDS[_KIND_OF_CLASS.get(name, name)].restore(state)
    old.__dict__ = vars(new)
    old.__class__ = type(new)


def _make_stand_in(name: str) -> type:
    """Return a class that pickle can use in place of the old one of this name."""
    if name in _NAMED_TUPLES:
        return type(name, (tuple,), {"__new__": lambda _, *items: items})
    if _KIND_OF_CLASS.get(name, name) in KINDS:
        return type(name, (), {"__setstate__": _become_todays_class})
    return type(name, (), {})


def install() -> None:
    """Put the stand-ins into `sys.modules`, where pickle looks after it has imported `foreca`."""
    for path, names in CLASSES.items():
        module = sys.modules[f"foreca.{path}"] = ModuleType(f"foreca.{path}")
        for name in names:
            setattr(module, name, _make_stand_in(name))
