"""The three controls: how to estimate a spectrum, how to measure its entropy, and how to search."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast, get_args

from .._arguments import (
    MAX_REPEATS,
    check_base,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_probabilities,
    check_vector,
)
from .._types import AlgorithmType, EntropyMethod, SpectrumMethod
from .band import Band, check_band

SPECTRUM_METHODS: tuple[SpectrumMethod, ...] = get_args(SpectrumMethod)
_PERIODOGRAMS: tuple[SpectrumMethod, ...] = ("mvspec", "pgram", "direct", "periodogram")

# The settings that only some methods have. The first of those is taken if none is named.
_METHODS_WITH_SETTING: dict[str, tuple[SpectrumMethod, ...]] = {
    "taper": _PERIODOGRAMS,
    "spans": _PERIODOGRAMS,
    "nperseg": ("welch",),
    "blocksize": ("wosa",),
    "overlap": ("wosa",),
    "n_taper": ("multitaper",),
}
_MIN_ROWS_OF_SETTING = {"blocksize": 2, "n_taper": 1, "nperseg": 4}

_DEFAULT_MAX_ITER = {"accelerated": 1000, "EM": 50}
_DEFAULT_TOL = {"accelerated": 1e-14, "EM": 1e-6}
_DEPENDS_ON_TYPE: Any = None  # a default that is filled in once the algorithm's type is known


class _Unnamed(str):
    """A string that can be told, by identity, from an equal one that the user gave."""


# R's default estimator. Unlike a "mvspec" that was asked for, it gives way to other settings.
DEFAULT_METHOD = cast(SpectrumMethod, _Unnamed("mvspec"))


def implied_method(settings: Mapping[str, Any]) -> SpectrumMethod | None:
    """Return the method that these settings are meant for, as `nperseg` is for Welch's."""
    for name, methods in _METHODS_WITH_SETTING.items():
        value = settings.get(name)
        is_off = value is None or (isinstance(value, int | float) and value == 0)
        if not is_off:
            return methods[0]
    return None


class _Control:
    """A frozen dataclass that also reads like R's list, as in ``control["max.iter"]``."""

    def keys(self) -> list[str]:
        """Return the names of the settings."""
        return list(vars(self))

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, key: str) -> Any:
        name = str(key).replace(".", "_")
        if name not in self.keys():
            raise KeyError(f"{key!r}; the valid keys are {', '.join(self)}")
        return getattr(self, name)

    def _set(self, name: str, value: object) -> None:
        """Store a setting in its checked form, while the control is being made."""
        object.__setattr__(self, name, value)


@dataclass(frozen=True)
class SpectrumControl(_Control):
    """The settings of a spectrum estimate.

    Parameters
    ----------
    method : str
        The estimator. ``"periodogram"`` is the raw periodogram, which R calls ``"mvspec"``,
        ``"pgram"`` and ``"direct"``. The others are ``"wosa"``, ``"multitaper"``, ``"welch"``,
        ``"pspectrum"`` and, for one series, ``"ar"``. If none is named, a setting that only one
        estimator has chooses that one, as `nperseg` chooses Welch's.
    smoothing : bool
        Replace the estimate by a penalised spline in frequency.
    kernel : callable, optional
        A non-negative weight as a function of angular frequency, from 0 to pi.
    taper : float
        For the periodogram: the share of the series, at each end, under a split cosine bell.
    spans : int or sequence of int, optional
        For the periodogram: the widths of moving averages over frequency, applied in turn.
    blocksize : int, optional
        For WOSA: the rows in a block. The default is a quarter of the series.
    overlap : float, optional
        For WOSA: the share by which blocks overlap. The default is 0.5.
    n_taper : int, optional
        For the multitaper estimator: the number of sine tapers. The default is 5.
    nperseg : int, optional
        For Welch's estimator: the rows in a segment. The default is about 3 sqrt(T), and at most
        T / 2 and 4096. A band has a default of its own, which gives it 12 to 64 frequencies.
    fs : float, optional
        The sampling rate: rows per unit of time, such as 128 for 128 Hz.

        .. versionadded:: 0.3.0
    band : (low, high), optional
        Use only these frequencies, in the unit of `fs` or else in cycles per row. If the rows
        have times, it may be two periods, such as ``("20min", "2h")``. Either end may be None.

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
    >>> foreca.SpectrumControl(nperseg=64).method
    'welch'
    """

    method: SpectrumMethod = DEFAULT_METHOD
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
        check_choice(self.method, "spectrum method", SPECTRUM_METHODS)
        self._check_each_setting()
        if self.method is DEFAULT_METHOD:
            self._set("method", implied_method(vars(self)) or "mvspec")
        self._check_settings_suit_method()

    def _check_each_setting(self) -> None:
        """Check the settings one by one, and store each in its usual type."""
        self._set("smoothing", check_flag(self.smoothing, "smoothing"))
        self._set("taper", check_number(self.taper, "taper", 0, 0.5))
        if self.kernel is not None and not callable(self.kernel):
            raise TypeError(f"kernel must be a function of frequency, not {self.kernel!r}")
        if self.spans is not None:
            self._set("spans", _check_spans(self.spans))
        for name, minimum in _MIN_ROWS_OF_SETTING.items():
            value = getattr(self, name)
            if value is not None:
                self._set(name, _check_row_count(value, name, minimum))
        if self.overlap is not None:
            self._set("overlap", check_number(self.overlap, "overlap", 0, 1, "[)"))
        if self.fs is not None:
            self._set("fs", check_number(self.fs, "fs", 0, math.inf, "()"))
        if self.band is not None:
            self._set("band", check_band(self.band, self.fs))

    def _check_settings_suit_method(self) -> None:
        """Refuse a setting that the method would ignore, and a band that it would leak into."""
        for name, methods in _METHODS_WITH_SETTING.items():
            if getattr(self, name) and self.method not in methods:
                owners = " or ".join(map(repr, methods))
                raise ValueError(f"{name} is an option of the method {owners}, not {self.method!r}")
        mixes_frequencies = self.spans or self.smoothing or self.method in ("ar", "pspectrum")
        if self.band and mixes_frequencies:
            raise ValueError(
                "spans, smoothing, 'ar' and 'pspectrum' would bring in power from outside the "
                "band. Use 'welch' or 'multitaper'"
            )


