"""The state of each stored class: a dict of numbers, strings, arrays, labels and stored classes.

The keys in this file are the format. They stay as they are when an attribute is renamed or moved.
The steps of the preprocessing have their keys beside their code, in `store` and `restore`.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from .._analyses.bootstrap import Bootstrap
from .._analyses.holdout import Holdout
from .._analyses.rolling import Rolling
from .._analyses.screen import Screen
from .._analyses.sfa import SlowFeatures, SlowFeatureSummary
from .._analyses.significance import Significance
from .._analyze.result import Analysis
from .._cycles.result import Cycles
from .._data.declaration import Declaration
from .._data.form import Form
from .._data.grid import Grid
from .._data.labels import Labels
from .._data.moments import Moments
from .._data.panel import Panel
from .._data.readers.tables import is_lazy
from .._data.rows import Piece, Rows
from .._data.sensors import Sensors
from .._data.times.axis import TimeAxis
from .._data.times.indexes import times_from_index
from .._data.timeseries import TimeSeries
from .._fit.components import FittedComponents, RowFacts
from .._fit.model import Model
from .._fit.rank import RankCurve
from .._fit.result import ForecaFit
from .._fit.summary import Summary
from .._forecast.result import Forecast, ForecastTables, wrap_forecast
from .._measures.carriers import Carriers
from .._measures.periods import MainPeriods
from .._options.controls import AlgorithmControl, Controls, EntropyControl, SpectrumControl
from .._preprocess.preprocessor import Preprocessor
from .._r.em_steps import MStep
from .._r.matrices import MatrixRoot
from .._r.runs import Run
from .._r.weightvectors import MultipleWeightvectors, OneWeightvector, WeightvectorSummary
from .._r.whiten import Whitened
from .._search.results import Components
from .._spectra.result import Spectrum
from .._spectra.segment_sums import Factors, Packed, SegmentSums
from .._spectra.stream import WelchStream
from .._spectra.welch_sums import WelchSums
from .._types import NanPolicy
from .dask_arrays import get_dask_state
from .schema import Schema, State, decode_pandas, encode_pandas


class Kind(NamedTuple):
    """A class that is stored under a name of its own."""

    cls: Any
    get_state: Callable[[Any], State]
    restore: Callable[[State], Any]


# fmt: off
_OF_FORECAST = {
    "season_names": "_season_names", "narrower_levels": "_narrower_levels",
    "narrower_bounds": "_narrower_bounds",
}
PUBLIC_SCHEMAS = {
    "AlgorithmControl": Schema(AlgorithmControl, "type", "max_iter", "num_starts", "tol"),
    "EntropyControl": Schema(
        EntropyControl, "method", "prior_weight", "prior_probs", "threshold", "base"
    ),
    "SpectrumControl": Schema(
        SpectrumControl, "method", "smoothing", "kernel", "taper", "spans", "blocksize", "overlap",
        "n_taper", "nperseg", "fs", "band",
    ),
    "MatrixRoot": Schema(MatrixRoot, "values", "vectors", "sqrt", "sqrt_inverse"),
    "Spectrum": Schema(Spectrum, "values", "frequencies", "names", step="_step"),
    "Whitened": Schema(Whitened, "center", "scale", "values", "whitening", "dewhitening", "u"),
    "MStep": Schema(MStep, "matrix", "vector", "value"),
    "Run": Schema(
        Run, "weightvector", "omega", "h", "iterations", "converged", "weightvector_trace",
        "h_trace", "omega_trace", "h_trace_univ", "omega_trace_univ", "score", "best_f",
        "best_f_univ", "names",
    ),
    "OneWeightvector": Schema(
        OneWeightvector, "weightvector", "omega", "omega_univ", "omega_init", "h", "iterations",
        "converged", "best_attempt", "score", "omega_trace", "best_f", "best_f_univ", "estimate",
        "all_optima", "spectrum_control", "entropy_control", "algorithm_control",
    ),
    "WeightvectorSummary": Schema(
        WeightvectorSummary, "omega", "p_value", "selected", "weightvector", "lag", "alpha"
    ),
    "Significance": Schema(
        Significance, "n_forecastable", "omega", "p_values", "noise_omega", "alpha", "center",
        "loadings", "noise_loadings", "rank_curve", series="_series", spectrum="_spectrum",
    ),
    "Analysis": Schema(
        Analysis, "significance", "fit", "holdout", "cycles", "notes", choices="_choices",
        notes_for_command="_notes_for_command",
    ),
    "Cycles": Schema(
        Cycles, "alpha", "rank", "n_surrogates", "is_complete", frequencies="_frequencies",
        extents="_extents", p_values="_p_values", bands="_bands", fundamentals="_fundamentals",
        n_directions="_n_directions", shares="_shares", phases="_phases", amplitudes="_amplitudes",
        evidence="_evidence", searched="_searched", levels="_levels", spectrum="_spectrum",
        series_weights="_series_weights", prepare="_prepare", steady_series="_steady_series",
        seed="_seed", n_jobs="_n_jobs",
    ),
    "SlowFeatures": Schema(SlowFeatures, "sdev", "center", "scale", "n_obs", "loadings", "scores"),
    "SlowFeatureSummary": Schema(SlowFeatureSummary, "sdev", "proportion", "cumulative"),
    "Summary": Schema(
        Summary, "p_value", "p_value_orig", "omega", "omega_univ", "omega_orig", "selected", "lag",
        "alpha", names="_series_names", cautions="_cautions",
    ),
    "Bootstrap": Schema(
        Bootstrap, "fit", "correlations_se", "patterns_se", "stability", "n_resamples",
        "block_length",
    ),
    "Forecast": Schema(
        Forecast, "mean", "lower", "upper", "scores", "level", "recent", "names", "seasons",
        **_OF_FORECAST,
    ),
    "Holdout": Schema(
        Holdout, "r2", "r2_pca", "r2_sfa", "r2_series", "best_series", "loadings", "rank",
        "rank_sfa", "rank_curve", "n_train", "n_test", "omega_train", "omega_test", "omega_noise",
        trending="_is_trending",
    ),
    "RankCurve": Schema(RankCurve, "ranks", "r2", "standard_error", "rank", "nperseg"),
    "Rolling": Schema(
        Rolling, "omega", "similarity", "scores", "loadings", "correlations", "center", "ranks",
        "last_rows", "notes", "names", "window", "step", "spectrum_control",
        weakest="_least_similar_at", time_step="_time_step",
    ),
    "Screen": Schema(
        Screen, "names", "n_obs", "forecastability", "p_value", "period", "trending", "reason",
        "kind", "relative_error", durations="_durations", lacks_zeros="_lacks_zeros",
    ),
}

# The parts of a model, a panel and a stream.
_CONTROLS = Schema(Controls, spectrum="spectrum", entropy="entropy", algorithm="algorithm")
_COMPONENTS = Schema(
    Components, directions="directions", omega="omega", h="h", iterations="iterations",
    converged="converged", seen="visible_share",
)
_MAIN_PERIODS = Schema(MainPeriods, periods="periods", trending="trending", spiky="spiky")
_GRID = Schema(
    Grid, time="time", trial="trial", dims="dims", shape="shape", coords="coords", units="units",
    cells="cells", order="order", variables="variables", stacked="stacked",
    time_coordinate="time_coordinate",
)
_SENSORS = Schema(
    Sensors, fs="fs", names="names", kinds="kinds", locations="locations", coil_types="coil_types",
    first_sample="first_sample",
)
_DECLARATION = Schema(
    Declaration, "time", "time_format", "id", "value", "trials", "aggregate", "absent", "axes",
    "names", "fs",
)
_FORM = Schema(
    Form, container="container", time_column="time_column", index_levels="index_levels",
    trial_keys="trial_keys", of_components="of_components",
)
_TIME_AXIS = Schema(TimeAxis, values="values", local="local", zone="zone", in_days="in_days")
_MOMENTS = Schema(
    Moments, count="count", shift="shift", residue="residue", scatter="scatter", reach="reach"
)
_PACKED = Schema(Packed, level="level", count="count", cosines="cosines", data="data")
# fmt: on


def _public_kind(schema: Schema) -> Kind:
    """Return the kind of a public dataclass, whose attributes may be pandas objects."""

    def get_state(result: Any) -> State:
        state = schema.get_state(result) or {}
        return {key: encode_pandas(value) for key, value in state.items()}

    def restore(state: State) -> Any:
        return schema.restore({key: decode_pandas(value) for key, value in state.items()})

    return Kind(schema.cls, get_state, restore)


def _fit_kind(cls: type[FittedComponents]) -> Kind:
    """Return the kind of a fit, with what it has found from its rows and cannot find again."""

    def get_state(fit: FittedComponents) -> State:
        row_facts = vars(fit).get("_row_facts")  # only if it is known already
        state = {
            "model": fit._model,
            "series": fit._series,
            "scores": None if fit._scores.lazy else fit._scores,
            "levels": fit._levels,
            "shown": None if row_facts is None else (row_facts.shows_carriers, row_facts.n_omitted),
        }
        if not fit._series.has_rows:
            state["carriers"] = (fit._carriers.shares, fit._carriers.phases)
        return state

    def restore(state: State) -> FittedComponents:
        model = state["model"]
        series = state["series"]
        scores = model.transform(series) if state["scores"] is None else state["scores"]
        fit = cls(model, series, scores, state.get("levels"))
        # These fill its cached properties.
        if state.get("carriers"):
            shares, phases = state["carriers"]
            vars(fit)["_carriers"] = Carriers(shares=shares, phases=phases)
        if state.get("shown"):
            shows_carriers, n_omitted = state["shown"]
            vars(fit)["_row_facts"] = RowFacts(shows_carriers=shows_carriers, n_omitted=n_omitted)
        return fit

    return Kind(cls, get_state, restore)


def _forecast_kind(plain: Kind) -> Kind:
    """Return the kind of a forecast, which is stored without other libraries' containers."""

    others = {"level": "level", "seasons": "seasons", **_OF_FORECAST}  # beside the tables

    def get_state(forecast: Forecast) -> State:
        if forecast._tables is None:
            return plain.get_state(forecast)
        tables = forecast._tables
        return {
            "tables": (tables.mean, tables.lower, tables.upper, tables.scores, tables.recent),
            **{key: getattr(forecast, name) for key, name in others.items()},
        }

    def restore(state: State) -> Any:
        if "tables" not in state:
            return plain.restore(state)
        mean, lower, upper, scores, recent = state["tables"]
        values = {name: state[key] for key, name in others.items()}
        return wrap_forecast(ForecastTables(mean, lower, upper, scores, recent), **values)

    return Kind(Forecast, get_state, restore)


