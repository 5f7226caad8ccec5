"""Columns that depend on one another but for rounding, or but for a few rows that a taper hides.

Whitening blows what little is left of such a direction up to unit variance.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.linalg import eigh, lapack

from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Piece, Rows
from .._kernels import float64
from .._messages import passing, warn_of_data
from .._report.text import format_list
from .._threads import Workers
from .._types import Array
from .principal_components import principal_components
from .whitener import Whitener

_NEARLY_NULL = 1e-4  # an eigenvalue of the correlation matrix
_NO_PART = 1e-6  # of a column in a direction, squared
_ROUNDING_MARGIN = 4
_ROWS_TO_SEE_ROUNDING = 32
_HIDDEN = 0.97  # of a direction's variance
_FEW_ROWS = 4  # for each hidden direction


def rounding_steps(values: Array) -> Array:
    """(T, n): what each number seems to be rounded to, by decimals, digits or float32; else 0."""
    sample = values[:: 1 + len(values) // _ROWS_TO_SEE_ROUNDING]
    powers = 10.0 ** -np.arange(13)

    def coarsest(scaled: Array) -> Array:
        """(n,): the largest of the powers of which a column holds only multiples, or 0."""
        ratio = np.abs(scaled) / powers[:, None, None]
        is_off = np.abs(ratio - np.round(ratio)) > np.minimum(1e-6, ratio / 2) + 1e-15 * ratio
        fits = ~(is_off | (ratio > 1e12)).any(axis=1) & sample.any(axis=0)
        return (fits * powers[:, None]).max(axis=0)

    def leading_digit(x: Array) -> Array:
        return 10 ** np.floor(np.log10(np.abs(x)))

    with np.errstate(all="ignore"):
        by_digits = leading_digit(values) * coarsest(sample / leading_digit(sample))
        # Sums in float32 are off by a few steps at the size of the column's larger values.
        is_single = (sample.astype(np.float32) == sample).all(axis=0)
    single = is_single * np.finfo(np.float32).eps * np.abs(sample).max(axis=0)
    return np.maximum(by_digits, np.maximum(coarsest(sample), single))


def _lattice_steps(values: Array) -> Array:
    """(n,): the step of which each column holds only multiples, as from a converter; else 0."""
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    gaps = np.sort(np.where(gaps > 1e-9 * np.ptp(values, axis=0), gaps, np.nan), axis=0)[:30]
    steps = gaps[0] / np.arange(1, 9)[:, None]
    ratios = gaps / steps[:, None]
    fits = (np.abs(ratios - np.round(ratios)) < 0.02).sum(axis=1) == np.isfinite(gaps).sum(axis=0)
    return np.where(fits & np.isfinite(gaps[:10]).all(axis=0), steps, 0).max(axis=0)


def warn_of_rounding_collinearity(whitener: Whitener, rows: Rows, labels: Labels) -> None:
    limit = _null_limit(whitener, rows)
    if whitener.inflation * limit < 1:
        return
    # The nearly null directions of the standardised series, and the columns that are in them.
    matrix = whitener.matrix * whitener.scale[:, None]
    inverses, axes = eigh(matrix.T @ matrix, subset_by_value=(1 / limit, np.inf))
    inverses, axes = inverses[::-1], (matrix @ axes / np.sqrt(inverses))[:, ::-1]
    if not len(some := np.flatnonzero(np.square(axes).sum(axis=1) > _NO_PART)):
        return
    values = rows.between(0, 2000).read()[:, some]
    steps = rounding_steps(values[:: 1 + len(values) // _ROWS_TO_SEE_ROUNDING])
    steps = np.maximum(steps, _lattice_steps(values) * (len(values) > 10))
    rounding = np.square(steps / whitener.scale[some]).mean(axis=0) / 12 @ np.square(axes[some])
    if (is_rounding := 1 / inverses < _ROUNDING_MARGIN * rounding).any():
        rank = whitener.rank - 1 - int(np.flatnonzero(is_rounding)[-1])
        warn_of_data(
            f"columns {_taking_part(axes[:, is_rounding], labels)} are collinear but for rounding. "
            "The fit takes that rounding error for a series, which makes the loadings huge",
            passing(rank=rank),
        )


def drop_hidden_directions(
    whitener: Whitener, panel: Panel, edges: Rows, workers: Workers
) -> Whitener:
    """Look for directions whose variance lies in the `edges`, the rows that the tapers hide.

    Elsewhere such a direction is a small constant, which the spectrum takes for a slow swing. If
    the columns are collinear but for those rows, it is left out. An outlier can only be named.
    """
    count, shares = _hidden_directions(whitener, edges, panel.rows.count)
    if not count:
        return whitener
    places = np.array([(p.trial, row) for p in edges.pieces for row in range(p.start, p.stop)])
    heaviest = np.sort(np.argsort(-shares)[: _FEW_ROWS * count])
    heaviest = heaviest[shares[heaviest] > 0.1 * shares.max()]
    where = format_list([panel.labels.format_row(*place) for place in places[heaviest].tolist()], 4)

    others = _without(panel.rows, places[shares > _NEARLY_NULL].tolist())
    # With no more rows left than directions, the rest are collinear by necessity.
    if others.count > whitener.rank + 2 and count < whitener.rank and not whitener.truncated:
        principal = principal_components(others, panel.labels, whitener.rank, workers)
        axes = principal.inverse / np.where(principal.scale > 0, principal.scale, 1)
        is_real = np.square(axes).sum(axis=1) > _null_limit(whitener, others)
        if (kept := max(whitener.rank - count, int(is_real.sum()))) < whitener.rank:
            return _restricted(whitener, principal.matrix[:, :kept], panel.labels, where)
    if shares[heaviest].sum() > _HIDDEN * count:
        warn_of_data(
            f"Omega is not to be trusted: an outlier at {where} is among the first or last rows, "
            "which the tapers hide, and its pull on the mean passes for a slow swing",
            "Correct or drop that row",
        )
    return whitener


def _restricted(whitener: Whitener, loadings: Array, labels: Labels, where: str) -> Whitener:
    """To the span of some `loadings`, with a warning."""
    kept = loadings.shape[1]
    complete = np.linalg.qr(whitener.inverse @ loadings, mode="complete")[0]
    basis, dropped = complete[:, :kept], whitener.matrix @ complete[:, kept:]
    warn_of_data(
        f"columns {_taking_part(dropped * whitener.scale[:, None], labels)} are collinear or "
        f"constant but for {where}, which the tapers hide. That direction would pass for a slow "
        f"swing, so it is left out, at rank {kept}",
        "Check the values there",
    )
    matrix, inverse = whitener.matrix @ basis, basis.T @ whitener.inverse
    return replace(whitener, matrix=matrix, inverse=inverse, truncated=True)


def _null_limit(whitener: Whitener, rows: Rows) -> float:
    """With nearly as many series as rows, chance alone shrinks the least eigenvalues."""
    return _NEARLY_NULL * (1 - math.sqrt(whitener.rank / rows.count)) ** 2


def _hidden_directions(whitener: Whitener, edges: Rows, n_rows: int) -> tuple[int, Array]:
    """Their number, and the share of their variances that lies in each of the `edges`."""
    if not edges.pieces:
        return 0, np.empty(0)

    def whitened() -> Iterator[Array]:
        return (block.project(whitener.center, whitener.matrix) for block in edges.blocks())

    def scatter() -> Array:
        return reduce(operator.add, map(float64.gram, whitened()))

    def smaller() -> Array:
        """A A' has the eigenvalues of A' A."""
        return float64.gram(edges.project(whitener.center, whitener.matrix, order="F").T)

    limit = _HIDDEN * (n_rows - 1)
    has_few_rows = edges.count < whitener.rank
    if _is_below(square := smaller() if has_few_rows else scatter(), limit):
        return 0, np.empty(0)
    hidden, directions = np.linalg.eigh(scatter() if has_few_rows else square)
    directions = directions[:, hidden > limit]
    shares = np.concatenate([np.square(white @ directions).sum(axis=1) for white in whitened()])
    return directions.shape[1], shares / (n_rows - 1)


def _is_below(square: Array, limit: float) -> bool:
    """Whether every eigenvalue is. The first test is the quicker, and mostly enough."""
    is_small = np.vdot(square, square) < limit**2
    return bool(is_small or not lapack.dpotrf(limit * np.eye(len(square)) - square)[1])


def _without(rows: Rows, places: Sequence[Sequence[int]]) -> Rows:
    pieces = []
    for trial, start, stop, _, _ in rows.pieces:
        cuts = [row for number, row in places if number == trial and start <= row < stop]
        ends = zip([start, *(cut + 1 for cut in cuts)], [*cuts, stop], strict=True)
        pieces += [Piece.whole(trial, first, last) for first, last in ends if first < last]
    return Rows(rows.trials, pieces)


def _taking_part(axes: Array, labels: Labels) -> str:
    """The columns with a real share in these (n, count) directions of the standardised series."""
    weights = np.abs(axes / np.abs(axes).max(axis=0)).max(axis=1)
    return labels.cite(*np.flatnonzero(weights > 0.05))
