"""Make a control from what users give: a control, a dict with R's keys or ours, or a name."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any, TypeVar, cast

from .._data.readers.recordings import is_recording
from .._data.timeseries import TimeSeries
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option
from .._types import Data, SpectrumMethod
from .controls import (
    DEFAULT_METHOD,
    AlgorithmControl,
    EntropyControl,
    SpectrumControl,
    SpectrumLike,
    implied_method,
)
from .unknown_keywords import argument_name, unknown_key_error, unknown_keyword_error

Control = TypeVar("Control", SpectrumControl, EntropyControl, AlgorithmControl)


def read_control(kind: type[Control], given: object) -> Control:
    """Return the control that a user gave as itself, a dict, the name of a method, or None."""
    if isinstance(given, kind):
        return given
    if given is None or type(given) is str:
        control: Control = _named_control(cast(type, kind), given)
        return control
    return kind(**_read_settings(kind, given))


def read_spectrum_control(
    function: Callable[..., object],
    given: SpectrumLike,
    keywords: Mapping[str, Any],
    *,
    data: Data = None,
    default_method: SpectrumMethod = "mvspec",
    accepts_band: bool = False,
) -> tuple[SpectrumControl, bool]:
    """Combine a function's `spectrum_control` with its keywords, which take precedence.

    If no method is named, it is the one that a setting implies; or else Welch's for a band or a
    recording; or else `default_method`. A recording or a `TimeSeries` in `data` also brings
    its `fs`.

    Returns the control, and whether its method is merely that default.
    """
    overrides = _read_keywords(function, keywords)
    rate, is_of_recording = _find_sampling_rate(data)
    if not overrides and rate is None and (given is None or type(given) is str):
        # The commonest calls. A small fit would spend a tenth of its time on what follows.
        name = default_method if given is None else given
        return _named_control(SpectrumControl, name), given is None

    settings = _read_settings(SpectrumControl, given) | overrides
    if rate is not None and settings.get("fs") is None:
        settings["fs"] = rate

    is_default = False
    if settings.get("method", DEFAULT_METHOD) is DEFAULT_METHOD:
        method = implied_method(settings)
        if method is None and (is_of_recording or settings.get("band") is not None):
            method = "welch"
        is_default = method is None
        settings["method"] = method or default_method

    control = SpectrumControl(**settings)
    if control.band and not accepts_band:
        takers = "foreca, ForeCA, the analyses that test or repeat a fit, and omega of series"
        message = describe_option("band", f"is only for {takers}")
        raise Diagnostic(Code.INCOMPATIBLE_OPTIONS, message, ["Leave it out here"]).as_error()
    return control, is_default


def switch_to_welch(control: SpectrumControl) -> SpectrumControl:
    """Return the control with Welch's estimator, for data that are not in one piece."""
    return replace(control, method="welch")


@cache
def _named_control(kind: type, name: str | None) -> Any:
    """Return the control with this method or type, and all its other settings at their defaults."""
    return kind() if name is None else kind(name)


def _read_settings(kind: type, given: object) -> dict[str, Any]:
    """Return the settings that a user gave for a control, under the names of its fields."""
    if given is None:
        return {}
    if isinstance(given, kind):
        return dict(vars(given))
    if isinstance(given, str):
        return {fields(kind)[0].name: given}
    if not isinstance(given, Mapping):
        raise TypeError(
            f"{argument_name(kind)} must be a {kind.__name__}, a dict or a name, not {given!r}"
        )
    return _normalize_keys(kind, given, lambda key: unknown_key_error(kind, key))


def _read_keywords(function: Callable[..., object], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of the spectrum among a function's keywords."""
    # `fs` and `band` are in the signatures, where None means that they were not given.
    given = {
        key: value
        for key, value in keywords.items()
        if value is not None or key not in ("fs", "band")
    }
    if not given:
        return given
    return _normalize_keys(SpectrumControl, given, lambda key: unknown_keyword_error(function, key))


def _normalize_keys(
    kind: type, given: Mapping[str, Any], make_error: Callable[[str], Exception]
) -> dict[str, Any]:
    """Replace R's dots by underscores, and refuse a key that the control does not have."""
    valid_names = [field.name for field in fields(kind)]
    settings = {}
    for key, value in given.items():
        name = str(key).replace(".", "_")
        if name == "demean" and kind is SpectrumControl:  # as in R, series are centred either way
            continue
        if name not in valid_names:
            raise make_error(str(key))
        if name in settings:
            raise ValueError(f"{argument_name(kind)} gives {name} twice")
        settings[name] = value
    return settings


def _find_sampling_rate(data: Data) -> tuple[float | None, bool]:
    """Return the rate that comes with the data, if any, and whether they are an MNE recording."""
    if isinstance(data, TimeSeries):
        return data.fs, data._panel.labels.sensors is not None
    if isinstance(data, (list, tuple)) and len(data):
        return _find_sampling_rate(data[0])
    if hasattr(data, "info") and is_recording(data):
        return float(data.info["sfreq"]), True
    return None, False
