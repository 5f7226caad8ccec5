"""Compute the entropy of a discrete distribution, of a density, or of a spectrum."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from .._arguments import check_base, check_number, check_probabilities
from .._kernels import float64
from .._options.controls import EntropyControl
from .._types import Data, EntropyMethod, FloatArray, record

_MAX_CACHED_FREQUENCIES = 5000  # the `SpectralEntropy` of a longer spectrum is not kept
_MAX_SUBINTERVALS = 200  # of the adaptive quadrature
_MASS_TOLERANCE = 1e-4  # by which the integral of a density may differ from 1
_SYMMETRY_TOLERANCE = 1e-12  # the relative difference up to which a prior's two sides are equal


def discrete_entropy(
    probs: Data,
    base: float = 2,
    method: EntropyMethod = "MLE",
    threshold: float = 0,
    prior_probs: Data = None,
    prior_weight: float = 0,
) -> float:
    """Compute the Shannon entropy of a discrete distribution.

    Parameters
    ----------
    probs : (k,) array-like
        The probability of each outcome. They must be non-negative, and sum to 1 within 1e-6.
    base : float
        The base of the logarithm. The default, 2, gives the entropy in bits.
    method : {"MLE"}
        How to estimate the entropy. ``"MLE"``, the plug-in estimate ``-sum(p * log(p))``, is the
        only method.
    threshold : float
        Probabilities below this become zero, and the rest are rescaled to sum to 1.
    prior_probs : (k,) array-like, optional
        A distribution to mix with `probs`, after the threshold has been applied. The default is
        the uniform distribution.
    prior_weight : float
        The share of the prior in that mixture, from 0 to 1. With the default, 0, the prior has no
        effect.

    Returns
    -------
    float
        The entropy, in the unit that `base` sets.

    Examples
    --------
    >>> import foreca
    >>> round(foreca.discrete_entropy([0.5, 0.25, 0.25]), 12)
    1.5
    """
    control = EntropyControl(method, prior_weight, prior_probs, threshold)
    masses = check_probabilities(probs, "probs")
    if control.prior_probs is None:
        prior = np.full(len(masses), 1 / len(masses))
    else:
        prior = np.array(control.prior_probs)
        if len(prior) != len(masses):
            raise ValueError(f"prior_probs has {len(prior)} entries, but probs has {len(masses)}")

    masses = np.where(masses < control.threshold, 0, masses)
    if not masses.any():
        raise threshold_error(control.threshold)
    floor = control.prior_weight * prior
    nats = float64.entropies(masses[np.newaxis], 1 - control.prior_weight, floor)[0]
    return max(0.0, float(nats)) / math.log(check_base(base))


def continuous_entropy(
    pdf: Callable[[float], float], lower: float, upper: float, base: float = 2
) -> float:
    """Compute the differential entropy of a density, by quadrature.

    Parameters
    ----------
    pdf : callable
        The density, as a function of one number. It must be finite and non-negative, and
        integrate to 1 between the limits, within 1e-4.
    lower : float
        The lower limit of integration, which may be ``-inf``.
    upper : float
        The upper limit of integration, which must be above `lower` and may be ``inf``.
    base : float
        The base of the logarithm. The default, 2, gives the entropy in bits.

    Returns
    -------
    float
        The entropy, in the unit that `base` sets. It is negative for a narrow enough density.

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
    log_base = math.log(check_base(base))

    def density(x: float) -> float:
        """Evaluate `pdf`, and refuse a value that no density can have."""
        value = float(np.asarray(pdf(x)).item())
        if not 0 <= value < math.inf:
            raise ValueError(f"pdf must be finite and not negative, but pdf({x:g}) is {value:g}")
        return value

    mass, _ = quad(density, lower, upper, limit=_MAX_SUBINTERVALS)
    if abs(mass - 1) > _MASS_TOLERANCE:
        raise ValueError(
            f"pdf must integrate to 1, but from {lower:g} to {upper:g} it gives {mass:.6g}. "
            "If it is a narrow density, give limits closer to where its mass lies"
        )
    nats, _ = quad(lambda x: float(entr(density(x))), lower, upper, limit=_MAX_SUBINTERVALS)
    return float(nats) / log_base


def threshold_error(threshold: float) -> ValueError:
    """Return the error for a threshold that sets every probability to zero."""
    return ValueError(f"threshold={threshold:g} is above every probability: lower it")


