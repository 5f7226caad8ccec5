"""Four public data sets, as arrays or pandas objects, and a mixture with known sources."""

from pathlib import Path as _Path

import numpy as _np

from .._optional import import_extra as _import_extra
from .._types import Labelled as _Labelled
from ._mixture import make_mixture

__all__ = ["load_camp", "load_eu_stock_markets", "load_nottem", "load_sp500", "make_mixture"]


def _load(name: str, as_frame: bool, returns: bool = False) -> _Labelled:
    header, *lines = (_Path(__file__).parent / f"{name}.csv").read_text("ascii").splitlines()
    values = _np.loadtxt(lines, delimiter=",")
    if returns:
        values = 100 * _np.diff(_np.log(values), axis=0)
    if not as_frame:
        return values
    return _import_extra("pandas", "pandas").DataFrame(values, columns=header.split(",")).squeeze()


def load_eu_stock_markets(*, returns: bool = False, as_frame: bool = False) -> _Labelled:
    """Daily closes of DAX, SMI, CAC and FTSE, 1991-1998.

    From Erste Bank AG, via R's ``datasets::EuStockMarkets``.

    Parameters
    ----------
    returns : bool
        Give 100 times the log differences, as they are usually analysed: one row fewer.
    as_frame : bool

    Returns
    -------
    (1860, 4) ndarray or DataFrame

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_eu_stock_markets().shape
    (1860, 4)
    """
    return _load("eu_stock_markets", as_frame, returns)


def load_sp500(*, as_frame: bool = False) -> _Labelled:
    """Daily S&P 500 returns in percent, 1990-1999.

    From Venables and Ripley, via R's ``MASS::SP500``.

    Parameters
    ----------
    as_frame : bool

    Returns
    -------
    (2780,) ndarray or Series

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_sp500().shape
    (2780,)
    """
    return _load("sp500", as_frame)


def load_camp(*, as_frame: bool = False) -> _Labelled:
    """Yearly tree-ring widths at Mount Campito, 3435 BC to 1969.

    From R's ``tseries::camp``.

    Parameters
    ----------
    as_frame : bool

    Returns
    -------
    (5405,) ndarray or Series

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_camp().shape
    (5405,)
    """
    return _load("camp", as_frame)


def load_nottem(*, as_frame: bool = False) -> _Labelled:
    """Monthly mean air temperature in Nottingham, in degrees Fahrenheit, 1920-1939.

    From Anderson (1976), via R's ``datasets::nottem``.

    Parameters
    ----------
    as_frame : bool

    Returns
    -------
    (240,) ndarray or Series

    Examples
    --------
    >>> import foreca
    >>> foreca.datasets.load_nottem().shape
    (240,)
    """
    return _load("nottem", as_frame)
