"""What the plot of `cycles` shows: the curves and the labels of each panel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._data.times.axis import TimeStep
from .evidence import Evidence
from .result import Cycles


class Picture(NamedTuple):
    """What one panel of the plot shows."""

    title: str
    evidence: Evidence
    marks: list[tuple[int, str]]  # a point of the curves and its label, for each cycle that shows
    step: TimeStep | None
    shows_periods: bool  # or else frequencies, as users of a sampling rate expect


def pictures_of(found: Cycles, positions: Sequence[int]) -> list[Picture]:
    """Return the panels of some cycles. If there is no cycle, return that of the nearest miss."""
    shows_periods = found._spectrum.fs is None
    if not len(found):
        return [Picture("no cycle", Evidence(*found._evidence[0]), [], found._step, shows_periods)]

    labels = found._durations if shows_periods else [f"{f:.4g}" for f in found.frequencies]
    pictures = []
    for position in positions:
        evidence = Evidence(*found._evidence[position])
        marks = []
        for cycle in dict.fromkeys([position, *range(len(found))]):
            point = int(np.abs(evidence.frequencies - found._frequencies[cycle]).argmin())
            if cycle == position or evidence.power[point] > evidence.threshold[point]:
                marks.append((point, labels[cycle]))
        pictures.append(
            Picture(found._names[position], evidence, marks, found._step, shows_periods)
        )
    return pictures
