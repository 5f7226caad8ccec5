"""The three controls: how to estimate a spectrum, measure its entropy, and search."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._arguments import (
    MAX_COUNT,
    MAX_REPEATS,
    check_base,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_probabilities,
    check_vector,
)
from .._data.readers.recordings import is_recording
from .._messages import Message, about
from .._types import Data
from .band import Band, check_band

PERIODOGRAMS = ("mvspec", "pgram", "direct")
METHODS = (*PERIODOGRAMS, "wosa", "multitaper", "welch", "ar", "pspectrum")
_OPTION_OF = {
    "taper": PERIODOGRAMS,
    "spans": PERIODOGRAMS,
    "nperseg": ("welch",),
    "blocksize": ("wosa",),
    "overlap": ("wosa",),
    "n_taper": ("multitaper",),
}
_KEYWORDS = ("n_comp", "n_jobs", "n_surrogates", "nan_policy", "rank", "random_state", "test_share")
# Keywords of other interfaces, and what stands for each here.
_ELSEWHERE = {
    "n_components": "use n_comp",
    "spectrum": "use spectrum_control",
    "algorithm": "use algorithm_control",
    "seed": "use random_state",
    "detrend": "use scipy.signal.detrend(x, axis=0) on the series first",
    "pad": "append zeros to the centred series first",
    "fast": "leave it out: no zeros are added for the FFT",
    "noverlap": "leave it out: Welch's segments overlap by half",
}


class _Keyed:
    """A control also reads like R's list: ``control["max.iter"]``, or ``{**control}``."""

    def keys(self) -> list[str]:
        """The names of the settings."""
        return list(vars(self))

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, key: str) -> Any:
        if (name := str(key).replace(".", "_")) not in self.keys():
            raise KeyError(f"{key!r}; the valid keys are {', '.join(self)}")
        return getattr(self, name)


@dataclass(frozen=True)
class SpectrumControl(_Keyed):
    """How to estimate a spectrum.

    Parameters
    ----------
    method : str
        ``"mvspec"``, ``"pgram"`` and ``"direct"`` are the raw periodogram. The others are
        ``"wosa"``, ``"multitaper"``, ``"welch"``, ``"pspectrum"`` and, for one series, ``"ar"``.
    smoothing : bool
        Replace the estimate by a penalised spline in frequency.
    kernel : callable, optional
        A non-negative weight as a function of angular frequency, from 0 to pi.
    taper : float
        Periodogram: the share of the series, at each end, under a split cosine bell.
    spans : int or sequence of int, optional
        Periodogram: widths of moving averages over frequency, applied in turn.
    blocksize, overlap : optional
        WOSA: rows in a block (a quarter of the series) and the share that blocks overlap (0.5).
    n_taper : int, optional
        Multitaper: the number of sine tapers (5).
    nperseg : int, optional
        Welch: rows in a segment (about 3 sqrt(T), at most T / 2 and 4096). A band has a default
        of its own, which gives it 12 to 64 frequencies.
    fs : float, optional
        The sampling rate: rows per unit of time, such as 128 for 128 Hz.

        .. versionadded:: 0.3.0
    band : (low, high), optional
        Use only these frequencies, in the unit of `fs` or per row; see `foreca`.

        .. versionadded:: 0.3.0

    References
    ----------
    Welch, P. D. (1967). The use of fast Fourier transform for the estimation of power spectra.
    IEEE Transactions on Audio and Electroacoustics 15, 70-73.

    Riedel, K. S. and Sidorenko, A. (1995). Minimum bias multiple taper spectral estimation.
    IEEE Transactions on Signal Processing 43, 188-195.

    Examples
    --------
    >>> import foreca
    >>> foreca.SpectrumControl("welch", nperseg=64).nperseg
    64
    """

    method: str = "mvspec"
    smoothing: bool = False
    kernel: Callable[[Any], Any] | None = None
    taper: float = 0.0
    spans: int | Sequence[int] | None = None
    blocksize: int | None = None
    overlap: float | None = None
    n_taper: int | None = None
    nperseg: int | None = None
    fs: float | None = None
    band: Band | None = None

    def __post_init__(self) -> None:
        check_choice(self.method, "spectrum method", METHODS)
        _settle(self, "smoothing", check_flag)
        _settle(self, "taper", check_number, 0, 0.5)
        if self.kernel is not None and not callable(self.kernel):
            raise TypeError(f"kernel must be a function of frequency, not {self.kernel!r}")
        for name, check, *limits in (
            ("spans", _check_spans),
            ("blocksize", _check_rows, 2),
            ("overlap", check_number, 0, 1, "[)"),
            ("n_taper", _check_rows, 1),
            ("nperseg", _check_rows, 4),
            ("fs", check_number, 0, math.inf, "()"),
            ("band", check_band, self.fs),
        ):
            if getattr(self, name) is not None:
                _settle(self, name, check, *limits)
        for name, methods in _OPTION_OF.items():
            if getattr(self, name) and self.method not in methods:
                owners = " or ".join(map(repr, methods))
                raise ValueError(f"{name} is an option of the method {owners}, not {self.method!r}")
        if self.band and (self.spans or self.smoothing or self.method in ("ar", "pspectrum")):
            raise ValueError(
                "spans, smoothing, 'ar' and 'pspectrum' would bring in power from outside the "
                "band. Use 'welch' or 'multitaper'"
            )


