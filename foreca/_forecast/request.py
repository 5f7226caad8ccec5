"""`Request`: the arguments of a forecast, checked once."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._arguments import check_count, check_flag, check_number

MAX_STEPS = 100_000

Level: TypeAlias = float | Sequence[float]
SeasonLengths: TypeAlias = int | Sequence[int] | None


class Request(NamedTuple):
    """What to forecast, and how."""

    steps: int
    levels: tuple[float, ...]  # rising, each between 0 and 1
    seasons: tuple[int, ...] | None  # their lengths in rows; None for those of the dates
    allow_negative: bool

    @classmethod
    def from_arguments(
        cls, steps: int, level: Level, seasons: SeasonLengths, allow_negative: bool
    ) -> "Request":
        """Check the arguments of `forecast`."""
        count = check_count(steps, "steps", 1, MAX_STEPS)
        levels = sorted({_check_level(value) for value in _as_list(level)})
        if not levels:
            raise ValueError("level needs at least one number, such as 90")
        lengths = None
        if seasons is not None:
            lengths = tuple(check_count(length, "seasons", 1) for length in _as_list(seasons))
            lengths = tuple(length for length in lengths if length > 1)  # 1 is no season
        return cls(count, tuple(levels), lengths, check_flag(allow_negative, "allow_negative"))


def _as_list(value: Any) -> list[Any]:
    """Return the items of a sequence, or a list of a single value."""
    return list(value) if np.ndim(value) == 1 else [value]


def _check_level(value: Any) -> float:
    """Return a level as a share. A number above 1 is a percentage."""
    if isinstance(value, Real) and 1 < float(value) < 100:
        return float(value) / 100
    try:
        return check_number(value, "level", 0, 1, "()")
    except ValueError as error:
        raise ValueError(f"{error}. A percentage, such as 90, will do too") from None