@record
class SpectralEntropy:
    """The entropy that an `EntropyControl` defines, for spectra of F positive frequencies.

    A spectrum f is taken as a distribution over 2F outcomes: the positive frequencies and their
    negative twins. On each side the probabilities are ``weight * f / (2 * sum(f)) + floor``.
    """

    weight: float  # the spectrum's share in the mixture with the prior
    # The prior's part of the probabilities: (1, F) if it is the same on both sides, or else (2, F),
    # with the positive frequencies first.
    floor: FloatArray
    threshold: float = 0  # probabilities below this count as zero, before the prior is mixed in

    @classmethod
    def from_control(cls, control: EntropyControl, n_freq: int) -> "SpectralEntropy":
        """Return the entropy for spectra of `n_freq` frequencies.

        Those of short spectra are cached, since building one is a noticeable part of a small fit.
        """
        if n_freq <= _MAX_CACHED_FREQUENCIES:
            return _cached_spectral_entropy(control, n_freq)
        return _build_spectral_entropy(control, n_freq)

    @property
    def n_freq(self) -> int:
        """Return F, the number of positive frequencies."""
        return int(self.floor.shape[1])

    @property
    def is_smooth(self) -> bool:
        """Tell whether the compiled search can optimise this entropy directly."""
        return self.threshold == 0 and len(self.floor) == 1

    @cached_property
    def without_prior(self) -> "SpectralEntropy":
        """Return the entropy of the spectrum alone, with the same threshold."""
        return SpectralEntropy(1, np.zeros((1, self.n_freq)), self.threshold)

    @cached_property
    def gain_terms(self) -> tuple[float, FloatArray]:
        """Return the slope and the floor that the search works with.

        For a spectrum f that sums to 1, ``q = slope * f + floor`` is the mixture with the prior,
        scaled to a mean of 1. An asymmetric prior is averaged over its two sides.
        """
        slope = self.weight * self.n_freq
        floor = self.floor.sum(axis=0) * (2 * self.n_freq / len(self.floor))
        return slope, floor

    def apply_threshold(self, power: FloatArray) -> FloatArray:
        """Return (series, F) spectra with zeros where the probability is below the threshold.

        The scale of each row may change, which does not affect its entropy.
        """
        if self.threshold == 0:
            return power
        with np.errstate(invalid="ignore"):
            masses = power / (2 * power.sum(axis=1, keepdims=True))
        return np.where(masses < self.threshold, 0, masses)

    def __call__(self, power: FloatArray) -> FloatArray:
        """Return the entropy in base 2F of each row of (series, F); NaN for a row without power."""
        power = self.apply_threshold(power)
        # The kernel sums over one side, so the entropy is twice the mean over the sides.
        nats = float64.entropies(power, self.weight / 2, self.floor[0])
        if len(self.floor) == 2:
            nats = (nats + float64.entropies(power, self.weight / 2, self.floor[1])) / 2
        return np.minimum(nats * (2 / math.log(2 * self.n_freq)), 1.0)

    def entropy_or_raise(self, power: FloatArray) -> FloatArray:
        """Return the entropy of each row, but raise if the threshold removes all of a row's power.

        A row that had no power to begin with still gets NaN.
        """
        entropy = self(power)
        if self.threshold > 0 and power[np.isnan(entropy)].any():
            raise threshold_error(self.threshold)
        return entropy

    def omega(self, power: FloatArray) -> FloatArray:
        """Return Omega, in percent, of each row of (series, F)."""
        return 100.0 * (1.0 - self(power))


def _build_spectral_entropy(control: EntropyControl, n_freq: int) -> SpectralEntropy:
    """Return a new `SpectralEntropy` for spectra of `n_freq` frequencies."""
    floor = control.prior_weight * _prior_by_side(control, n_freq)
    return SpectralEntropy(1 - control.prior_weight, floor, control.threshold)


_cached_spectral_entropy = lru_cache(maxsize=16)(_build_spectral_entropy)


def _prior_by_side(control: EntropyControl, n_freq: int) -> FloatArray:
    """Return the prior of the positive frequencies, and a row for the negative ones if it differs.

    Both rows run outwards from frequency zero. The 2F probabilities sum to 1.
    """
    probs = control.prior_probs
    if probs is None or min(probs) == max(probs):
        return np.full((1, n_freq), 0.5 / n_freq)
    if len(probs) == n_freq:
        one_side: FloatArray = np.array([probs]) / (2 * sum(probs))
        return one_side
    if len(probs) != 2 * n_freq:
        raise ValueError(
            f"prior_probs has {len(probs)} entries, but the spectrum has {n_freq} positive "
            f"frequencies: give {n_freq} or {2 * n_freq}"
        )

    positive = probs[n_freq:]
    negative = probs[n_freq - 1 :: -1]
    prior: FloatArray = np.array([positive, negative]) / sum(probs)
    if np.allclose(prior[0], prior[1], rtol=_SYMMETRY_TOLERANCE, atol=0):
        return prior[:1]
    return prior
