"""Checks of single arguments: counts, numbers, choices, seeds, small arrays."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from ._machine import available_cores
from ._threads import Workers
from ._types import Array, Data, Rank, Seed

MAX_COUNT = 2**31 - 2  # the kernels count in C's int
MAX_REPEATS = 10**7  # starts or surrogates
R_TOLERANCE = 1e-6  # of R's checks that something is whitened, normalised or of unit length


def check_count(
    value: object, name: str, least: int = 1, most: int = MAX_COUNT, cure: str = ""
) -> int:
    """A whole number. R scripts write 10 for 10.0, so both pass."""
    if type(value) is int and least <= value <= most:
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    count = int(value) if isinstance(value, Integral) else int(float(value))
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {_short(value)}")
    if count > most:
        fault = f"{name} must be at most {most:,}, not {_short(value)}"
        raise ValueError(f"{fault}. {cure}" if cure else fault)
    return count


def check_surrogates(count: object) -> int:
    return check_count(count, "n_surrogates", 1, MAX_REPEATS, "999 resolve a p-value of 0.001")


def _short(number: Real) -> str:
    if isinstance(number, int) and number.bit_length() > 64:
        return f"about {'-' * (number < 0)}1e{round(math.log10(abs(number)))}"
    return repr(number)


def check_rank(rank: object) -> Rank:
    if isinstance(rank, str) and rank != "auto":
        raise ValueError(f"rank must be a number, None or 'auto', not {rank!r}")
    return rank if rank is None or isinstance(rank, str) else check_count(rank, "rank")


def check_number(value: object, name: str, low: float, high: float, ends: str = "[]") -> float:
    """A number from `low` to `high`; `ends` tells, in interval notation, which are included."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for float64: {_short(value)}") from None
    above = number > low or (number == low and ends[0] == "[")
    below = number < high or (number == high and ends[1] == "]")
    if not (above and below):
        raise ValueError(f"{name} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value!r}")
    return number


def check_base(base: object) -> float:
    number = check_number(base, "base", 0, math.inf, "()")
    if number == 1:
        raise ValueError("base must not be 1: there is no logarithm to that base")
    return number


def check_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}")
    return value


def make_generator(random_state: Seed) -> "np.random.Generator":
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        kinds = "a non-negative integer, a NumPy generator or None"
        raise type(error)(f"random_state must be {kinds}, not {random_state!r}") from None


def resolve_seed(random_state: Seed) -> int:
    """One number for the kernels. A generator moves on, as it would in any other use."""
    if type(random_state) is int and 0 <= random_state < 2**64:
        return random_state
    if isinstance(random_state, np.integer) and random_state >= 0:
        return int(random_state)
    return int(make_generator(random_state).integers(2**63))


def make_workers(n_jobs: int | None) -> Workers:
    """-1 means every core, -2 all but one, and so on."""
    if n_jobs is None:
        return Workers(None)
    count = check_count(n_jobs, "n_jobs", -(2**31))
    if count == 0:
        raise ValueError("n_jobs must not be 0: give a number of threads, or None for every core")
    return Workers(count if count > 0 else max(available_cores() + 1 + count, 1))


def check_numbers(
    values: Data, name: str, *, allow_complex: bool = False, allow_nan: bool = False
) -> Array:
    """A non-empty array of finite float64, or complex128 where that is allowed."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in ("biufc" if allow_complex else "biuf"):
        wanted = "numbers" if allow_complex else "real numbers"
        raise TypeError(f"{name} must hold {wanted}, not {array.dtype} values")
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    array = np.require(array, complex if array.dtype.kind == "c" else float, ["C", "A"])
    if np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    bad = np.isinf(array) if allow_nan else ~np.isfinite(array)
    if bad.any():
        place = tuple(map(int, np.argwhere(np.atleast_1d(bad))[0]))
        raise ValueError(f"{name} holds NaN or infinity, first at index {place}")
    return array


def check_vector(
    values: Data, name: str, size: int | None = None, allow_complex: bool = False
) -> Array:
    """A vector. R keeps these as one-row or one-column matrices, so those pass too."""
    array = check_numbers(values, name, allow_complex=allow_complex)
    if array.size != max(array.shape, default=1):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    if size is not None and array.size != size:
        raise ValueError(f"{name} must have {size} entries, not {array.size}")
    return array.ravel()


def check_unit_vector(values: Data, name: str, size: int) -> Array:
    array = check_vector(values, name, size)
    length = math.hypot(*array)
    if abs(length - 1) > R_TOLERANCE:
        raise ValueError(f"{name} must have length 1, not {length:.6g}: divide it by its norm")
    return array


def check_square_matrix(values: Data, name: str, allow_nan: bool = False) -> Array:
    array = np.atleast_2d(check_numbers(values, name, allow_complex=True, allow_nan=allow_nan))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {array.shape}")
    return array


def check_probabilities(values: Data, name: str) -> Array:
    array = check_vector(values, name)
    if array.min() < 0:
        raise ValueError(f"{name} must not be negative, but entry {array.argmin()} is")
    if array.max() > 1 + R_TOLERANCE or abs(array.sum() - 1) > R_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, not {sum(array.tolist()):.7g}")
    return array


def check_finite_result(result: Array, name: str) -> Array:
    """For results computed from finite input, where only overflow can spoil them."""
    if not np.isfinite(result).all():
        raise ValueError(f"{name} overflows float64: rescale the input")
    return result
