# Stands for every build. Only float32 has `Kind`, `Screening`, `arrange_starts` and
# `peak_directions`, and only float64 has what follows those.
from enum import IntEnum
from typing import Any, Self

import numpy as np

from .._threads import Workers
from .._types import Array

N_LANES: int
BAND: int
SOURCE_DIGEST: int
REAL: np.dtype[Any]

class Status(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    OUT_OF_STEPS = 2
    MERGED = 3
    ABANDONED = 4

class Kind(IntEnum):
    GUESS = 0
    PEAK = 1
    RANDOM = 2

class Tiles:
    values: Array
    n_freq: int
    n_bands: int
    depth: int
    dim: int
    width: int
    stride: int
    packed: bool
    def __init__(self, n_freq: int, depth: int, dim: int, packed: bool) -> None: ...
    def fill(self, matrices: Array, first_frequency: int) -> None: ...
    def fill_from(self, values: Array, first: int, last: int) -> None: ...
    def power(self, v: Array, out: Array, first: int, last: int) -> None: ...
    def reflect(self, u: Array, first: int, last: int) -> None: ...
    def drop_last_coordinate(self) -> None: ...

class Objective:
    gain_only: bool
    def __init__(
        self,
        s: Tiles,
        slope: float,
        floor: Array,
        workers: Workers | None = None,
    ) -> None: ...
    def __call__(self, vectors: Array) -> tuple[Array, Array]: ...

class MultiStart:
    ends: Array
    gains: Array
    steps: Array
    statuses: Array
    n_taken: int
    best: int
    evaluations: int
    def __init__(
        self,
        objective: Objective,
        starts: Array,
        tol: float,
        max_iter: int,
        first_radius: float = 1,
    ) -> None: ...
    def run(self, path: list[Array] | None = None) -> Self: ...
    def distinct_best(self, count: int) -> list[int]: ...

class Screening(MultiStart):
    def __init__(
        self,
        objective: Objective,
        starts: Array,
        kinds: Array,
        least: int,
        tol: float,
        max_iter: int,
    ) -> None: ...

class SignFlips:
    def __init__(self, transform: Array, weights: Array, starts: Array, shares: Array) -> None: ...
    def gains(self, series: Array) -> Array: ...
    def p_values(
        self, series: Array, to_reach: Array, signs: Array, n_surrogates: int, enough: int
    ) -> Array: ...

def logarithm(x: Array) -> Array: ...
def arrange_starts(guesses: Array, peaks: Array, noise: bytes) -> tuple[Array, Array]: ...
def peak_directions(s: Tiles, count: int) -> Array: ...

class SpectralMatrices:
    def __init__(self, data: Array, dim: int, packed: bool) -> None: ...

class MatrixObjective(Objective): ...

def expectation_maximisation(
    objective: MatrixObjective,
    starts: Array,
    tol: float,
    max_iter: int,
    path: list[Array] | None = None,
) -> tuple[Array, Array, Array, Array]: ...
def top_eigenvectors(triangles: Array, n: int) -> Array: ...
def reflect_onto_last_axis(normal: Array, rows: Array) -> Array: ...
def combination_power(s: SpectralMatrices, v: Array) -> Array: ...
def weighted_matrix(s: SpectralMatrices, weights: Array, first: int, last: int) -> Array: ...
def add_packed(s: SpectralMatrices, total: SpectralMatrices, first: int, last: int) -> None: ...
def entropies(masses: Array, weight: float, floor: Array) -> Array: ...
def centre_rows(block: Array) -> tuple[Array, Array, Array, Array]: ...
def widen_ranges(block: Array, low: Array, high: Array) -> None: ...
def standardised_series(columns: Array, resolution: float) -> Array: ...
def unpaired(pairs: Array) -> Array: ...
def taper_power(transforms: Array) -> Array: ...
def store_factors(transforms: Array, factors: Array, first: int, last: int) -> None: ...

class SineTapers:
    def __init__(self, z: Array) -> None: ...
    def power(self, counts: Array) -> Array: ...

def better_counts(log_power: Array, counts: Array, most: int) -> Array: ...

class GammaSpline:
    def __init__(self, basis: Array, y: Array) -> None: ...
    def log_curve(self) -> Array: ...

def lattice_stage(
    forward: Array, backward: Array, order: int, partial: Array, broken: Array
) -> Array: ...