def _get_time_series_state(series: TimeSeries) -> State:
    """Return the state of wrapped data: what was understood of them, and not the user's object."""
    return {"panel": series._panel, "gaps_are_marked": series._panel.gaps_are_marked}


def _restore_time_series(state: State) -> TimeSeries:
    """Return the wrapped data of a state."""
    return TimeSeries._from_panel(replace(state["panel"], gaps_are_marked=state["gaps_are_marked"]))


def _get_labels_state(labels: Labels) -> State:
    """Return the labels of the series. A panel stores those of its rows beside them."""
    form = labels.form
    return {
        "count": labels.count,
        "given": labels.columns,
        "pandas": labels.pandas,
        "empty": labels.empty,
        "grid": _GRID.get_state(labels.grid),
        "sensors": _SENSORS.get_state(labels.sensors),
        "form": _FORM.get_state(form),
        "declaration": None if form is None else _DECLARATION.get_state(form.declaration),
    }


def _restore_labels(state: State, **of_rows: Any) -> Labels:
    """Return the labels of the series, together with any of their rows."""
    return Labels(
        count=state["count"],
        columns=state["given"],
        pandas=state["pandas"],
        empty=state.get("empty", ()),
        grid=_GRID.restore(state.get("grid")),
        sensors=_SENSORS.restore(state.get("sensors")),
        form=_FORM.restore(
            state.get("form"), declaration=_DECLARATION.restore(state.get("declaration"))
        ),
        **of_rows,
    )


