"""The loaders of the data sets that come with the package. CREDITS.md gives their sources."""

from pathlib import Path

import numpy as np

from .._optional import import_extra
from .._types import FloatArray, Matrix, Vector


def load_eu_stock_markets(*, returns: bool = False, as_frame: bool = False) -> Matrix:
    """Load the daily closing prices of the DAX, SMI, CAC and FTSE indices, 1991-1998.

    The data are from Erste Bank AG, via R's ``datasets::EuStockMarkets``.

    Parameters
    ----------
    returns : bool
        Return 100 times the differences of the logarithms, which is how these data are usually
        analysed.
    as_frame : bool
        Return a pandas DataFrame with named columns, in place of an array.

    Returns
    -------
    (1860, 4) ndarray or DataFrame
        A row for each day and a column for each index. The returns have one row fewer.

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_eu_stock_markets().shape
    (1860, 4)
    """
    names, values = _read_csv("eu_stock_markets")
    if returns:
        values = 100 * np.diff(np.log(values), axis=0)
    if not as_frame:
        return values
    frame: Matrix = import_extra("pandas", "pandas").DataFrame(values, columns=names)
    return frame


def load_sp500(*, as_frame: bool = False) -> Vector:
    """Load the daily returns of the S&P 500 index, 1990-1999.

    The data are from Venables and Ripley, via R's ``MASS::SP500``.

    Parameters
    ----------
    as_frame : bool
        Return a named pandas Series, in place of an array.

    Returns
    -------
    (2780,) ndarray or Series
        The return of each day, in percent.

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_sp500().shape
    (2780,)
    """
    return _load_single_series("sp500", as_frame)


def load_camp(*, as_frame: bool = False) -> Vector:
    """Load the yearly widths of tree rings at Mount Campito, 3435 BC to 1969.

    The data are from R's ``tseries::camp``.

    Parameters
    ----------
    as_frame : bool
        Return a named pandas Series, in place of an array.

    Returns
    -------
    (5405,) ndarray or Series
        The width of each year's ring.

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_camp().shape
    (5405,)
    """
    return _load_single_series("camp", as_frame)


def load_nottem(*, as_frame: bool = False) -> Vector:
    """Load the monthly mean air temperatures in Nottingham, 1920-1939.

    The data are from Anderson (1976), via R's ``datasets::nottem``.

    Parameters
    ----------
    as_frame : bool
        Return a named pandas Series, in place of an array.

    Returns
    -------
    (240,) ndarray or Series
        The temperature of each month, in degrees Fahrenheit.

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_nottem().shape
    (240,)
    """
    return _load_single_series("nottem", as_frame)


def _load_single_series(dataset: str, as_frame: bool) -> Vector:
    """Load a data set with one column, as an array or as a Series with that column's name."""
    (name,), values = _read_csv(dataset)
    if not as_frame:
        return values
    series: Vector = import_extra("pandas", "pandas").Series(values, name=name)
    return series


def _read_csv(dataset: str) -> tuple[list[str], FloatArray]:
    """Read the column names and the values of a data set. A single column gives a vector."""
    path = Path(__file__).parent / f"{dataset}.csv"
    header, *lines = path.read_text("ascii").splitlines()
    return header.split(","), np.loadtxt(lines, delimiter=",")
