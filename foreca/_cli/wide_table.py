"""`WideTable`: a file's series as the analyses take them, and the way back to the file's rows."""

from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .._options.fit_options import FitOptions, check_prepare
from .._types import Array, Prepare
from .files.csv import encode_csv
from .files.declared import assemble_table, declare_columns
from .files.read import File
from .files.series import FileSeries
from .levels import ABSENT, find_steady_series, make_levels
from .load import load_file


class WideTable(NamedTuple):
    """The series of a file, in the order of their times."""

    source: FileSeries
    levels: pd.DataFrame
    source_rows: Array  # for each row of the levels, that of the source or `ABSENT`
    prepare: Prepare | None

    @classmethod
    def read(cls, args: Namespace) -> "WideTable":
        """Read the file as the flags say."""
        source = load_file(args, choose_series)
        prepare = check_prepare(None if args.transform == "none" else args.transform)
        levels, rows = make_levels(source, prepare, allows_gaps=args.nan_policy != "raise")
        return cls(source, levels, rows, prepare)

    def with_steady_series(self, options: FitOptions) -> FitOptions:
        """Add to some options the series whose changes are constant to the file's last digit."""
        return replace(options, steady_series=find_steady_series(self.levels, self.prepare))

    def as_csv(self, values: Any) -> bytes:
        """Return a result for each of the file's own rows, beside the keys that the file has."""
        frame = pd.DataFrame(values)
        # Changes begin at the second row.
        rows = self.source_rows[len(self.source_rows) - len(frame) :]
        is_in_file = rows != ABSENT
        frame = frame[is_in_file]
        if self.source.keys is None:
            return encode_csv(frame, False)
        return encode_csv(frame.set_axis(self.source.keys[rows[is_in_file]]), True)


def choose_series(file: File | FileSeries, args: Namespace) -> FileSeries:
    """Choose the series and the times among a file's columns, unless its reader has done so."""
    if isinstance(file, FileSeries):
        return file
    return assemble_table(file, declare_columns(file, args), args)