def _get_model_state(model: Model) -> State:
    """Return the state of a model, to which each step of its preprocessing adds its own keys."""
    state = {
        "components": _COMPONENTS.get_state(model.components),
        "labels": _get_labels_state(model.labels),
        "controls": _CONTROLS.get_state(model.controls),
        "omega_orig": model.omega_orig,
        "n_obs": model.n_obs,
        "rank_curve": model.rank_curve,
        "time_step": model.time_step,
        "cycles": _MAIN_PERIODS.get_state(model.main_periods),
        "no_frequency": model.no_frequency,
        "notes": model.notes,
        "layout_flags": model.layout_flags,
    }
    model.preprocessor.store(state)
    return state


def _restore_model(state: State) -> Model:
    """Return the model of a state. Those of formats 1 and 2 lack the later keys."""
    return Model(
        preprocessor=Preprocessor.restore(state),
        components=_COMPONENTS.restore(state["components"]),
        omega_orig=state["omega_orig"],
        n_obs=state["n_obs"],
        labels=_restore_labels(state["labels"]),
        controls=_CONTROLS.restore(state["controls"]),
        rank_curve=state.get("rank_curve"),
        time_step=state.get("time_step"),
        main_periods=_MAIN_PERIODS.restore(state.get("cycles")),
        no_frequency=state.get("no_frequency", 0.0),
        notes=state.get("notes", ()),
        layout_flags=state.get("layout_flags", ()),
    )


