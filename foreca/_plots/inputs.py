"""The reading of the arguments that several plots take."""

from typing import TYPE_CHECKING, TypeVar

from .._arguments import check_count

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit

Other = TypeVar("Other")

_MAX_COMPONENTS = 50  # that one figure may be asked to give a panel each


def as_foreca_fit(fit: "ForeCA | Other") -> "ForecaFit | Other":
    """Convert a fitted `ForeCA` to the `ForecaFit` that plots read, and pass anything else on."""
    if hasattr(fit, "as_fit"):
        converted: ForecaFit = fit.as_fit()
        return converted
    return fit


def has_components(data: object) -> bool:
    """Tell whether a plot was given a result with components, in place of plain series."""
    # Ask the class, since asking the result would compute the weight vectors.
    return hasattr(type(data), "weightvectors")


def count_shown_components(n_comp: int, n_available: int) -> int:
    """Check a plot's `n_comp`, and return how many of the available components it draws."""
    return min(check_count(n_comp, "n_comp", 1, _MAX_COMPONENTS), n_available)
