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
    read_control,
)


def complete_spectrum_control(spectrum_control: SpectrumLike = None) -> SpectrumControl:
    """Check a spectrum control and fill in its defaults.

    Parameters
    ----------
    spectrum_control : SpectrumControl, dict or str, optional
        Keys may have R's dots or underscores. A string names the method.

    Returns
    -------
    SpectrumControl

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
    num_outcomes : int, optional
        If given, `base` defaults to it and `prior_probs` to the uniform distribution on it.

    Returns
    -------
    EntropyControl

    Examples
    --------
    >>> import foreca
    >>> foreca.complete_entropy_control({"prior.weight": 0.1}, 4).prior_probs
    (0.25, 0.25, 0.25, 0.25)
    """
    control = read_control(EntropyControl, entropy_control)
    if num_outcomes is None:
        return control
    count = check_count(num_outcomes, "num_outcomes", least=2)
    prior = control.prior_probs or np.full(count, 1 / count).tolist()
    if len(prior) != count:
        raise ValueError(f"prior_probs has {len(prior)} entries, but num_outcomes is {count}")
    return replace(control, base=control.base or count, prior_probs=prior)


def complete_algorithm_control(algorithm_control: AlgorithmLike = None) -> AlgorithmControl:
    """Check an algorithm control and fill in its defaults.

    Parameters
    ----------
    algorithm_control : AlgorithmControl, dict or str, optional
        A string names the type.

    Returns
    -------
    AlgorithmControl

    Examples
    --------
    >>> import foreca
    >>> foreca.complete_algorithm_control({"type": "EM", "num.starts": 3}).max_iter
    50
    """
    return read_control(AlgorithmControl, algorithm_control)