def _get_panel_state(panel: Panel) -> State:
    """Return the state of a panel. Times are stored, unless they were guessed from an index."""
    labels = panel.labels
    stretches = [(piece.trial, piece.start, piece.stop) for piece in panel.rows.pieces]
    return {
        "trials": [
            get_dask_state(trial) if is_lazy(trial) else np.asarray(trial)
            for trial in panel.rows.trials
        ],
        "stretches": np.array(stretches, np.int64).reshape(-1, 3),
        "labels": _get_labels_state(labels) | {"prepare": panel.differenced},
        "indexes": labels.indexes,
        "layout": labels.layout,
        "nan_policy": panel.nan_policy,
        "times": [
            _TIME_AXIS.get_state(times) if index is None or labels.form else None
            for times, index in zip(labels.times, labels.indexes, strict=True)
        ],
    }


def _restore_panel(state: State) -> Panel:
    """Return the panel of a state."""
    pieces = [Piece.whole(*stretch) for stretch in state["stretches"].tolist()]
    is_declared = state["labels"].get("form") is not None
    times = [
        _TIME_AXIS.restore(stored) if stored or is_declared else times_from_index(index)
        for index, stored in zip_longest(state["indexes"], state.get("times", ()))
    ]
    labels = _restore_labels(
        state["labels"], layout=state["layout"], indexes=state["indexes"], times=times
    )
    nan_policy: NanPolicy
    if "nan_policy" in state:
        nan_policy = state["nan_policy"]
    else:  # formats 1 and 2 had only these two
        nan_policy = "omit" if state["omit"] else "raise"
    rows = Rows(state["trials"], pieces)
    return Panel(rows, labels, nan_policy, differenced=state["labels"].get("prepare"))


def _get_stream_state(stream: WelchStream) -> State:
    """Return the sums of a stream, and the rows that wait to be added to them."""
    segments = stream.done.segments
    return {
        "nperseg": segments.nperseg,
        "factors": [(part.level, part.data) for part in segments.factors],
        "packed": _PACKED.get_state(segments.packed),
        "moments": _MOMENTS.get_state(stream.done.moments),
        "waiting": stream.waiting,
        "n_rows": stream.n_rows,
        "origin": stream.origin,
    }


def _restore_stream(state: State) -> WelchStream:
    """Return the stream of a state."""
    factors = tuple(Factors(level=level, data=data) for level, data in state["factors"])
    segments = SegmentSums(state["nperseg"], factors, _PACKED.restore(state["packed"]))
    return WelchStream(
        done=WelchSums(segments, _MOMENTS.restore(state["moments"])),
        waiting=state["waiting"],
        n_waiting=sum(map(len, state["waiting"])),
        n_rows=state["n_rows"],
        origin=state["origin"],
    )


KINDS = {
    **{name: _public_kind(schema) for name, schema in PUBLIC_SCHEMAS.items()},
    "Forecast": _forecast_kind(_public_kind(PUBLIC_SCHEMAS["Forecast"])),
    "TimeSeries": Kind(TimeSeries, _get_time_series_state, _restore_time_series),
    "ForecaFit": _fit_kind(ForecaFit),
    "MultipleWeightvectors": _fit_kind(MultipleWeightvectors),
    "model": Kind(Model, _get_model_state, _restore_model),
    "panel": Kind(Panel, _get_panel_state, _restore_panel),
    "stream": Kind(WelchStream, _get_stream_state, _restore_stream),
}
