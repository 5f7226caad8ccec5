"""R's three functions that check a control and fill in its defaults."""

from dataclasses import replace

import numpy as np

from .._arguments import check_count
from .._options.controls import (
    AlgorithmControl,
    AlgorithmLike,
    EntropyControl,
    EntropyLike,
    SpectrumControl,
    SpectrumLike,
)
from .._options.read_controls import read_control

_MIN_OUTCOMES = 2  # their number is the default base of the logarithm, which cannot be 1


def complete_spectrum_control(spectrum_control: SpectrumLike = None) -> SpectrumControl:
    """Check a spectrum control and fill in its defaults.

    Parameters
    ----------
    spectrum_control : SpectrumControl, dict or str, optional
        The settings to check, or the name of a method. The keys of a dict may have R's dots or
        underscores.

    Returns
    -------
    SpectrumControl
        The given settings, with the defaults for the others.

    Examples
    --------
    >>> import foreca
    >>> foreca.complete_spectrum_control({"method": "multitaper", "n.taper": 3}).n_taper
    3
    """
    return read_control(SpectrumControl, spectrum_control)


def complete_entropy_control(
    entropy_control: EntropyLike = None, num_outcomes: int | None = None
) -> EntropyControl:
    """Check an entropy control and fill in its defaults.

    Parameters
    ----------
    entropy_control : EntropyControl or dict, optional
        The settings to check. The keys of a dict may have R's dots or underscores.
    num_outcomes : int, optional
        The number of outcomes of the distribution. If it is given, `base` defaults to it, and
        `prior_probs` to the uniform distribution on that many outcomes.

    Returns
    -------
    EntropyControl
        The given settings, with the defaults for the others.

    Examples
    --------
    >>> import foreca
    >>> foreca.complete_entropy_control({"prior.weight": 0.1}, 4).prior_probs
    (0.25, 0.25, 0.25, 0.25)
    """
    control = read_control(EntropyControl, entropy_control)
    if num_outcomes is None:
        return control

    n_outcomes = check_count(num_outcomes, "num_outcomes", _MIN_OUTCOMES)
    prior = control.prior_probs
    if prior is None:
        prior = np.full(n_outcomes, 1 / n_outcomes).tolist()
    if len(prior) != n_outcomes:
        raise ValueError(f"prior_probs has {len(prior)} entries, but num_outcomes is {n_outcomes}")
    base = n_outcomes if control.base is None else control.base
    return replace(control, base=base, prior_probs=prior)


def complete_algorithm_control(algorithm_control: AlgorithmLike = None) -> AlgorithmControl:
    """Check an algorithm control and fill in its defaults.

    Parameters
    ----------
    algorithm_control : AlgorithmControl, dict or str, optional
        The settings to check, or the name of the type of search. The keys of a dict may have R's
        dots or underscores.

    Returns
    -------
    AlgorithmControl
        The given settings, with the defaults for the others.

    Examples
    --------
    >>> import foreca
    >>> foreca.complete_algorithm_control({"type": "EM", "num.starts": 3}).max_iter
    50
    """
    return read_control(AlgorithmControl, algorithm_control)
