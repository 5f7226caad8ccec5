"""Entropies of distributions: discrete, continuous, and spectra taken as distributions."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from .._arguments import check_base, check_number, check_probabilities
from .._kernels import float64
from .._options.controls import EntropyControl
from .._types import Array, Data, record

_MOST_KEPT = 5000  # frequencies


def discrete_entropy(
    probs: Data,
    base: float = 2,
    method: str = "MLE",
    threshold: float = 0,
    prior_probs: Data = None,
    prior_weight: float = 0,
) -> float:
    """Shannon entropy of a discrete distribution.

    Parameters
    ----------
    probs : (k,)
        Non-negative, and summing to 1 within 1e-6.
    base : float
        Of the logarithm.
    method : {"MLE"}
    threshold : float
        Probabilities below this become zero, and the rest are rescaled.
    prior_probs : (k,), optional
        A distribution to mix in after that; uniform by default.
    prior_weight : float
        Its share of the mixture.

    Returns
    -------
    float

    Examples
    --------
    >>> import foreca
    >>> round(foreca.discrete_entropy([0.5, 0.25, 0.25]), 12)
    1.5
    """
    control = EntropyControl(method, prior_weight, prior_probs, threshold)
    masses = check_probabilities(probs, "probs")
    prior = np.full(len(masses), 1 / len(masses))
    if control.prior_probs is not None:
        prior = np.array(control.prior_probs)
        if len(prior) != len(masses):
            raise ValueError(f"prior_probs has {len(prior)} entries, but probs has {len(masses)}")
    kept = np.where(masses < control.threshold, 0, masses)[None]
    if not kept.any():
        raise threshold_error(control.threshold)
    nats = float64.entropies(kept, 1 - control.prior_weight, control.prior_weight * prior)[0]
    return max(0.0, float(nats)) / math.log(check_base(base))


def continuous_entropy(
    pdf: Callable[[float], float], lower: float, upper: float, base: float = 2
) -> float:
    """Differential entropy of a density, by quadrature.

    Parameters
    ----------
    pdf : callable
        Non-negative, and integrating to 1 between the limits.
    lower, upper : float
        The limits, which may be infinite.
    base : float
        Of the logarithm.

    Returns
    -------
    float

    Examples
    --------
    >>> import foreca
    >>> round(foreca.continuous_entropy(lambda x: 0.25, 0, 4), 12)
    2.0
    """
    from scipy.integrate import quad
    from scipy.special import entr

    if not callable(pdf):
        raise TypeError(f"pdf must be a function, not {pdf!r}")
    lower = check_number(lower, "lower", -math.inf, math.inf)
    upper = check_number(upper, "upper", lower, math.inf, "(]")
    scale = math.log(check_base(base))

    def density(x: float) -> float:
        value = float(np.asarray(pdf(x)).item())
        if not 0 <= value < math.inf:
            raise ValueError(f"pdf must be finite and not negative, but pdf({x:g}) is {value:g}")
        return value

    mass = quad(density, lower, upper, limit=200)[0]
    if abs(mass - 1) > 1e-4:
        raise ValueError(
            f"pdf must integrate to 1, but from {lower:g} to {upper:g} it gives {mass:.6g}. "
            "If it is a narrow density, give limits closer to where its mass lies"
        )
    return float(quad(lambda x: float(entr(density(x))), lower, upper, limit=200)[0]) / scale


def threshold_error(threshold: float) -> ValueError:
    return ValueError(f"threshold={threshold:g} is above every probability: lower it")


@record
class SpectralEntropy:
    """An entropy control, made concrete for F frequencies.

    The 2F outcomes are the negative frequencies and the positive ones. `floor` is the prior's part
    of their probabilities: one row if it is the same on both sides, else two.
    """

    weight: float
    floor: Array
    threshold: float = 0

    @classmethod
    def from_control(cls, control: EntropyControl, n_freq: int) -> "SpectralEntropy":
        """Those of small spectra are kept: a small fit would spend some time here."""
        return (_measure if n_freq <= _MOST_KEPT else _measure.__wrapped__)(control, n_freq)

    @property
    def n_freq(self) -> int:
        return int(self.floor.shape[1])

    @property
    def is_smooth(self) -> bool:
        """Whether the compiled search can optimise it directly."""
        return self.threshold == 0 and len(self.floor) == 1

    @cached_property
    def without_prior(self) -> "SpectralEntropy":
        return SpectralEntropy(1, np.zeros((1, self.n_freq)), self.threshold)

    @cached_property
    def gain_terms(self) -> tuple[float, Array]:
        """The search's slope and floor, for which q = slope f + floor has mean 1."""
        return self.weight * self.n_freq, self.floor.sum(axis=0) * (
            2 * self.n_freq / len(self.floor)
        )

    def thresholded(self, power: Array) -> Array:
        if self.threshold == 0:
            return power
        with np.errstate(invalid="ignore"):
            masses = power / (2 * power.sum(axis=1, keepdims=True))
        return np.where(masses < self.threshold, 0, masses)

    def checked(self, power: Array) -> Array:
        """As a call, but an error where it is the threshold that leaves no power."""
        entropy = self(power)
        if self.threshold and power[np.isnan(entropy)].any():
            raise threshold_error(self.threshold)
        return entropy

    def __call__(self, power: Array) -> Array:
        """The entropy, in base 2F, of each row of (series, F); NaN for a row without power."""
        power = self.thresholded(power)
        nats = float64.entropies(power, self.weight / 2, self.floor[0])
        if len(self.floor) == 2:
            nats = (nats + float64.entropies(power, self.weight / 2, self.floor[1])) / 2
        return np.minimum(nats * (2 / math.log(2 * self.n_freq)), 1.0)

    def omega(self, power: Array) -> Array:
        return 100.0 * (1.0 - self(power))


@lru_cache(maxsize=16)
def _measure(control: EntropyControl, n_freq: int) -> SpectralEntropy:
    given = control.prior_probs
    if given is None or min(given) == max(given):
        prior = np.full((1, n_freq), 0.5 / n_freq)
    elif len(given) == n_freq:
        prior = np.array([given]) / (2 * sum(given))
    elif len(given) == 2 * n_freq:
        prior = np.array([given[n_freq:], given[n_freq - 1 :: -1]]) / sum(given)
        prior = prior[:1] if np.allclose(prior[0], prior[1], rtol=1e-12, atol=0) else prior
    else:
        raise ValueError(
            f"prior_probs has {len(given)} entries, but the spectrum has {n_freq} positive "
            f"frequencies: give {n_freq} or {2 * n_freq}"
        )
    return SpectralEntropy(
        1 - control.prior_weight, control.prior_weight * prior, control.threshold
    )
