"""Each stored class as a dict of numbers, strings, arrays, labels and other stored classes.

The keys are the format, and stay as they are when a field is renamed or moved.
"""

from collections.abc import Callable, Iterable
from dataclasses import fields
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from .._analyses.bootstrap import Bootstrap
from .._analyses.holdout import Holdout
from .._analyses.rolling import Rolling
from .._analyses.screen import Screen
from .._analyses.sfa import SlowFeatures, SlowFeatureSummary
from .._analyses.significance import Significance
from .._data.grid import Grid
from .._data.labels import Labels
from .._data.moments import Moments
from .._data.panel import Panel
from .._data.readers.tables import is_lazy
from .._data.rows import Piece, Rows
from .._data.times.axis import TimeAxis
from .._data.times.indexes import times_from_index
from .._fit.model import Model
from .._fit.rank import RankCurve
from .._fit.result import ForecaFit
from .._fit.summary import Summary
from .._forecast.result import Forecast
from .._measures.carriers import Carriers
from .._measures.periods import MainPeriods
from .._optional import is_instance_of
from .._options.controls import AlgorithmControl, Controls, EntropyControl, SpectrumControl
from .._preprocess.imputer import Imputer
from .._preprocess.whitener import Whitener
from .._r.em_steps import MStep
from .._r.matrices import MatrixRoot
from .._r.runs import Run
from .._r.weightvectors import MultipleWeightvectors, OneWeightvector, WeightvectorSummary
from .._r.whiten import Whitened
from .._search.extraction import Components
from .._spectra.result import Spectrum
from .._spectra.segment_sums import Factors, Packed, SegmentSums
from .._spectra.stream import WelchStream
from .._spectra.welch_sums import WelchSums
from .dask_arrays import dask_state

State = dict[str, Any]


class Kind(NamedTuple):
    cls: type
    state_of: Callable[[Any], State]
    restore: Callable[[State], Any]


def picked(source: Any, names: str) -> State:
    return {name: getattr(source, name) for name in names.split()}


def _plain(value: Any) -> Any:
    """A pandas object as its array and its labels, which pickle more stably than its insides."""
    if is_instance_of(value, "pandas", "Series", "DataFrame"):
        return {"values": value.to_numpy(), "axes": list(value.axes)}
    return value


