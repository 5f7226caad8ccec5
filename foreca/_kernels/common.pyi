# The types of src_cython/modules/common.pyx, which has the docstrings.

from enum import IntEnum

from .._options.controls import AlgorithmControl
from .._search.extraction import SearchLimits
from .._threads import Workers
from .._types import Array

class StartKind(IntEnum):
    GUESS = 0
    PEAK = 1
    RANDOM = 2

class PassScheduler:
    def __init__(self, workers: Workers | None = None, serial_work: int = 0) -> None: ...
    def release_helpers(self) -> None: ...

class SearchSettings:
    def __init__(
        self,
        slope: float,
        floor: Array,
        control: AlgorithmControl,
        effort: SearchLimits,
        seed: int,
        scheduler: PassScheduler,
    ) -> None: ...
