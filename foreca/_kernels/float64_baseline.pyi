# The types of what the package calls in src_cython/modules/float32.pyx and float64.pyx, in any
# instruction set. Each comment names the file of src_cython that has the docstrings.

from collections.abc import Callable
from typing import Self

from .._types import Array
from .common import SearchSettings

# In both precisions

SOURCE_DIGEST: int

# simd/logarithm.pxi
def logarithm(x: Array) -> Array: ...

# hot_loops/entropy.pxi
def entropies(masses: Array, weight: float, floor: Array) -> Array: ...

# search/tiles.pxi
class Tiles:
    def __init__(self, n_freq: int, depth: int, dim: int, packed: bool) -> None: ...
    def fill(self, matrices: Array) -> Self: ...

# series/sign_flips.pxi
class SignFlips:
    def __init__(
        self, window: Array, roots: Array, weights: Array, starts: Array, mean_weights: Array
    ) -> None: ...
    def gains(self, series: Array) -> Array: ...
    def p_values(
        self,
        series: Array,
        observed_gains: Array,
        signs: Array,
        n_surrogates: int,
        max_reached: int,
    ) -> Array: ...

# Only in float32

# search/coarse_search.pxi
class CoarseSearch:
    def __init__(
        self,
        settings: SearchSettings,
        depth: int,
        dim: int,
        packed: bool,
        buffer: Array | None = None,
    ) -> None: ...

# Only in float64

# search/extraction.pxi
class Extraction:
    def __init__(
        self,
        stack: SpectralMatrices,
        settings: SearchSettings,
        coarse_search: CoarseSearch,
        n_comp: int,
        covariances: Array | None = None,
        candidates: Array | None = None,
        removed: Array | None = None,
        n_skipped: int = 0,
        on_found: Callable[[Extraction], Array | None] | None = None,
        white_power: float = 0,
    ) -> None: ...
    def run(self) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array, int]: ...
    def axes(self) -> Array: ...
    def starts(self) -> tuple[Array, bytes]: ...
    def optimum(self) -> tuple[Array, int, int, bool, int]: ...
    def retrace(self, start: int) -> Array: ...

# search/eigen.pxi
def top_eigenvalues(matrices: Array) -> Array: ...

# search/em.pxi
class MatrixObjective:
    def __init__(self, spectrum: Tiles, slope: float, floor: Array) -> None: ...

def expectation_maximisation(
    objective: MatrixObjective,
    starts: Array,
    tol: float,
    max_iter: int,
    path: list[Array] | None = None,
) -> tuple[Array, list[tuple[float, int, bool]]]: ...

# spectra/matrices.pxi
class SpectralMatrices:
    def __init__(self, data: Array, dim: int, packed: bool) -> None: ...

def project_matrices(source: SpectralMatrices, axes: Array, first: int, last: int) -> Array: ...

# spectra/matrix_sums.pxi
def weighted_matrix_sum(
    source: SpectralMatrices, weights: Array, first: int, last: int
) -> Array: ...
def add_packed(
    source: SpectralMatrices, target: SpectralMatrices, first: int, last: int
) -> None: ...

# spectra/layout.pxi
def standardise_columns(columns: Array, resolution: float) -> Array: ...
def split_paired_transforms(pairs: Array) -> Array: ...
def taper_power(transforms: Array) -> Array: ...
def store_factors(transforms: Array, factors: Array, first: int, last: int) -> None: ...

# spectra/welch.pxi

class SegmentTransform:
    def __init__(self, window: Array, roots: Array, first: int, n_freq: int) -> None: ...
    def store_factors(self, tables: Array, first_rows: Array, out: Array) -> None: ...
    def power(self, table: Array, first_rows: Array) -> Array: ...

# spectra/sine_tapers.pxi
class SineTapers:
    def __init__(self, z: Array) -> None: ...
    def power(self, counts: Array) -> Array: ...

def choose_taper_counts(log_power: Array, counts: Array, max_count: int) -> Array: ...

# spectra/spline.pxi
class GammaSpline:
    def __init__(self, basis: Array, y: Array) -> None: ...
    def log_curve(self) -> Array: ...

# series/autoregression.pxi
MIN_RESIDUAL_VARIANCE: float

def lag_products(series: Array, pair_counts: Array) -> Array: ...
def partials_to_coefficients(partials: Array) -> Array: ...
def levinson_partials(correlations: Array) -> Array: ...
def burg_partials(series: Array, positions: Array, max_order: int, pooled: bool) -> Array: ...
def one_step_errors(
    centred: Array, coefficients: Array, positions: Array, start: int, stop: int
) -> Array: ...

# series/extremes.pxi
def are_finite(values: Array) -> bool: ...
def update_extremes(block: Array, extremes: Array) -> None: ...
def find_suspect_columns(extremes: Array, codes: Array) -> list[int]: ...
def may_end_on_code(values: Array, low: float, high: float, codes: Array) -> bool: ...
def is_known_code(value: float, codes: Array) -> bool: ...
def find_narrow_columns(low: Array, high: Array) -> list[int]: ...

# series/shifted_copies.pxi
def find_shifted_copy(
    block: Array, n_probed: int, min_distinct: int
) -> tuple[int, int, int] | None: ...

# series/low_power.pxi
def low_power_fraction(
    rows: Array,
    center: Array,
    weights: Array,
    window: Array,
    twice_cosines: Array,
    threshold: float,
) -> float: ...

# series/moments.pxi
def centre_rows(block: Array) -> tuple[Array, Array, Array, Array]: ...
def gram(rows: Array) -> Array: ...
def mean_from_sums(shift: Array, sums: Array, count: int) -> Array: ...
def covariance_from_sums(scatter: Array, sums: Array, count: int) -> Array: ...
def find_degenerate_columns(
    variance: Array, level: Array, max_deviation: Array, resolution: float
) -> tuple[list[int], list[int]]: ...

# spectra/inverses.pxi
def solve_positive_definite(matrices: Array, targets: Array) -> Array: ...
def invert_positive_definite(matrices: Array) -> tuple[Array, Array]: ...

# series/whitening.pxi
def cholesky_whitening(covariance: Array) -> tuple[Array, Array, Array, float]: ...
def project_rows(rows: Array, center: Array, matrix: Array, out: Array) -> None: ...
def subtract_from_rows(rows: Array, center: Array, out: Array) -> None: ...
def orient_directions(directions: Array, patterns: Array, scale: Array) -> Array: ...

# series/parsing.pxi
def parse_numbers(
    lines: list[str], n_columns: int, decimal_mark: int
) -> tuple[Array, list[list[str]]]: ...

# series/imputation.pxi

class IncompleteRows:
    def __init__(self, table: Array, is_gap: Array) -> None: ...
    def impute(self, mean: Array, precision: Array, table: Array) -> None: ...

def has_noise_converged(previous: Array, noise: Array, floor: float, tolerance: float) -> bool: ...

class GaussianEM:
    def __init__(
        self,
        blocks: list[IncompleteRows],
        n_rows: int,
        total: Array,
        scatter: Array,
        extra_noise_shares: Array,
        min_noise: float,
        mean: Array,
        covariance: Array,
    ) -> None: ...
    def run(
        self, map_blocks: Callable[..., object], max_steps: int, floor: float, tolerance: float
    ) -> int: ...