def _labelled(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    import pandas as pd

    return (pd.Series if len(value["axes"]) == 1 else pd.DataFrame)(value["values"], *value["axes"])


def _by_fields(cls: Any) -> Kind:
    """For a public dataclass. The keys are the names of its fields, without an underscore."""
    names = {field.name.lstrip("_"): field.name for field in fields(cls)}
    return Kind(
        cls,
        lambda result: {key: _plain(getattr(result, name)) for key, name in names.items()},
        lambda state: cls(**{names[key]: _labelled(value) for key, value in state.items()}),
    )


def _fit_kind(cls: Any) -> Kind:
    def state_of(fit: Any) -> State:
        scores = None if fit._scores.lazy else fit._scores
        state = {
            "model": fit._model,
            "series": fit._series,
            "scores": scores,
            "levels": fit._levels,
        }
        if not fit._series.has_rows:  # what it can no longer find from its rows
            state["carriers"] = tuple(fit._carriers)
        return state | {"shown": vars(fit).get("_shown")}

    def restore(state: State) -> Any:
        model, series = state["model"], state["series"]
        fit = cls(model, series, state["scores"] or model.scores(series), state.get("levels"))
        if state.get("carriers"):
            vars(fit)["_carriers"] = Carriers(*state["carriers"])
        if state.get("shown"):
            vars(fit)["_shown"] = state["shown"]
        return fit

    return Kind(cls, state_of, restore)


def _labels_state(labels: Labels) -> State:
    grid = labels.grid and picked(labels.grid, "time trial dims shape coords units cells")
    return picked(labels, "count given pandas empty weights prepare") | {"grid": grid}


def _labels(grid: State | None = None, **state: Any) -> Labels:
    return Labels(**state, grid=Grid(**grid) if grid else None)


def _model_state(model: Model) -> State:
    return {
        "whitener": picked(model.whitener, "center scale matrix inverse collinear truncated"),
        "components": picked(model.components, "directions omega h iterations converged seen"),
        "labels": _labels_state(model.labels),
        "controls": picked(model.controls, "spectrum entropy algorithm"),
        **picked(model, "omega_orig n_obs rank_asked rank_curve time_step n_filled notes"),
        "filler": model.filler and picked(model.filler, "center scale precision weights noise"),
        "cycles": model.cycles and picked(model.cycles, "periods trending spiky"),
    }


def _restored_model(state: State) -> Model:
    parts: dict[str, Any] = {
        "whitener": Whitener,
        "components": Components,
        "labels": _labels,
        "controls": Controls,
    }
    parts |= {
        key: cls for key, cls in (("cycles", MainPeriods), ("filler", Imputer)) if state.get(key)
    }
    return Model(**state | {key: cls(**state[key]) for key, cls in parts.items()})


def _panel_state(panel: Panel) -> State:
    return {
        "trials": [dask_state(t) if is_lazy(t) else np.asarray(t) for t in panel.rows.trials],
        "stretches": stretches(panel.rows.pieces),
        "labels": _labels_state(panel.labels),
        **picked(panel.labels, "indexes layout"),
        "nan_policy": panel.nan_policy,
        "times": [  # those that no index gives
            picked(times, "values local zone in_days") if times and index is None else None
            for times, index in zip(panel.labels.times, panel.labels.indexes, strict=True)
        ],
    }


def stretches(pieces: Iterable[Any]) -> Any:
    """(count, 3): the trial, the first row and the end of each gap-free stretch."""
    return np.array([piece[:3] for piece in pieces], np.int64).reshape(-1, 3)


def _restored_panel(state: State) -> Panel:
    rows = Rows(state["trials"], [Piece.whole(*stretch) for stretch in state["stretches"].tolist()])
    times = [
        TimeAxis(**stored) if stored else times_from_index(index)
        for index, stored in zip_longest(state["indexes"], state.get("times", ()))
    ]
    labels = _labels(
        **state["labels"], layout=state["layout"], indexes=state["indexes"], times=times
    )
    return Panel(rows, labels, state.get("nan_policy") or ("omit" if state["omit"] else "raise"))


def _stream_state(stream: WelchStream) -> State:
    segments, moments = stream.done.segments, stream.done.moments
    return {
        "nperseg": segments.nperseg,
        "factors": [tuple(part) for part in segments.factors],
        "packed": segments.packed and picked(segments.packed, "level count cosines data"),
        "moments": moments and picked(moments, "count shift residue scatter reach"),
        **picked(stream, "waiting n_rows origin"),
    }


def _restored_stream(state: State) -> WelchStream:
    factors, waiting = tuple(Factors(*part) for part in state["factors"]), state["waiting"]
    segments = SegmentSums(state["nperseg"], factors, state["packed"] and Packed(**state["packed"]))
    done = WelchSums(segments, state["moments"] and Moments(**state["moments"]))
    return WelchStream(done, waiting, sum(map(len, waiting)), state["n_rows"], state["origin"])


_DATACLASSES = (
    *(AlgorithmControl, EntropyControl, SpectrumControl, MatrixRoot, Spectrum, Whitened),
    *(MStep, Run, OneWeightvector, WeightvectorSummary, Significance, SlowFeatures, Summary),
    *(Bootstrap, Forecast, Holdout, RankCurve, Rolling, Screen, SlowFeatureSummary),
)
KINDS = {
    **{cls.__name__: _by_fields(cls) for cls in _DATACLASSES},
    **{cls.__name__: _fit_kind(cls) for cls in (ForecaFit, MultipleWeightvectors)},
    "model": Kind(Model, _model_state, _restored_model),
    "panel": Kind(Panel, _panel_state, _restored_panel),
    "stream": Kind(WelchStream, _stream_state, _restored_stream),
}
