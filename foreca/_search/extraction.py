"""Find one component after another, each uncorrelated with those before it."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._inputs.controls import Controls
from .._kernels import float64
from .._measures.entropy import SpectralEntropy
from .._spectra.adaptive import AdaptiveMixtures
from .._spectra.cospectrum import Cospectrum
from .._spectra.whitened import WhitenedSpectrum
from .._threads import SERIAL, Workers
from .._types import Array, record
from .derivative_free import DerivativeFree
from .optimisers import Accelerated, Optimiser, Optimum, PaperEM
from .starts import Starts, starts_for
from .subspace import Subspace

_PACK_FOR_EM = 1 << 24  # numbers


def for_em(spectrum: Cospectrum, workers: Workers = SERIAL) -> Cospectrum:
    """EM works on triangles. It forms them anew in each step only if they are too many to keep."""
    fits = spectrum.n_freq * spectrum.dim**2 <= 2 * _PACK_FOR_EM
    return spectrum.as_packed(workers) if fits else spectrum


@record
class Components:
    """By falling Omega. The last axis of each array runs over the components."""

    directions: Array  # (rank, n_comp): unit columns, in whitened coordinates
    omega: Array
    h: Array
    iterations: Array
    converged: Array
    seen: Array  # the share of each one's variance that the tapers see
    # These two are not stored.
    power: Array | None = None  # (F, n_comp), up to a factor
    evaluations: int = 0  # of the objective, in the whole search

    def first(self, count: int, directions: Array) -> "Components":
        """With these directions in place of their own."""
        fields: dict[str, Any] = vars(self) | {"directions": directions}
        fields |= {name: x[..., :count] for name, x in fields.items() if np.ndim(x)}
        return Components(**fields)


class ComponentSearch:
    """The search of one spectrum, which it uses up."""

    def __init__(
        self,
        whitened: WhitenedSpectrum,
        controls: Controls,
        rng: "np.random.Generator",
        workers: Workers,
    ) -> None:
        self.whitened, control = whitened, controls.algorithm
        plan, spectrum = whitened.plan, whitened.cospectrum
        self.measure = SpectralEntropy.of(controls.entropy, len(plan.frequencies))
        is_quadratic = whitened.series is None and not plan.control.smoothing
        self.has_gradient = is_quadratic and self.measure.is_smooth
        if self.has_gradient and plan.kernel is not None:
            spectrum.weigh(plan.kernel)
        if control.type == "EM":
            spectrum = for_em(spectrum, workers)
        self.space = Subspace(spectrum, workers)
        self._mixtures = None
        if whitened.series is not None and plan.control.method == "pspectrum":
            self._mixtures = AdaptiveMixtures(whitened.series)
        self._control, self._rng = control, rng
        kind = PaperEM if control.type == "EM" else Accelerated
        self.optimiser: Optimiser = kind(self.measure, control)
        if not self.has_gradient:
            guide = self.optimiser
            self.optimiser = DerivativeFree(guide, self.power, plan.kernel, self.measure, control)

    def power(self, vector: Array) -> Array:
        """(dim,) -> (F,): the spectrum that `omega` would estimate, up to a factor."""
        plan, series, space = self.whitened.plan, self.whitened.series, self.space
        if self._mixtures is not None:
            return plan.finished(self._mixtures.power(space.direction(vector))[None]).ravel()
        if series is not None:
            return plan.power(space.direction(vector)[None] @ series).ravel()
        power = space.spectrum.power(vector)
        return power if self.has_gradient else plan.finished(power[None]).ravel()

    def omega_of(self, directions: Array) -> Array:
        """(rank, count) whitened directions of any length -> (count,); NaN for a zero one."""
        is_zero: Any = ~directions.any(axis=0)
        vectors, omega = self._unit_vectors(directions[:, ~is_zero]), np.full(len(is_zero), np.nan)
        if self.has_gradient:
            tiles, workers = self.space.spectrum.exact, self.space.workers
            objective = float64.Objective(tiles, *self.measure.gain_terms(), workers)
            objective.gain_only = True
            gains, _ = objective(vectors)
            omega[~is_zero] = self.measure.omega_of_gain(gains)
        else:
            omega[~is_zero] = [self.measure.omega(self.power(v)[None])[0] for v in vectors]
        return omega

    def start_from_best(self, directions: Array, omega: Array) -> None:
        """Make the direction of highest `omega` a start, so that ForeC 1 cannot lose to it."""
        best = np.where(directions.any(axis=0), np.fmax(omega, 0), -1).argmax()
        self.space.candidates = self._unit_vectors(directions[:, best, None])

    def starts(self) -> Starts:
        return starts_for(self.space, self._control, self._rng)

    def extract(self, rounds: Iterable[object]) -> Components:
        """One component for each of `rounds`, which may be a progress bar."""
        found = [component for _, component in zip(rounds, self._one_by_one(), strict=False)]
        optima, directions, powers, seen = zip(*found, strict=True)
        power = np.array(powers)
        omega = self.measure.omega(power)
        order = np.argsort(-omega, kind="stable")
        return Components(
            directions=np.array(directions)[order].T,
            omega=omega[order],
            h=self.measure.without_prior()(power)[order],
            iterations=np.array([optima[k].iterations for k in order]),
            converged=np.array([optima[k].converged for k in order]),
            seen=np.array(seen)[order],
            power=power[order].T,
            evaluations=sum(optimum.evaluations for optimum in optima),
        )

    def _one_by_one(self) -> Iterator[tuple[Optimum, Array, Array, float]]:
        """Each optimum, with its whitened direction, its power, and its share that is seen."""
        space = self.space
        while True:
            # 1. Find the best direction in the space that is left.
            if space.dim == 1:
                best = Optimum(vector=np.ones(1), runners_up=np.empty((0, 1)))
            else:
                best = self.optimiser.search(space, self.starts())
            direction = space.direction(best.vector)
            yield best, direction, self.power(best.vector), self._share_seen(best.vector)
            # 2. Keep the runners-up as starts, and take that direction out of the space.
            space.candidates = best.runners_up
            space.remove(direction)

    def _unit_vectors(self, directions: Array) -> Array:
        """(rank, count) in whitened coordinates -> unit rows (count, dim) in the subspace's."""
        vectors: Array = (directions / np.abs(directions).max(axis=0)).T @ self.space.from_whitened
        vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
        return vectors

    def _share_seen(self, vector: Array) -> float:
        """The spectrum of a unit vector sums to 1 here; white noise would give N / 2 a taper."""
        plan, n_tapers = self.whitened.plan, self.whitened.n_tapers
        if plan.tapers.windows is None or plan.kernel is not None or n_tapers == 0:
            return 1
        variance = float(np.square(self.space.basis @ vector).sum())
        return 2 / (variance * n_tapers * plan.tapers.n_fft)
