"""What `ForecaFit` has in common with other results."""

from functools import cached_property

import numpy as np

from .._data.panel import Panel
from .._measures.carriers import Carriers
from .._measures.periods import MainPeriods
from .._options.controls import AlgorithmControl, EntropyControl, SpectrumControl
from .._r.whiten import whitened_names
from .._report.printouts.fit import describe
from .._report.tables import Printable, Table
from .._threads import SERIAL
from .._types import R_OMEGA, Array, Axes, Labelled, public_record
from .model import Model


class Biplotted:
    def biplot(
        self,
        components: tuple[int, int] = (0, 1),
        ax: "Axes | None" = None,
        *,
        arrows: str = "correlations",
    ) -> Axes:
        """Draw the scores of two components, and the series; see `foreca.plot.biplot`."""
        from .._plots.biplot import biplot

        return biplot(self, components, ax, arrows=arrows)


@public_record
class ComponentFields(Printable):
    """The fields that `foreca` and `multiple_weightvectors` have in common."""

    _model: Model
    _series: Panel
    _scores: Panel
    _levels: Panel | None = None  # if the series are their changes

    @property
    def names(self) -> list[str]:
        """The names of the series: the columns' labels as text, or ``Series 1`` and so on."""
        return self._model.labels.names

    @cached_property
    def scores(self) -> Labelled:
        """(T, n_comp): the components, with mean 0 and identity covariance."""
        scores = self._with_rows(self._scores)
        return (
            (scores.in_memory() if scores.labels.grid else scores).copy_rows(SERIAL).to_container()
        )

    @property
    def omega(self) -> Labelled:
        """(n_comp,): Omega of each component in percent, falling."""
        return self._by_component(self._model.components.omega)

    omega_univ = omega  # R estimates it afresh from the scores, which here gives the same
    Omega = R_OMEGA

    @property
    def h(self) -> Labelled:
        """(n_comp,): the spectral entropy of each component, without the prior."""
        return self._by_component(self._model.components.h)

    @property
    def weightvectors(self) -> Labelled:
        """(rank, n_comp): orthonormal columns that turn the whitened series into the scores."""
        return self._model.labels.matrix(self._weightvectors, self._u_names, self._model.names)

    @property
    def weights(self) -> list[Array]:
        """Each weight vector in a basis of the space that those before it leave."""
        vectors = self._weightvectors
        return [
            np.linalg.qr(vectors[:, :k], mode="complete")[0][:, k:].T @ vectors[:, k]
            for k in range(vectors.shape[1])
        ]

    @property
    def converged(self) -> bool:
        """Whether every component met its tolerance."""
        return bool(self._model.components.converged.all())

    @property
    def iterations(self) -> Labelled:
        """(n_comp,): the steps that each winning start took."""
        return self._by_component(self._model.components.iterations)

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
    def _cycles(self) -> MainPeriods:
        return self._model.cycles_in(self._series)

    @cached_property
    def _carriers(self) -> Carriers:
        return self._model.carriers_in(self._series, self._cycles)

    @cached_property
    def _shown(self) -> tuple[bool, int]:
        """Whether the printout names the carriers, and how many rows were left out."""
        has_cycle = bool(np.isfinite(self._cycles.periods).any())
        return has_cycle and not self._series.lazy, self._scores.n_omitted

    def _report(self) -> list[str | Table]:
        has_carriers, n_omitted = self._shown
        return describe(
            self._model, self._cycles, self._carriers if has_carriers else None, n_omitted
        )

    def _with_rows(self, panel: Panel) -> Panel:
        if not panel.has_rows:
            cure = "transform(), remove() and forecast() take other rows"
            raise ValueError(f"this fit was saved with rows=False, so it has none. {cure}")
        return panel

    @cached_property
    def _weightvectors(self) -> Array:
        return self._model.whitener.polar[1].T @ self._model.components.directions

    @property
    def _u_names(self) -> list[str]:
        return whitened_names(self._model.labels, self._model.whitener.rank)

    def _by_component(self, values: Array) -> Labelled:
        return self._model.labels.vector(values.copy(), self._model.names)
