"""From data, or from their sums, to a `Model`. Every kind of fit goes through here."""

from dataclasses import replace

import numpy as np

from .._algebra.whitener import Whitener
from .._inputs.arguments import check_count
from .._inputs.controls import Controls
from .._inputs.labels import Labels
from .._inputs.panel import Panel
from .._messages import ConvergenceWarning, listing, tracked, warn
from .._record import record
from .._search.extraction import ComponentSearch
from .._search.subspace import NoPowerError
from .._spectra.distributed import distributed_sums
from .._spectra.plan import report_unseen
from .._spectra.sums import WelchSums
from .._spectra.whitened import WhitenedSpectrum, plan_for
from .._threads import Workers
from .._types import Array
from .model import Model


@record
class Fitter:
    """The settings of a fit, and its steps. `n_comp` None means as many as the rank allows."""

    n_comp: int | None
    controls: Controls
    rng: "np.random.Generator"
    workers: Workers
    progress: bool = False

    def check(self, n_series: int) -> None:
        if n_series < 2:
            raise ValueError(
                "ForeCA combines at least two series, but there is only one (n_features = 1). "
                "Use omega() or significance() for one series"
            )
        if self.controls.spectrum.method == "ar":
            raise ValueError("the method 'ar' is for one series, so a fit cannot use it")
        if self.n_comp is not None and check_count(self.n_comp, "n_comp") > n_series:
            raise ValueError(
                f"n_comp must be from 1 to {n_series}, the number of series, not {self.n_comp}"
            )

    def fit(self, panel: Panel) -> Model:
        rows, labels, control = panel.rows, panel.labels, self.controls.spectrum
        panel.check_length()
        self.check(labels.count)
        panel.check_method(control.method)
        panel.report_gaps()
        plan = plan_for(control, rows)
        if panel.lazy:
            sums = distributed_sums(rows, labels, plan.tapers.n_fft, self.progress)
            return self.fit_sums(sums, labels)
        whitener = Whitener.of_rows(rows, labels, self.workers)
        self._check_rank(whitener, rows.count, labels)
        spectrum = WhitenedSpectrum.of_rows(
            rows, whitener.center, whitener.matrix, plan, self.workers, self.progress
        )
        return self.solve(spectrum, whitener, rows.count, labels)

    def fit_sums(self, sums: WelchSums, labels: Labels) -> Model:
        self.check(labels.count)
        control = self.controls.spectrum
        spectrum, whitener, n_obs = WhitenedSpectrum.of_sums(sums, labels, control, self.workers)
        self._check_rank(whitener, n_obs, labels)
        return self.solve(spectrum, whitener, n_obs, labels)

    def solve(
        self,
        spectrum: WhitenedSpectrum,
        whitener: Whitener,
        n_obs: int,
        labels: Labels,
        first_tries: Array | None = None,
    ) -> Model:
        """Search the whitened series. The best of `first_tries`, which are whitened directions
        and by default the series themselves, is one of the starts."""
        search = self.search_of(spectrum)
        omega_orig = search.omega_of(whitener.inverse)
        if first_tries is None:
            search.start_from_best(whitener.inverse, omega_orig)
        else:
            search.start_from_best(first_tries, search.omega_of(first_tries))
        n_comp = self.n_comp or whitener.rank
        found = search.extract(tracked(range(n_comp), n_comp, "ForeCs", self.progress))
        report_convergence(found.converged, self.controls)
        report_unseen(found.seen)
        return Model(
            whitener=whitener,
            components=replace(found, directions=whitener.oriented(found.directions)),
            omega_orig=omega_orig,
            n_obs=n_obs,
            labels=labels,
            controls=replace(self.controls, spectrum=spectrum.plan.control),
        )

    def search_of(self, spectrum: WhitenedSpectrum) -> ComponentSearch:
        try:
            return ComponentSearch(spectrum, self.controls, self.rng, self.workers)
        except NoPowerError:
            raise NoPowerError(
                f"the spectrum estimate has no power in some of the {spectrum.cospectrum.dim} "
                "directions: its tapers hide the first and last rows, and a kernel may hide "
                "frequencies. Drop series that vary only there, reduce the series by PCA, or use "
                "the periodogram"
            ) from None

    def _check_rank(self, whitener: Whitener, n_obs: int, labels: Labels) -> None:
        whitener.check_rank(n_obs)
        whitener.report_dropped(labels)
        if self.n_comp is not None and self.n_comp > whitener.rank:
            raise ValueError(
                f"n_comp must be from 1 to {whitener.rank}, the rank that is left without the "
                f"constant and collinear columns, not {self.n_comp}"
            )


def report_convergence(converged: Array, controls: Controls) -> None:
    if not converged.all():
        names = listing([f"ForeC{k + 1}" for k in np.flatnonzero(~converged)])
        other = ", or use type='accelerated'" if controls.algorithm.type == "EM" else ""
        warn(
            f"{names} did not converge in max_iter={controls.algorithm.max_iter} steps. "
            f"Raise max_iter{other}",
            ConvergenceWarning,
        )
