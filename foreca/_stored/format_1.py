"""Opens the pickles of 0.1.0, which name the classes of that release and hold their attributes.

A name that the package no longer has gets a stand-in. Most only hold their attributes for the
stand-in of a result, which reads them by their names of that time and becomes today's class.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

from .._fit.printout import cautions_of
from .states import KINDS, State, picked, stretches

# Every class that format 1 names, but ForeCA, which stays where it is.
CLASSES = {
    "_algebra.matrices": "MatrixRoot",
    "_algebra.moments": "Moments",
    "_algebra.whiten": "Whitened",
    "_algebra.whitener": "Whitener",
    "_components": "",
    "_components.em_steps": "MStep",
    "_components.extraction": "Components",
    "_components.fit": "ForecaFit",
    "_components.model": "Model",
    "_components.runs": "Run",
    "_components.sfa": "SlowFeatures",
    "_components.significance": "Significance",
    "_components.summary": "Summary",
    "_components.weightvectors": "MultipleWeightvectors OneWeightvector WeightvectorSummary",
    "_inputs.controls": "AlgorithmControl Controls EntropyControl SpectrumControl",
    "_inputs.labels": "Labels",
    "_inputs.recording": "Recording",
    "_inputs.rows": "Piece Rows",
    "_spectra.segments": "Factors Packed SegmentSums",
    "_spectra.spectrum": "Spectrum",
    "_spectra.sums": "WelchStream WelchSums",
}
_TUPLES = ("Piece", "Factors")
_KIND_OF = {"Model": "model", "Recording": "panel", "WelchStream": "stream"}


def _fit(old: Any) -> State:
    model = replace(old._model, time_step=old._series.labels.time_step)
    return {"model": model, "series": old._series, "scores": old._scores}


def _model(old: Any) -> State:
    return {
        "whitener": picked(old.whitener, "center scale matrix inverse collinear"),
        "components": picked(old.components, "directions omega h iterations converged seen"),
        "labels": picked(old.labels, "count given pandas"),
        "controls": picked(old.controls, "spectrum entropy algorithm"),
        **picked(old, "omega_orig n_obs"),
    }


def _recording(old: Any) -> State:
    return {
        "trials": old.rows.trials,
        "stretches": stretches(old.rows.pieces),
        "labels": picked(old.labels, "count given pandas"),
        **picked(old, "indexes layout omit"),
    }


def _run(old: Any) -> State:
    keys = {"_score": "score", "_power": "best_f", "_power_univ": "best_f_univ", "_names": "names"}
    return {keys.get(name, name): value for name, value in vars(old).items()}


def _significance(old: Any) -> State:
    kept = "n_forecastable omega p_values noise_omega alpha center loadings noise_loadings"
    return picked(old, kept) | {"series": old._series}


def _summary(old: Any) -> State:
    kept = picked(old, "p_value p_value_orig omega omega_univ omega_orig selected lag alpha")
    cautions = list(map(str, cautions_of(old._model)))
    return kept | {"names": old._model.labels.names, "cautions": cautions}


# The state in today's format, where it is not simply the old attributes.
_STATE_OF: dict[str, Callable[[Any], State]] = {
    "ForecaFit": _fit,
    "MultipleWeightvectors": _fit,
    "Model": _model,
    "Recording": _recording,
    "WelchStream": KINDS["stream"].state_of,
    "Run": _run,
    "Significance": _significance,
    "Summary": _summary,
}


def _become_todays(old: Any, attributes: State) -> None:
    """Pickle has already handed out this object, so it must change in place."""
    name = type(old).__name__
    vars(old).update(attributes)
    new = KINDS[_KIND_OF.get(name, name)].restore(_STATE_OF.get(name, vars)(old))
    old.__dict__ = vars(new)
    old.__class__ = type(new)


def _stand_in(name: str) -> type:
    if name in _TUPLES:
        return type(name, (tuple,), {"__new__": lambda _, *items: items})
    is_result = _KIND_OF.get(name, name) in KINDS
    return type(name, (), {"__setstate__": _become_todays} if is_result else {})


def install() -> None:
    """Pickle imports `foreca` before any module in it, and then finds these in `sys.modules`."""
    for path, names in CLASSES.items():
        module = sys.modules.setdefault(f"foreca.{path}", ModuleType(f"foreca.{path}"))
        for name in names.split():
            if not hasattr(module, name):
                setattr(module, name, _stand_in(name))
