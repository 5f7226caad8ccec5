"""Hold what a search has found, for a stack of problems or for a single fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array, record


@record
class Components:
    """The components of one fit, by falling Omega. The last axis of each array runs over them."""

    directions: Array  # (rank, n_comp): unit columns, in whitened coordinates
    omega: Array
    h: Array  # the spectral entropy without the prior, from 0 to 1
    iterations: Array
    converged: Array
    visible_share: Array  # the share of each component's variance that the tapers see

    # A pickle or a saved file does not hold these two.
    power: Array | None = None  # (F, n_comp): the spectra, up to a factor
    evaluations: int = 0  # how often the whole search evaluated its objective

    def drop_all(self) -> "Components":
        """Return a record of no components, whose arrays have the same other dimensions."""
        return Components(
            directions=self.directions[:, :0],
            omega=self.omega[:0],
            h=self.h[:0],
            iterations=self.iterations[:0],
            converged=self.converged[:0],
            visible_share=self.visible_share[:0],
            power=None if self.power is None else self.power[:, :0],
        )


class SearchResult(NamedTuple):
    """The components of each problem of a stack, in the order in which they were found.

    A problem that has no power in some direction gets NaN.
    """

    directions: Array  # (n_problems, n_comp, n): combinations of the series, of unit variance
    power: Array  # (n_problems, n_comp, F): their spectra, up to a factor
    omega: Array  # (n_problems, n_comp), as are the next four
    h: Array  # the spectral entropy without the prior, from 0 to 1
    iterations: Array
    converged: Array
    visible_share: Array  # the share of each component's variance that the tapers see
    candidate_omega: Array  # (n_problems, n_candidates): the Omega of each candidate
    evaluations: int  # how often the whole search evaluated its objective

    def sort_by_omega(self) -> "SearchResult":
        """Return the result with each problem's components in the order of falling Omega."""
        # They nearly always are in that order already.
        omegas = self.omega.tolist()
        if omegas == [sorted(of_problem, reverse=True) for of_problem in omegas]:
            return self
        problems = np.arange(len(self.omega))[:, np.newaxis]
        order = np.argsort(-self.omega, kind="stable")
        return self._replace(
            directions=self.directions[problems, order],
            power=self.power[problems, order],
            omega=self.omega[problems, order],
            h=self.h[problems, order],
            iterations=self.iterations[problems, order],
            converged=self.converged[problems, order],
            visible_share=self.visible_share[problems, order],
        )

    def components(self, orient: Callable[[Array], Array]) -> Components:
        """Return the components of a single problem, by falling Omega.

        `orient` takes the directions as columns, and returns them with their final signs.
        """
        ordered = self.sort_by_omega()
        return Components(
            directions=orient(ordered.directions[0].T),
            omega=ordered.omega[0],
            h=ordered.h[0],
            iterations=ordered.iterations[0],
            converged=ordered.converged[0],
            visible_share=ordered.visible_share[0],
            power=ordered.power[0].T,
            evaluations=ordered.evaluations,
        )