@dataclass(frozen=True)
class EntropyControl(_Keyed):
    """How to turn a spectrum into an entropy.

    Parameters
    ----------
    method : str
        ``"MLE"``, the plug-in estimate, is the only one.
    prior_weight : float
        The share of the prior in the mixture whose entropy is taken.
    prior_probs : sequence of float, optional
        The prior; uniform by default. For a spectrum of F frequencies, give F numbers, or 2F
        that run from the most negative frequency to the most positive.
    threshold : float
        Probabilities below this count as zero.
    base : float, optional
        Of the logarithm; by default the number of outcomes. Omega always uses that default.

    Examples
    --------
    >>> import foreca
    >>> foreca.EntropyControl().prior_weight
    0.001
    """

    method: str = "MLE"
    prior_weight: float = 1e-3
    prior_probs: Sequence[float] | None = None
    threshold: float = 0.0
    base: float | None = None

    def __post_init__(self) -> None:
        check_choice(self.method, "entropy method", ("MLE",))
        _settle(self, "prior_weight", check_number, 0, 1)
        _settle(self, "threshold", check_number, 0, 1)
        if self.prior_probs is not None:
            _settle(
                self, "prior_probs", lambda p, name: tuple(check_probabilities(p, name).tolist())
            )
        if self.base is not None:
            _settle(self, "base", lambda base, _: check_base(base))


_LIMITS = {"accelerated": (1000, 1e-14), "EM": (50, 1e-6)}
_BY_TYPE: Any = None


@dataclass(frozen=True)
class AlgorithmControl(_Keyed):
    """How to search for each component.

    Parameters
    ----------
    type : {"accelerated", "EM"}
        Quasi-Newton climbs from many starts, or the paper's iteration.
    max_iter : int, optional
        Steps allowed to each start: 1000, or R's 50 for EM.
    num_starts : int
        EM uses this many starts, and the best original series. The accelerated search takes
        at least this many spectral peaks and random ones, and more if they find close rivals.
    tol : float, optional
        On the change in entropy: 1e-14, or R's 1e-6 for EM.

    Examples
    --------
    >>> import foreca
    >>> foreca.AlgorithmControl("EM")
    AlgorithmControl(type='EM', max_iter=50, num_starts=10, tol=1e-06)
    """

    type: str = "accelerated"
    max_iter: int = _BY_TYPE
    num_starts: int = 10
    tol: float = _BY_TYPE

    def __post_init__(self) -> None:
        if isinstance(self.type, str) and self.type in METHODS:
            raise ValueError(f"unknown algorithm type; pass spectrum_control={self.type!r} by name")
        limits = _LIMITS[check_choice(self.type, "algorithm type", _LIMITS)]
        for name, default in zip(("max_iter", "tol"), limits, strict=True):
            if getattr(self, name) is _BY_TYPE:
                object.__setattr__(self, name, default)
        _settle(self, "max_iter", check_count, 1, MAX_COUNT, "A search seldom takes 200 steps")
        _settle(self, "num_starts", check_count, 1, MAX_REPEATS, "A few hundred are plenty")
        _settle(self, "tol", check_number, 0, math.inf, "()")


SpectrumLike: TypeAlias = SpectrumControl | Mapping[str, Any] | str | None
EntropyLike: TypeAlias = EntropyControl | Mapping[str, Any] | str | None
AlgorithmLike: TypeAlias = AlgorithmControl | Mapping[str, Any] | str | None
Control = TypeVar("Control", SpectrumControl, EntropyControl, AlgorithmControl)


@dataclass(frozen=True)
class Controls:
    spectrum: SpectrumControl
    entropy: EntropyControl
    algorithm: AlgorithmControl

    @classmethod
    def read(
        cls,
        spectrum: SpectrumLike,
        entropy: EntropyLike,
        algorithm: AlgorithmLike,
        options: Mapping[str, Any],
        takes_band: bool = False,
        data: Data = None,
    ) -> "Controls":
        is_plain = entropy is algorithm is options.get("fs", 0) is options.get("band", 0) is None
        is_plain = is_plain and (type(data) is np.ndarray or not _rate_of(data))
        if is_plain and len(options) == 2 and isinstance(spectrum, _NAME) and spectrum in _PLAIN:
            return _PLAIN[spectrum]
        controls = cls(
            read_spectrum_control(spectrum, options, takes_band, data),
            read_control(EntropyControl, entropy),
            read_control(AlgorithmControl, algorithm),
        )
        if controls.entropy.prior_weight == 1:
            raise ValueError("prior_weight=1 ignores the data and leaves nothing to search for")
        return controls


