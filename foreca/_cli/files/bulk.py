"""The middle of a long text table, left to pandas' parser once its ends have shown the layout.

Whatever that parser cannot take as plain rows of the table sends the file the careful way.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .cells import Row
from .numbers import MISSING
from .shape import SUMMARY, Shape, outline

END_LINES = 200  # that are read cell by cell, at each end
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)


def parsed_middle(
    lines: list[str], ends: list[Row], separator: str, decimal: str, missing: Sequence[str]
) -> Any:
    """A frame with floats in the numeric columns and text in the others, or None."""
    shape, text = Shape.of(ends), "\n".join(lines)
    if separator == " " or not all(row.cells[0] or shape.numeric[0] == 0 for row in ends[50:-50]):
        return None
    if "#" in text or text.count(separator) != len(lines) * (shape.width - 1):
        return None
    words = [*missing, *(f(word) for word in MISSING for f in (str, str.upper)), "NaN", "None"]
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            decimal=decimal,
            header=None,
            dtype={i: float if i in shape.numeric else object for i in range(shape.width)},
            na_values=dict.fromkeys(shape.numeric, words),
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except ValueError:
        return None
    if frame.shape != (len(lines), shape.width):
        return None
    without_numbers = np.flatnonzero(frame[list(shape.numeric)].isna().all(axis=1))
    if not all(lines[row].replace(separator, "").strip() for row in without_numbers.tolist()):
        return None
    if 0 not in shape.numeric and not _are_alike(frame[0].tolist(), shape):
        return None
    return frame


def _are_alike(labels: list[str], shape: Shape) -> bool:
    """Whether no label is that of a subtotal, or unlike the dates around it."""
    forms = set("\n".join(labels).translate(_DIGITS_TO_ZERO).split("\n"))
    if shape.dated is not None:
        return {outline(form) for form in forms} == {shape.dated}
    return not any(map(SUMMARY.match, forms))


def numeric_sums(frame: Any) -> Any:
    return np.nansum(frame.select_dtypes(float).to_numpy(), axis=0)
