"""Checks of single arguments: counts, numbers, choices, seeds and small arrays.

Each check returns the value in the form that the package works with. It raises a TypeError or a
ValueError whose message calls the argument by `name`.
"""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Literal, TypeVar, cast

import numpy as np

from ._machine import available_cores
from ._threads import Workers
from ._types import Array, Data, Rank, Seed

Choice = TypeVar("Choice", bound=str)

MAX_COUNT = 2**31 - 2  # the kernels count in C's int
MAX_REPEATS = 10**7  # starts or surrogates
R_TOLERANCE = 1e-6  # of R's checks that something is whitened, normalised or of unit length

_MIN_N_JOBS = -(2**31)  # the lowest of C's int
_SEED_LIMIT = 2**64  # the kernels' seeds lie below this
_MAX_BITS_SHOWN = 64  # a message gives a longer integer only by its order of magnitude


def check_count(
    value: object, name: str, minimum: int = 1, maximum: int = MAX_COUNT, remedy: str = ""
) -> int:
    """Check a whole number from `minimum` to `maximum`, and return it as an int.

    R scripts do not tell 10 from 10.0, so both pass. `remedy` is the advice for a number that is
    too large.
    """
    if type(value) is int and minimum <= value <= maximum:  # a short cut for the usual case
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")

    if isinstance(value, Integral):
        count = int(value)
    elif float(value).is_integer():
        count = int(float(value))
    else:
        raise ValueError(f"{name} must be a whole number, not {value!r}")

    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {_format_number(value)}")
    if count > maximum:
        message = f"{name} must be at most {maximum:,}, not {_format_number(value)}"
        raise ValueError(f"{message}. {remedy}" if remedy else message)
    return count


def _format_number(number: object) -> str:
    """Write a number for a message, and a huge integer like "about 1e400"."""
    if isinstance(number, int) and number.bit_length() > _MAX_BITS_SHOWN:
        sign = "-" if number < 0 else ""
        return f"about {sign}1e{round(math.log10(abs(number)))}"
    return repr(number)


def check_surrogates(count: object) -> int:
    """Check the argument `n_surrogates`."""
    remedy = "999 resolve a p-value of 0.001"
    return check_count(count, "n_surrogates", maximum=MAX_REPEATS, remedy=remedy)


def check_rank(rank: object) -> Rank:
    """Check the argument `rank`, which is a count, None or "auto"."""
    if rank is None:
        return None
    if not isinstance(rank, str):
        return check_count(rank, "rank")
    if rank != "auto":
        raise ValueError(f"rank must be a number, None or 'auto', not {rank!r}")
    return "auto"


def check_number(
    value: object,
    name: str,
    low: float,
    high: float,
    ends: Literal["[]", "[)", "(]", "()"] = "[]",
) -> float:
    """Check a number from `low` to `high`, and return it as a float.

    `ends` is in interval notation: a square bracket includes that end, and a round one does not.
    """
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for float64: {_format_number(value)}") from None

    opening = ends[0]
    closing = ends[1]
    is_above_low = number >= low if opening == "[" else number > low
    is_below_high = number <= high if closing == "]" else number < high
    if not (is_above_low and is_below_high):
        raise ValueError(f"{name} must lie in {opening}{low:g}, {high:g}{closing}, not {value!r}")
    return number


def check_base(base: object) -> float:
    """Check the base of a logarithm."""
    number = check_number(base, "base", 0, math.inf, "()")
    if number == 1:
        raise ValueError("base must not be 1: there is no logarithm to that base")
    return number


def check_flag(value: object, name: str) -> bool:
    """Check a Boolean, of Python or of NumPy."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(value: object, name: str, choices: Collection[Choice]) -> Choice:
    """Check that the value is one of the `choices`, and return it with their type."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}")
    return cast(Choice, value)


def make_generator(random_state: Seed) -> "np.random.Generator":
    """Return the generator for the argument `random_state`.

    A Generator is returned as it is. A legacy RandomState seeds a new one, and so moves on.
    """
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        accepted = "a non-negative integer, a NumPy generator or None"
        raise type(error)(f"random_state must be {accepted}, not {random_state!r}") from None