def welch_by_default(control: SpectrumLike) -> SpectrumLike:
    keys = {} if control is None else control
    return {"method": "welch", **keys} if isinstance(keys, Mapping) else control


def _rate_of(data: Data) -> float | None:
    first = data[0] if isinstance(data, list | tuple) and len(data) else data
    return first.info["sfreq"] if is_recording(first) else None


def read_spectrum_control(
    control: SpectrumLike, options: Mapping[str, Any], takes_band: bool = False, data: Data = None
) -> SpectrumControl:
    """With a band or a recording, the default is Welch's estimator. A recording brings its `fs`.
    An `fs` or a `band` of None is not given."""
    options = {key: x for key, x in options.items() if x is not None or key not in ("fs", "band")}
    keys = {**control} if isinstance(control, Mapping | SpectrumControl) else {}
    if (rate := _rate_of(data)) and keys.get("fs") is None:
        options = {"fs": rate, **options}
    if rate or options.get("band", keys.get("band")) is not None:
        control = welch_by_default(control)
    spectrum = read_control(SpectrumControl, control, options)
    if spectrum.band and not takes_band:
        takers = "foreca, ForeCA, significance, rolling, bootstrap, and omega of series"
        cause = about("band", f" is only for {takers}")
        raise ValueError(Message(cause, "Leave it out here"))
    return spectrum


def read_control(
    kind: type[Control], control: object, options: Mapping[str, Any] | None = None
) -> Control:
    """A control from itself, a dict or the name of a method. Keyword `options` take precedence."""
    if control is None and not options:
        return _DEFAULTS[kind]
    if isinstance(control, kind):
        return replace(control, **_known_keys(kind, options)) if options else control
    if isinstance(control, str):
        control = {fields(kind)[0].name: control}
    if control is not None and not isinstance(control, Mapping):
        raise TypeError(
            f"{_argument(kind)} must be a {kind.__name__}, a dict or a name, not {control!r}"
        )
    return kind(**{**_known_keys(kind, control or {}), **_known_keys(kind, options or {})})


def _argument(kind: type) -> str:
    return kind.__name__.replace("Control", "_control").lower()


def _known_keys(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    valid = [field.name for field in fields(kind)]
    known = {}
    for key, value in given.items():
        name = str(key).replace(".", "_")
        if name == "demean" and kind is SpectrumControl:  # as in R, series are centred either way
            continue
        if name not in valid:
            keys = f"the valid keys are {', '.join(valid)}"
            if advice := _advice_on(str(key), valid):
                raise ValueError(f"unknown keyword or key {key!r}: {advice}. Here {keys}")
            raise ValueError(f"unknown {_argument(kind)} key {key!r}; {keys}")
        if name in known:
            raise ValueError(f"{_argument(kind)} gives {name} twice")
        known[name] = value
    return known


def _advice_on(name: str, valid: list[str]) -> str:
    """What the user may have meant by a name that is not one of the `valid` keys."""
    from difflib import get_close_matches

    advice = {
        field.name: f"use {_argument(kind)}={{{field.name!r}: ...}}"
        for kind in (EntropyControl, AlgorithmControl, SpectrumControl)
        for field in fields(kind)
    }
    advice |= {key: f"use {key}" for key in (*valid, *_KEYWORDS)}
    advice |= {_argument(kind): f"use {_argument(kind)}" for kind in _DEFAULTS} | _ELSEWHERE
    nearest = get_close_matches(name.lower().replace(".", "_"), advice, 1, 0.75)
    if not nearest:
        return ""
    return "it does not apply here" if advice[nearest[0]] == f"use {name}" else advice[nearest[0]]


def _settle(control: object, name: str, check: Any, *limits: object) -> None:
    object.__setattr__(control, name, check(getattr(control, name), name, *limits))


def _check_rows(value: object, name: str, least: int = 1) -> int:
    return check_count(value, name, least, cure="Keep it within the number of rows")


def _check_spans(spans: object, name: str) -> tuple[int, ...]:
    given = [spans] if isinstance(spans, int) else check_vector(spans, name).tolist()
    return tuple(_check_rows(span, name) for span in given)


_DEFAULTS: dict[type, Any] = {
    kind: kind() for kind in (SpectrumControl, EntropyControl, AlgorithmControl)
}


_NAME = (str, type(None))
_PLAIN: dict[Any, Controls] = {  # the commonest calls, ready made
    name: Controls(read_control(SpectrumControl, name), EntropyControl(), AlgorithmControl())
    for name in (None, "mvspec", "welch")
}
