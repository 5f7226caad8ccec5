"""The errors for a keyword or a key that does not exist, with a guess at what was meant."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import fields

from .controls import AlgorithmControl, EntropyControl, SpectrumControl

_CONTROLS = (EntropyControl, AlgorithmControl, SpectrumControl)
_MIN_SIMILARITY = 0.75  # of a misspelt name to the right one, by difflib's ratio

# Keywords that only some of our functions have.
_COMMON_KEYWORDS = (
    "n_comp",
    "n_jobs",
    "n_surrogates",
    "nan_policy",
    "prepare",
    "random_state",
    "rank",
    "series_weights",
    "test_share",
)
# Keywords of scikit-learn and the like, and ours for the same thing.
_SYNONYMS = {
    "n_components": "n_comp",
    "spectrum": "spectrum_control",
    "algorithm": "algorithm_control",
    "seed": "random_state",
}
# Keywords of R's and SciPy's estimators that have no counterpart here.
_UNSUPPORTED = {
    "detrend": "use scipy.signal.detrend(x, axis=0) on the series first",
    "pad": "append zeros to the centred series first",
    "fast": "leave it out: no zeros are added for the FFT",
    "noverlap": "leave it out: Welch's segments overlap by half",
}
_DOES_NOT_APPLY = "it does not apply here"


def argument_name(kind: type) -> str:
    """Return the keyword that takes a control of this class, such as "spectrum_control"."""
    return kind.__name__.replace("Control", "_control").lower()


def unknown_keyword_error(function: Callable[..., object], keyword: str) -> ValueError:
    """Return the error for a keyword that is neither the function's own nor one of the spectrum."""
    parameters = inspect.signature(function).parameters.values()
    own = [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    keys = _keys_of(SpectrumControl)
    advice = _guess_advice(keyword, [*own, *keys])
    cause = f"unknown keyword {keyword!r}: {advice}" if advice else f"unknown keyword {keyword!r}"
    return ValueError(
        f"{cause}. {function.__name__} takes {', '.join(own)}. "
        f"For the spectrum, the valid keys are {', '.join(keys)}"
    )


def unknown_key_error(kind: type, key: str) -> ValueError:
    """Return the error for a key that a control of this class does not have."""
    keys = _keys_of(kind)
    elsewhere = [*_COMMON_KEYWORDS, *map(argument_name, _CONTROLS)]
    advice = _guess_advice(key, keys, elsewhere)
    cause = f"unknown {argument_name(kind)} key {key!r}"
    if advice:
        cause += f": {advice}"
    return ValueError(f"{cause}; the valid keys are {', '.join(keys)}")


def _keys_of(kind: type) -> list[str]:
    """Return the names of a control's settings."""
    return [field.name for field in fields(kind)]


def _guess_advice(name: str, valid: Sequence[str], keywords: Sequence[str] = ()) -> str:
    """Say what to write in place of an unknown name, or return "" if nothing is like it.

    `valid` holds the names that would do in its place, and `keywords` those that belong beside the
    control that it is in.
    """
    from difflib import get_close_matches

    available = {keyword: f"use the keyword {keyword}" for keyword in keywords}
    available |= {key: f"use {key}" for key in valid}

    advice = dict.fromkeys(_COMMON_KEYWORDS, _DOES_NOT_APPLY)
    for kind in _CONTROLS:
        argument = argument_name(kind)
        advice[argument] = _DOES_NOT_APPLY
        for key in _keys_of(kind):
            in_control = f"use {argument}={{{key!r}: ...}}"
            advice[key] = in_control if argument in available else _DOES_NOT_APPLY
    for synonym, ours in _SYNONYMS.items():
        advice[synonym] = available.get(ours, _DOES_NOT_APPLY)
    advice |= _UNSUPPORTED | available

    nearest = get_close_matches(name.lower().replace(".", "_"), advice, 1, _MIN_SIMILARITY)
    return advice[nearest[0]] if nearest else ""
