"""Put the rows of a table with keys into the order of their trials and their times.

The result has one row for each time of each trial, and the trials lie end to end. Each of the
table's own rows has a *target*, which is the row of the result that its values go to.
"""

from typing import NamedTuple

import numpy as np

from ..._machine import check_memory
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, describe_option
from ..._report.text import escape_controls
from ..._types import Array, FloatArray, IntArray
from ..declaration import Declaration, wrong_declaration
from ..times.axis import TimeAxis
from ..times.sparse import on_sparse_grid
from .frames import Frame, Groups
from .long_tables import read_distinct_times, read_times_of_rows

_BYTES_PER_CELL = 17  # its value, the count of its rows, and a flag

_COMBINE_REPEATS = Remedy(
    "Pass aggregate='sum' or 'mean' to combine such rows",
    "Pass --aggregate sum or --aggregate mean to combine such rows",
)
_NAME_THE_ID = Remedy(
    "If they are of different series, name the column that tells them apart in id",
    "If they are of different series, name the column that tells them apart in --id",
)
_IGNORE_THE_TIMES = Remedy(
    "To take the rows as they stand, pass time=False",
    "To take the rows as they stand, pass --no-time",
)


class RowPlan(NamedTuple):
    """Where the rows of a table go."""

    targets: IntArray  # (n_table_rows,)
    lengths: list[int]  # of the trials
    times: list[TimeAxis | None]  # of each trial
    # For each row of the result, one of the table's that has its time. None if some have none.
    time_rows: IntArray | None = None

    @property
    def trial_slices(self) -> list[slice]:
        """The rows of each trial."""
        borders = np.cumsum([0, *self.lengths]).tolist()
        return list(map(slice, borders[:-1], borders[1:]))


def plan_single_table(frame: Frame, declaration: Declaration) -> RowPlan | None:
    """Sort a wide table without trials by its time, or return None if some time repeats.

    Its times are read in the order of its rows. That alone tells apart the two passes of the hour
    that autumn repeats, and the days of a clock without dates.
    """
    frame.refuse_missing_keys(declaration.time or (), "time")
    order = np.arange(len(frame))
    times = read_times_of_rows(frame, declaration, order)
    if not (times.steps > 0).all():
        order = times.order()
        times = times[order]
    if not (times.steps > 0).all():
        return None
    return RowPlan(_invert(order), [len(frame)], [times], order)


def plan_by_times(frame: Frame, declaration: Declaration, trials: Groups | None) -> RowPlan:
    """Give each trial a row for each time that it has, in rising order."""
    group_times, groups = read_distinct_times(frame, declaration)
    # Two groups may spell the same time differently.
    _, first_groups, ranks = np.unique(group_times.stamps, return_index=True, return_inverse=True)
    times = group_times[first_groups]
    time_rows = groups.first_rows[first_groups]
    time_numbers = ranks[groups.numbers]
    if trials is None:
        return RowPlan(time_numbers, [len(time_rows)], [times], time_rows)

    pairs, targets = np.unique(trials.numbers * len(time_rows) + time_numbers, return_inverse=True)
    trial_of_row, time_of_row = np.divmod(pairs, len(time_rows))
    plan = RowPlan(targets, np.bincount(trial_of_row).tolist(), [], time_rows[time_of_row])
    return plan._replace(times=[times[time_of_row[rows]] for rows in plan.trial_slices])


def plan_by_order(series_numbers: IntArray, trials: Groups | None) -> RowPlan:
    """Take the k-th row of each series of a long table without times for its k-th time."""
    trial_numbers = np.zeros_like(series_numbers) if trials is None else trials.numbers
    groups = trial_numbers * (series_numbers.max() + 1) + series_numbers
    order = np.argsort(groups, kind="stable")
    sorted_groups = groups[order]
    rows_within_trial = _invert(order) - sorted_groups.searchsorted(groups)

    lengths = np.zeros(trial_numbers.max() + 1, np.intp)
    np.maximum.at(lengths, trial_numbers, rows_within_trial + 1)
    first_rows = lengths.cumsum() - lengths
    times: list[TimeAxis | None] = [None] * len(lengths)
    return RowPlan(first_rows[trial_numbers] + rows_within_trial, lengths.tolist(), times)


