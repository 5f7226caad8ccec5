"""From a source of data to a `Model`. Every kind of fit goes through here."""

import math
from dataclasses import replace

import numpy as np

from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Rows
from .._data.validate import validate_panel
from .._messages import Listener, Message, Words, about, warn
from .._options.controls import Controls
from .._preprocess.sources import GatheredRows, Source, SumSource, in_band, source_of
from .._preprocess.whitener import REDUCE, Whitener
from .._report.diagnostics import ConvergenceWarning
from .._report.progress import progress_callback
from .._report.text import format_list
from .._search.extraction import Search, SearchResult
from .._spectra.plan import warn_of_hidden_variance
from .._spectra.stream import WelchStream
from .._spectra.units import resolve_band
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._threads import Workers
from .._types import Array, Rank, record
from .model import Model
from .rank import RankCurve, choose_rank


@record
class Fitter:
    """The settings of a fit, and its steps. `n_comp` None means as many as the rank allows."""

    n_comp: int | None
    controls: Controls
    seed: int
    workers: Workers
    progress: bool = False
    rank: Rank = None
    curve: RankCurve | None = None  # that chose the rank

    def check(self, n_series: int) -> None:
        if n_series < 2:
            cause = "ForeCA combines at least two series, but there is only one (n_features = 1)"
            cure = Words("Use omega() or significance() for one series", "Rate it with --screen")
            raise ValueError(Message(cause, cure))
        if self.controls.spectrum.method == "ar":
            raise ValueError("the method 'ar' is for one series, so a fit cannot use it")
        self._check_n_comp(n_series, "the number of series")
        self.check_rank(n_series)

    def check_rank(self, n_series: int) -> None:
        least = self.n_comp or 1
        if isinstance(self.rank, int) and not least <= self.rank <= n_series:
            limits = f"{least}, the number of components, to {n_series}, the number of series"
            raise ValueError(Message(about("rank", f" must be from {limits}, not {self.rank}")))

    def fit(self, panel: Panel) -> Model:
        if not panel.n_omitted:  # or else an empty series may be what costs the rows
            panel.check_length()
        self.check(panel.labels.count)
        with Listener() as notes:
            model = self.fit_admitted(validate_panel(panel, self.controls.spectrum.method))
        return replace(model, notes=tuple(map(str, notes))) if notes else model

    def fit_admitted(self, panel: Panel) -> Model:
        chosen = self.with_rank_chosen(panel)
        return chosen.solve(source_of(panel, chosen.controls.spectrum, self.workers, self.progress))

    def fit_stream(self, stream: WelchStream, labels: Labels) -> Model:
        control = replace(self.controls.spectrum, nperseg=stream.nperseg)
        if stream.is_all_waiting and stream.nperseg <= stream.n_rows < labels.count:
            # So few rows are smaller than their sums, which are n x n.
            panel = Panel(Rows.complete_only([np.concatenate(stream.waiting)]), labels, "omit")
            panel = validate_panel(panel, "welch")
            return self.solve(GatheredRows(panel, make_plan(control, panel), self.workers))
        sums = stream.sums(self.workers)
        if left_out := stream.n_rows - sums.count:
            warn(f"nan_policy='omit' left out {left_out:,} incomplete rows of the stream")
        return self.solve(SumSource(sums, labels, control, self.workers))

    def with_rank_chosen(self, panel: Panel) -> "Fitter":
        if self.rank != "auto":
            return self
        spectrum = resolve_band(self.controls.spectrum, panel.labels.time_step)
        controls = replace(self.controls, spectrum=spectrum)
        curve = choose_rank(panel, self.n_comp, controls, self.workers, self.progress)
        return self.following(curve)

    def following(self, curve: RankCurve | None) -> "Fitter":
        """The same settings, with the choice of a cross-validation in place of ``"auto"``."""
        if curve is None:
            return self
        spectrum = replace(self.controls.spectrum, nperseg=curve.nperseg)
        controls = replace(self.controls, spectrum=spectrum)
        return replace(self, controls=controls, rank=curve.rank, curve=curve)

    def solve(self, source: Source, first_tries: Array | None = None) -> Model:
        """The best of `first_tries`, which are whitened directions and by default the series
        themselves, is one of the starts."""
        whitener = self.whiten(source := in_band(source, self.workers))
        search = self.search_of(source.spectrum(whitener))
        tries = (whitener.inverse if first_tries is None else first_tries).T[None]
        n_comp = whitener.rank if self.n_comp is None else self.n_comp
        run = search.run(
            n_comp or 1, tries, on_found=progress_callback(n_comp or 1, "ForeCs", self.progress)
        )
        check_power(run)
        found, omega_orig = run.components(whitener.orient), run.tried[0]
        found = found if n_comp else found.none()
        warn_unless_converged(found.converged, self.controls)
        warn_of_hidden_variance(found.seen)
        if whitener.truncated:  # it holds only a part of each series
            omega_orig = source.own_omegas(whitener, search.measure)
        return Model(
            whitener=whitener,
            components=found,
            omega_orig=omega_orig,
            n_obs=source.n_rows,
            labels=source.labels.without_rows(),
            controls=Controls(source.plan.control, self.controls.entropy, self.controls.algorithm),
            rank_asked=self.rank if isinstance(self.rank, int) else None,
            rank_curve=self.curve,
            time_step=source.labels.time_step,
            cycles=source.cycles(whitener, found),
            filler=source.filler,
            n_filled=source.n_filled,
        )

    def whiten(self, source: Source) -> Whitener:
        rank = self.rank if isinstance(self.rank, int) else None
        if rank is not None and rank > source.n_rows - 2:
            cause = f"at rank {rank}, any signal at all could be made from {source.n_rows} rows"
            raise ValueError(Message(f"too few rows: {cause}", REDUCE))
        whitener = source.whitener(rank)
        self._check_n_comp(whitener.rank, "the rank without the constant and collinear columns")
        return whitener

    def search_of(self, spectrum: WhitenedSpectrum) -> Search:
        return Search(spectrum, self.controls, self.seed, self.workers)

    def _check_n_comp(self, most: int, why: str) -> None:
        if self.n_comp is not None and self.n_comp > most:
            rest = f" must be from 1 to {most}, {why}, not {self.n_comp}"
            raise ValueError(Message(about("n_comp", rest)))


def check_power(found: SearchResult) -> None:
    if math.isnan(found.directions[0, 0, 0]):
        cause = "the spectrum has no power in some directions, which a taper or a kernel hides"
        other = "Or leave out the series that vary only in the first or last rows"
        raise ValueError(Message(cause, REDUCE, other))


def warn_unless_converged(converged: Array, controls: Controls) -> None:
    if not all(converged.tolist()):
        names = format_list([f"ForeC{k + 1}" for k in np.flatnonzero(~converged)])
        cause = f"{names} did not converge in max_iter={controls.algorithm.max_iter} steps"
        other = ", or use type='accelerated'" if controls.algorithm.type == "EM" else ""
        warn(Message(cause, Words(f"Raise max_iter{other}", "")), ConvergenceWarning)
