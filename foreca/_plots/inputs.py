"""The reading of the arguments that several plots take."""

from typing import TYPE_CHECKING, TypeVar

from .._arguments import check_count
from .._fit.result import ForecaFit, with_plain_tables

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA

Other = TypeVar("Other")

_MAX_COMPONENTS = 50  # that one figure may be asked to give a panel each


def as_foreca_fit(fit: "ForeCA | Other") -> "ForecaFit | Other":
    """Return a fit or a fitted `ForeCA` in the form that plots read, and pass anything else on."""
    result: ForecaFit | Other = fit.as_fit() if hasattr(fit, "as_fit") else fit
    return with_plain_tables(result) if isinstance(result, ForecaFit) else result


def has_components(data: object) -> bool:
    """Tell whether a plot was given a result with components, in place of plain series."""
    # Ask the class, since asking the result would compute the weight vectors.
    return hasattr(type(data), "weightvectors")


def count_shown_components(n_comp: int, n_available: int) -> int:
    """Check a plot's `n_comp`, and return how many of the available components it draws."""
    return min(check_count(n_comp, "n_comp", 1, _MAX_COMPONENTS), n_available)