def add_absent_times(plan: RowPlan) -> RowPlan:
    """Give each trial a row for each time that none of its series has."""
    axes = [on_sparse_grid(times) for times in plan.times if times is not None]
    if not any(times.absent.any() for times in axes):
        return plan

    new_rows = []  # of each row of the plan
    all_times: list[TimeAxis | None] = []
    lengths: list[int] = []
    for times in axes:
        places = times.places
        if places[-1] + 1 < len(places) + times.absent.sum():  # `places` has shortened some gap
            longest_gap = times.format_time(int(times.absent.argmax()))
            raise wrong_declaration(
                describe_option("absent", "would make nearly all rows zeros", "zero"),
                f"Check the time after {longest_gap}, or round the times to days or months",
            )
        new_rows.append(sum(lengths) + places)
        all_times.append(times.with_absent_times())
        lengths.append(int(places[-1]) + 1)
    return RowPlan(np.concatenate(new_rows)[plan.targets], lengths, all_times)


def place_values(
    values: Array, cells: IntArray, n_cells: int, frame: Frame, declaration: Declaration
) -> FloatArray:
    """Return a vector of `n_cells`, with each of the table's values in its cell.

    A cell without a row is NaN, or zero with ``absent="zero"``. Rows that share a cell are
    aggregated, and a missing value among them makes the cell missing: their sum is not known.
    """
    remedy = "Check the id and the time: series that share few times leave most cells empty."
    check_memory((n_cells,), _BYTES_PER_CELL, "The wide table", remedy)
    absent_value = 0.0 if declaration.absent == "zero" else np.nan

    if declaration.aggregate is None:
        is_filled = np.zeros(n_cells, bool)
        is_filled[cells] = True
        if np.count_nonzero(is_filled) < len(cells):
            raise _repeated_keys_error(cells, frame, declaration)
        placed = np.full(n_cells, absent_value)
        placed[cells] = values
        return placed

    counts = np.bincount(cells, minlength=n_cells)
    totals: FloatArray = np.bincount(cells, values, n_cells).astype(float, copy=False)
    if declaration.aggregate == "mean":
        totals /= np.maximum(counts, 1)
    totals[counts == 0] = absent_value
    return totals


def _repeated_keys_error(cells: IntArray, frame: Frame, declaration: Declaration) -> ValueError:
    """Return the error that cites the first row whose keys an earlier row has too."""
    _, first_rows, cell_numbers = np.unique(cells, return_index=True, return_inverse=True)
    earlier_rows = first_rows[cell_numbers]
    repeating_rows = np.flatnonzero(earlier_rows != np.arange(len(cells)))
    row = repeating_rows[:1]

    names = (*(declaration.trials or ()), *declaration.id, *(declaration.time or ()))
    keys = ", ".join(f"{name} {frame.read_labels((name,), row)[0]}" for name in names)
    message = (
        f"{frame.format_row(int(row[0]))} repeats the keys of "
        f"{frame.format_row(int(earlier_rows[row[0]]))} ({escape_controls(keys)})"
    )
    if len(repeating_rows) > 1:
        message += f", and {len(repeating_rows) - 1:,} more rows repeat others"
    remedies = [_COMBINE_REPEATS, _NAME_THE_ID]
    if not declaration.id:
        remedies.append(_IGNORE_THE_TIMES)
    return Diagnostic(Code.REPEATED_KEYS, message, remedies).as_error()


def _invert(order: IntArray) -> IntArray:
    """Return where each item has gone in a permutation."""
    positions = np.empty_like(order)
    positions[order] = np.arange(len(order))
    return positions