def _check_row_count(value: object, name: str, minimum: int) -> int:
    """Check a setting that counts rows."""
    return check_count(value, name, minimum, remedy="Keep it within the number of rows")


def _check_spans(spans: int | Sequence[int]) -> tuple[int, ...]:
    """Return one width or several as a tuple."""
    widths = [spans] if isinstance(spans, int) else check_vector(spans, "spans").tolist()
    return tuple(_check_row_count(width, "spans", 1) for width in widths)


@dataclass(frozen=True)
class EntropyControl(_Control):
    """The settings that turn a spectrum into an entropy.

    Parameters
    ----------
    method : {"MLE"}
        The estimator of the entropy. The plug-in estimate is the only one.
    prior_weight : float
        The share of the prior in the mixture whose entropy is taken.
    prior_probs : sequence of float, optional
        The prior, which is uniform by default. For a spectrum of F frequencies, give F numbers,
        or 2F that run from the most negative frequency to the most positive.
    threshold : float
        Probabilities below this count as zero.
    base : float, optional
        The base of the logarithm; by default the number of outcomes. Omega always uses that
        default.

    Examples
    --------
    >>> import foreca
    >>> foreca.EntropyControl().prior_weight
    0.001
    """

    method: EntropyMethod = "MLE"
    prior_weight: float = 1e-3
    prior_probs: Sequence[float] | None = None
    threshold: float = 0.0
    base: float | None = None

    def __post_init__(self) -> None:
        check_choice(self.method, "entropy method", ("MLE",))
        self._set("prior_weight", check_number(self.prior_weight, "prior_weight", 0, 1))
        self._set("threshold", check_number(self.threshold, "threshold", 0, 1))
        if self.prior_probs is not None:
            prior = check_probabilities(self.prior_probs, "prior_probs")
            self._set("prior_probs", tuple(prior.tolist()))
        if self.base is not None:
            self._set("base", check_base(self.base))


@dataclass(frozen=True)
class AlgorithmControl(_Control):
    """The settings of the search for each component.

    Parameters
    ----------
    type : {"accelerated", "EM"}
        The algorithm: quasi-Newton climbs from many starts, or the paper's iteration.
    max_iter : int, optional
        The steps allowed to each start. The default is 1000, or R's 50 for EM.
    num_starts : int
        EM uses this many starts, and the best original series. The accelerated search takes
        at least this many spectral peaks and random ones, and more if they find close rivals.
    tol : float, optional
        The change in entropy at which a search stops. The default is 1e-14, or R's 1e-6 for EM.

    Examples
    --------
    >>> import foreca
    >>> foreca.AlgorithmControl("EM")
    AlgorithmControl(type='EM', max_iter=50, num_starts=10, tol=1e-06)
    """

    type: AlgorithmType = "accelerated"
    max_iter: int = _DEPENDS_ON_TYPE
    num_starts: int = 10
    tol: float = _DEPENDS_ON_TYPE

    def __post_init__(self) -> None:
        given_type: object = self.type
        if isinstance(given_type, str) and given_type in SPECTRUM_METHODS:
            raise ValueError(f"unknown algorithm type; pass spectrum_control={self.type!r} by name")
        check_choice(self.type, "algorithm type", get_args(AlgorithmType))
        if self.max_iter is _DEPENDS_ON_TYPE:
            self._set("max_iter", _DEFAULT_MAX_ITER[self.type])
        if self.tol is _DEPENDS_ON_TYPE:
            self._set("tol", _DEFAULT_TOL[self.type])

        max_iter = check_count(self.max_iter, "max_iter", remedy="A search seldom takes 200 steps")
        self._set("max_iter", max_iter)
        num_starts = check_count(
            self.num_starts, "num_starts", 1, MAX_REPEATS, "A few hundred are plenty"
        )
        self._set("num_starts", num_starts)
        self._set("tol", check_number(self.tol, "tol", 0, math.inf, "()"))


SpectrumLike: TypeAlias = SpectrumControl | Mapping[str, Any] | SpectrumMethod | None
EntropyLike: TypeAlias = EntropyControl | Mapping[str, Any] | EntropyMethod | None
AlgorithmLike: TypeAlias = AlgorithmControl | Mapping[str, Any] | AlgorithmType | None


@dataclass(frozen=True)
class Controls:
    """The three controls of a search, which is all of the options that it needs to know."""

    spectrum: SpectrumControl
    entropy: EntropyControl
    algorithm: AlgorithmControl
