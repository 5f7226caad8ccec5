"""The folds of the cross-validation of a rank: principal components that ignore a block of rows."""

from functools import partial
from itertools import pairwise

import numpy as np

from .._data.panel import Panel
from .._data.rows import Rows
from .._options.controls import SpectrumControl
from .._preprocess.preprocessor import Preprocessor
from .._preprocess.principal_components import principal_components, scores_from_row_gram
from .._preprocess.row_gram import RowGram
from .._spectra.baseband import Baseband
from .._threads import Workers
from .._types import record

N_FOLDS = 5


@record
class Fold:
    """All the rows, as the principal components of those outside a block that is held out."""

    white: Rows
    held_out: slice

    @property
    def training(self) -> Rows:
        """The rows outside the block."""
        return exclude_block(self.white, self.held_out)


def exclude_block(rows: Rows, block: slice) -> Rows:
    """Return the rows before and after a block."""
    return rows.between(0, block.start) + rows.between(block.stop, rows.count)


def make_folds(
    sample: Panel,
    max_rank: int,
    control: SpectrumControl,
    preprocessor: Preprocessor,
    workers: Workers,
) -> list[Fold]:
    """Hold out each fifth of the rows in turn, and keep up to `max_rank` principal components."""
    rows = sample.rows
    borders = np.linspace(0, rows.count, N_FOLDS + 1).astype(int).tolist()
    blocks = [slice(start, stop) for start, stop in pairwise(borders)]
    learns_from_rows = sample.nan_policy == "fill" or preprocessor.has_automatic_weights
    if rows.width > rows.count and not learns_from_rows:
        return _folds_of_one_gram(sample, blocks, max_rank, control, preprocessor, workers)

    across_folds, within_fold = workers.split_for_fits(rows.size)
    make_fold = partial(_make_fold, sample, max_rank, control, preprocessor, within_fold)
    return across_folds.map(make_fold, blocks)


def _make_fold(
    sample: Panel,
    max_rank: int,
    control: SpectrumControl,
    preprocessor: Preprocessor,
    workers: Workers,
    held_out: slice,
) -> Fold:
    """Preprocess all the rows by what the training rows teach."""
    training = sample.with_rows(exclude_block(sample.rows, held_out), sample.labels)
    cleaned = preprocessor.fit_cleaning(training, workers).clean(sample, workers).rows
    rows = _within_band(cleaned, control)
    held_out = _at_new_rate(held_out, cleaned, rows)

    training_rows = exclude_block(rows, held_out)
    weights = preprocessor.weights_for(training_rows)
    if rows.width > rows.count:
        gram = RowGram.from_table(rows.read(), sample.labels, workers, weights, held_out)
        white = scores_from_row_gram(gram, held_out, max_rank)
    else:
        whitener = principal_components(training_rows, sample.labels, max_rank, workers, weights)
        white = rows.project(whitener.center, whitener.matrix, workers)
    return Fold(rows.with_values(white), held_out)


def _folds_of_one_gram(
    sample: Panel,
    blocks: list[slice],
    max_rank: int,
    control: SpectrumControl,
    preprocessor: Preprocessor,
    workers: Workers,
) -> list[Fold]:
    """Make the folds of a wide table from one Gram matrix, which is most of their work.

    For that they share the scales of the series, which are those of all the rows. A scale says
    nothing of the order of the rows, so it cannot make the held-out block look forecastable.
    """
    cleaned = preprocessor.fit_cleaning(sample, workers).clean(sample, workers).rows
    rows = _within_band(cleaned, control)
    gram = RowGram.from_table(rows.read(), sample.labels, workers, preprocessor.weights_for(rows))

    def make_fold(block: slice) -> Fold:
        held_out = _at_new_rate(block, cleaned, rows)
        return Fold(rows.with_values(scores_from_row_gram(gram, held_out, max_rank)), held_out)

    return workers.map(make_fold, blocks, are_long=True)


def _within_band(rows: Rows, control: SpectrumControl) -> Rows:
    """Return the band at its own rate, as a forecast within a band is judged on that alone."""
    return Baseband.from_rows(rows, control).rows if control.band else rows


def _at_new_rate(block: slice, old: Rows, new: Rows) -> slice:
    """Return the block of the new rows that spans the same time as one of the old."""
    return slice(block.start * new.count // old.count, block.stop * new.count // old.count)
