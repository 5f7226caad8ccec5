"""The attributes that `ForecaFit` shares with the result of R's `multiple_weightvectors`."""

from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from .._data.labels import whitened_names
from .._data.panel import Panel
from .._measures.carriers import Carriers
from .._measures.periods import MainPeriods
from .._options.controls import AlgorithmControl, EntropyControl, SpectrumControl
from .._report.tables import Printable
from .._threads import SERIAL
from .._types import (
    R_OMEGA,
    Array,
    Axes,
    FloatArray,
    IntVector,
    Matrix,
    SeriesData,
    Vector,
    public_record,
)
from .model import Model


class RowFacts(NamedTuple):
    """What a printout needs to know of the rows. A fit that is saved without them keeps this."""

    shows_carriers: bool
    n_omitted: int


@public_record
class FittedComponents(Printable):
    """A model, together with the series that it was fitted to and their scores."""

    _model: Model
    _series: Panel
    _scores: Panel
    _levels: Panel | None = None  # what the user gave, if the series are its changes

    @property
    def names(self) -> list[str]:
        """The names of the series: the columns' labels as text, or ``Series 1`` and so on."""
        return self._model.labels.names

    @cached_property
    def scores(self) -> SeriesData:
        """(T, n_comp): the components, with mean 0 and identity covariance."""
        scores = self._require_rows(self._scores)
        if scores.labels.grid is not None:  # a field's scores are small, even if Dask holds it
            scores = scores.in_memory()
        return scores.copy_rows(SERIAL).to_container()

    @property
    def omega(self) -> Vector:
        """(n_comp,): the Omega of each component in percent, falling."""
        return self._by_component(self._model.components.omega)

    omega_univ = omega  # R estimates it afresh from the scores, which here gives the same
    Omega = R_OMEGA

    @property
    def h(self) -> Vector:
        """(n_comp,): the spectral entropy of each component, without the prior."""
        return self._by_component(self._model.components.h)

    @property
    def weightvectors(self) -> Matrix:
        """(rank, n_comp): orthonormal columns that turn the whitened series into the scores."""
        return self._model.labels.matrix(self._weightvectors, self._white_names, self._model.names)

    @property
    def weights(self) -> list[FloatArray]:
        """Each weight vector, in a basis of the space that those before it leave."""
        vectors = self._weightvectors
        weights = []
        for k in range(vectors.shape[1]):
            basis, _ = np.linalg.qr(vectors[:, :k], mode="complete")
            weights.append(basis[:, k:].T @ vectors[:, k])
        return weights

    @property
    def converged(self) -> bool:
        """Whether the search for every component met its tolerance."""
        return bool(self._model.components.converged.all())

    @property
    def iterations(self) -> IntVector:
        """(n_comp,): the steps that the winning start of each component took."""
        return self._by_component(self._model.components.iterations)  # type: ignore[return-value]

    @property
    def spectrum_control(self) -> SpectrumControl:
        """The estimator that was used, with Welch's `nperseg` filled in."""
        return self._model.controls.spectrum

    @property
    def entropy_control(self) -> EntropyControl:
        """The entropy settings that were used."""
        return self._model.controls.entropy

    @property
    def algorithm_control(self) -> AlgorithmControl:
        """The search settings that were used."""
        return self._model.controls.algorithm

    @cached_property
    def _main_periods(self) -> MainPeriods:
        """The main period of each component."""
        return self._model.find_periods(self._series)

    @cached_property
    def _carriers(self) -> Carriers:
        """The series that carry each component's cycle."""
        return self._model.find_carriers(self._series, self._main_periods)

    @cached_property
    def _row_facts(self) -> RowFacts:
        """What the printout needs of the rows. It must not read a Dask array for the carriers."""
        has_cycle = bool(np.isfinite(self._main_periods.periods).any())
        return RowFacts(has_cycle and not self._series.lazy, self._scores.n_omitted)

    @cached_property
    def _weightvectors(self) -> Array:
        """The components' directions, in the symmetric white coordinates that R uses."""
        _, rotation = self._model.whitener.polar
        vectors: Array = rotation.T @ self._model.components.directions
        return vectors

    @property
    def _white_names(self) -> list[str]:
        """The names of the whitened series."""
        return whitened_names(self._model.labels, self._model.whitener.rank)

    def _by_component(self, values: Array) -> Vector:
        """Return a labelled copy of one number for each component."""
        return self._model.labels.vector(values.copy(), self._model.names)

    def _require_rows(self, panel: Panel) -> Panel:
        """Return one of the fit's panels, or raise if the fit was saved without its rows."""
        if not panel.has_rows:
            raise ValueError(
                "this fit was saved with rows=False, so it has none. "
                "transform(), remove() and forecast() take other rows"
            )
        return panel


class HasBiplot:
    """A result with `scores`, `loadings` and `correlations`, which can be drawn as a biplot."""

    def biplot(
        self: Any,
        components: tuple[int, int] = (0, 1),
        ax: "Axes | None" = None,
        *,
        arrows: Literal["correlations", "loadings"] = "correlations",
    ) -> Axes:
        """Draw two components' scores, and an arrow for each series; see `foreca.plot.biplot`.

        Parameters
        ----------
        components : (int, int)
            The positions of the two components, counted from 0.
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        arrows : {"correlations", "loadings"}
            What the arrows show of each series.
        """
        from ..plot import biplot

        return biplot(self, components, ax, arrows=arrows)