def resolve_seed(random_state: Seed) -> int:
    """Return one integer that seeds the kernels. A generator moves on, as in any other use."""
    if type(random_state) is int and 0 <= random_state < _SEED_LIMIT:
        return random_state
    if isinstance(random_state, np.integer) and random_state >= 0:
        return int(random_state)
    return int(make_generator(random_state).integers(2**63))


def make_workers(n_jobs: int | None) -> Workers:
    """Return the workers for the argument `n_jobs`.

    None means `default_threads`. -1 means every core, -2 all but one, and so on.
    """
    if n_jobs is None:
        return Workers(None)
    count = check_count(n_jobs, "n_jobs", minimum=_MIN_N_JOBS)
    if count == 0:
        raise ValueError("n_jobs must not be 0: give a number of threads, or None for every core")
    if count < 0:
        count = max(available_cores() + 1 + count, 1)
    return Workers(count)


def check_numbers(
    values: Data, name: str, *, allow_complex: bool = False, allow_nan: bool = False
) -> Array:
    """Check a non-empty array of finite numbers, in which a masked cell counts as NaN.

    Return it aligned and C-ordered, as float64, or as complex128 if it is complex.
    """
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    allowed_kinds = "biufc" if allow_complex else "biuf"
    if array.dtype.kind not in allowed_kinds:
        wanted = "numbers" if allow_complex else "real numbers"
        raise TypeError(f"{name} must hold {wanted}, not {array.dtype} values")
    if array.size == 0:
        raise ValueError(f"{name} is empty")

    dtype = complex if array.dtype.kind == "c" else float
    array = np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])
    if np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)

    is_refused = np.isinf(array) if allow_nan else ~np.isfinite(array)
    if is_refused.any():
        index = tuple(np.argwhere(np.atleast_1d(is_refused))[0].tolist())
        raise ValueError(f"{name} holds NaN or infinity, first at index {index}")
    return array


def check_vector(
    values: Data, name: str, size: int | None = None, allow_complex: bool = False
) -> Array:
    """Check a vector of finite numbers, with `size` entries if that is given.

    R keeps vectors as matrices of one row or one column, so those pass too, and are flattened.
    """
    array = check_numbers(values, name, allow_complex=allow_complex)
    if array.size != max(array.shape, default=1):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    if size is not None and array.size != size:
        raise ValueError(f"{name} must have {size} entries, not {array.size}")
    return array.ravel()


def check_unit_vector(values: Data, name: str, size: int) -> Array:
    """Check a real vector of `size` entries whose Euclidean length is 1."""
    array = check_vector(values, name, size)
    length = math.hypot(*array)
    if abs(length - 1) > R_TOLERANCE:
        raise ValueError(f"{name} must have length 1, not {length:.6g}: divide it by its norm")
    return array


def check_square_matrix(values: Data, name: str, allow_nan: bool = False) -> Array:
    """Check a real or complex square matrix. A single number passes as a 1 x 1 matrix."""
    array = np.atleast_2d(check_numbers(values, name, allow_complex=True, allow_nan=allow_nan))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {array.shape}")
    return array


def check_probabilities(values: Data, name: str) -> Array:
    """Check a vector of non-negative numbers that sum to 1."""
    array = check_vector(values, name)
    if array.min() < 0:
        raise ValueError(f"{name} must not be negative, but entry {array.argmin()} is")
    # NumPy warns if a sum overflows, so huge entries are caught first and summed by Python.
    if array.max() > 1 + R_TOLERANCE or abs(array.sum() - 1) > R_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, not {sum(array.tolist()):.7g}")
    return array


def check_finite_result(result: Array, name: str) -> Array:
    """Check a result that was computed from finite input, which only overflow can spoil."""
    if not np.isfinite(result).all():
        raise ValueError(f"{name} overflows float64: rescale the input")
    return result
