"""Find columns that are collinear but for rounding, or but for a few rows that the tapers hide.

Whitening blows what little is left of such a direction up to unit variance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh, lapack

from .._data.checks.precision import quantisation_steps, rounding_steps, sample_rows
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Piece, Rows
from .._kernels import float64
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, suggest_option, warn
from .._report.text import format_list
from .._threads import Workers
from .._types import Array
from .principal_components import principal_components
from .whitener import Whitener

_NEARLY_NULL = 1e-4  # an eigenvalue of the correlation matrix, or a share of a variance
_MIN_SHARE_OF_COLUMN = 1e-6  # in the nearly null directions, for its rounding to matter
_MIN_WEIGHT_TO_NAME = 0.05  # of a column in a direction, beside the largest

_ROWS_CHECKED_FOR_ROUNDING = 2000
_MIN_ROWS_FOR_QUANTISATION = 11
_ROUNDING_MARGIN = 4  # a variance up to so many times that of the rounding is put down to it

_MIN_HIDDEN_SHARE = 0.97  # of a direction's variance, in the rows that the tapers hide
_MAX_ROWS_PER_DIRECTION = 4  # that are held to blame for it
_MIN_SHARE_TO_BLAME = 0.1  # of a row, beside that of the heaviest
_MAX_ROWS_NAMED = 4


def warn_of_rounding_collinearity(whitener: Whitener, rows: Rows, labels: Labels) -> None:
    """Warn if the variance of some direction is only the rounding error of its columns."""
    null_limit = _null_limit(whitener, rows)
    if whitener.inflation * null_limit < 1:  # then no eigenvalue can be below the limit
        return

    # The nearly null directions of the standardised series, the least variance first.
    matrix = whitener.matrix * whitener.scale[:, np.newaxis]
    precisions, vectors = eigh(matrix.T @ matrix, subset_by_value=(1 / null_limit, np.inf))
    directions = (matrix @ vectors / np.sqrt(precisions))[:, ::-1]
    variances = 1 / precisions[::-1]
    columns = np.flatnonzero(np.square(directions).sum(axis=1) > _MIN_SHARE_OF_COLUMN)
    if len(columns) == 0:
        return

    values = rows.between(0, _ROWS_CHECKED_FOR_ROUNDING).read()[:, columns]
    steps = rounding_steps(sample_rows(values))
    if len(values) >= _MIN_ROWS_FOR_QUANTISATION:
        steps = np.maximum(steps, quantisation_steps(values))
    # An error that is uniform over a step has the variance step^2 / 12.
    error_variances = np.square(steps / whitener.scale[columns]).mean(axis=0) / 12
    is_rounding = variances < _ROUNDING_MARGIN * (error_variances @ np.square(directions[columns]))
    if not is_rounding.any():
        return

    n_to_drop = int(np.flatnonzero(is_rounding)[-1]) + 1
    message = (
        f"columns {_name_columns(directions[:, is_rounding], labels)} are collinear but for "
        "rounding. The fit takes that rounding error for a series, which makes the loadings huge"
    )
    remedy = suggest_option("rank", whitener.rank - n_to_drop)
    warn(Diagnostic(Code.COLLINEAR_BUT_FOR_ROUNDING, message, [remedy]))


def drop_hidden_directions(
    whitener: Whitener, panel: Panel, edges: Rows, workers: Workers
) -> Whitener:
    """Deal with the directions whose variance lies in the `edges`, the rows that the tapers hide.

    In the other rows such a direction is a small constant, which the spectrum takes for a slow
    swing. If the columns are collinear but for the edges, it is left out of the whitener that is
    returned. An outlier can only be named in a warning.
    """
    n_hidden, shares = _find_hidden_directions(whitener, edges, panel.rows.count)
    if n_hidden == 0:
        return whitener

    places = np.array(
        [(piece.trial, row) for piece in edges.pieces for row in range(piece.start, piece.stop)]
    )
    blamed = np.sort(np.argsort(-shares)[: _MAX_ROWS_PER_DIRECTION * n_hidden])
    blamed = blamed[shares[blamed] > _MIN_SHARE_TO_BLAME * shares.max()]
    row_names = [panel.labels.format_row(trial, row) for trial, row in places[blamed].tolist()]
    where = format_list(row_names, _MAX_ROWS_NAMED)

    other_rows = _drop_rows(panel.rows, places[shares > _NEARLY_NULL].tolist())
    # With no more rows left than directions, the columns are collinear there by necessity.
    can_tell = other_rows.count > whitener.rank + 2
    if can_tell and n_hidden < whitener.rank and not whitener.truncated:
        principal = principal_components(other_rows, panel.labels, whitener.rank, workers)
        correlations = principal.inverse / np.where(principal.scale > 0, principal.scale, 1)
        has_variance = np.square(correlations).sum(axis=1) > _null_limit(whitener, other_rows)
        rank = max(whitener.rank - n_hidden, int(has_variance.sum()))
        if rank < whitener.rank:
            return _restrict_to_span(whitener, principal.matrix[:, :rank], panel.labels, where)

    if shares[blamed].sum() > _MIN_HIDDEN_SHARE * n_hidden:
        message = (
            f"Omega is not to be trusted: an outlier at {where} is among the first or last rows, "
            "which the tapers hide, and its pull on the mean passes for a slow swing"
        )
        warn(Diagnostic(Code.VARIANCE_HIDDEN_BY_TAPER, message, ["Correct or drop that row"]))
    return whitener


def _restrict_to_span(whitener: Whitener, loadings: Array, labels: Labels, where: str) -> Whitener:
    """Return the whitener of the span of some loadings, with a warning that names the rows."""
    rank = loadings.shape[1]
    basis, _ = np.linalg.qr(whitener.inverse @ loadings, mode="complete")
    kept = basis[:, :rank]
    dropped = whitener.matrix @ basis[:, rank:]
    columns = _name_columns(dropped * whitener.scale[:, np.newaxis], labels)
    message = (
        f"columns {columns} are collinear or constant but for {where}, which the tapers hide. "
        f"That direction would pass for a slow swing, so it is left out, at rank {rank}"
    )
    warn(Diagnostic(Code.VARIANCE_HIDDEN_BY_TAPER, message, ["Check the values there"]))
    return replace(
        whitener, matrix=whitener.matrix @ kept, inverse=kept.T @ whitener.inverse, truncated=True
    )


def _null_limit(whitener: Whitener, rows: Rows) -> float:
    """Return the eigenvalue below which a direction is nearly null.

    With nearly as many series as rows, chance alone shrinks the least eigenvalue, to the lower edge
    of the Marchenko-Pastur law.
    """
    return _NEARLY_NULL * (1 - math.sqrt(whitener.rank / rows.count)) ** 2


def _find_hidden_directions(whitener: Whitener, edges: Rows, n_rows: int) -> tuple[int, Array]:
    """Return how many directions are hidden, and the share of their variance in each edge row."""
    if not edges.pieces:
        return 0, np.empty(0)

    # A A' has the eigenvalues of A' A, so the smaller of the two is tested.
    has_few_rows = edges.count < whitener.rank
    if has_few_rows:
        square = float64.gram(edges.project(whitener.center, whitener.matrix, order="F").T)
    else:
        square = whitener.scatter(edges)
    limit = _MIN_HIDDEN_SHARE * (n_rows - 1)
    if _eigenvalues_are_below(square, limit):
        return 0, np.empty(0)

    eigenvalues, eigenvectors = np.linalg.eigh(whitener.scatter(edges) if has_few_rows else square)
    hidden = eigenvectors[:, eigenvalues > limit]
    along_hidden = edges.project(whitener.center, whitener.matrix @ hidden)
    return hidden.shape[1], np.square(along_hidden).sum(axis=1) / (n_rows - 1)


def _eigenvalues_are_below(square: Array, limit: float) -> bool:
    """Tell whether every eigenvalue of a symmetric matrix is below a limit."""
    entries = square.ravel()
    if entries.dot(entries) < limit**2:  # the sum of their squares: quick, and mostly enough
        return True
    _, failed = lapack.dpotrf(limit * np.eye(len(square)) - square)
    return not failed


def _drop_rows(rows: Rows, places: Sequence[Sequence[int]]) -> Rows:
    """Return the rows without those at some (trial, row) places, which must be in order."""
    pieces = []
    for piece in rows.pieces:
        cuts = [
            row for trial, row in places if trial == piece.trial and piece.start <= row < piece.stop
        ]
        starts = [piece.start, *(cut + 1 for cut in cuts)]
        stops = [*cuts, piece.stop]
        for start, stop in zip(starts, stops, strict=True):
            if start < stop:
                pieces.append(Piece.whole(piece.trial, start, stop))
    return Rows(rows.trials, pieces)


def _name_columns(directions: Array, labels: Labels) -> str:
    """Name the columns that matter in some (n, count) directions of the standardised series."""
    weights = np.abs(directions / np.abs(directions).max(axis=0)).max(axis=1)
    return labels.format_columns(*np.flatnonzero(weights > _MIN_WEIGHT_TO_NAME))
