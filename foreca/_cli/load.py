"""Choose the reader for the command's file, and name the file in its errors."""

from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

import pandas as pd

from .. import datasets
from .files.netcdf import is_netcdf, read_netcdf
from .files.read import File, read_file, read_frame
from .files.series import FileSeries
from .terminal import word_for_command

T = TypeVar("T")


def load_file(args: Namespace, interpret: Callable[[File | FileSeries, Namespace], T]) -> T:
    """Read the file, or else the example, and return what `interpret` makes of it."""
    try:
        if args.file is None:
            prices = pd.DataFrame(datasets.load_eu_stock_markets(as_frame=True))
            return interpret(read_frame(prices, args), args)
        if is_netcdf(args.file):
            return interpret(read_netcdf(args.file, args), args)
        if args.variable:
            raise ValueError("--variable is for NetCDF files; --columns chooses among a table's")
        return interpret(read_file(args.file, args), args)
    except (ValueError, TypeError) as error:
        source = "the example" if args.file is None else args.file
        raise ValueError(f"{source}: {word_for_command(error, ())}") from None
