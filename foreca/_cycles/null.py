"""`Null`: what the scan finds in copies of the flattened data whose rows have random signs."""

from itertools import chain

import numpy as np

from .._report.progress import track_progress
from .._threads import Workers
from .._types import Array, record
from .scan import Scan

_VALUES_IN_STACK = 1 << 16  # surrogates are scanned together, up to so many values
_NARROWEST_SHARE = 0.7  # of the false alarms, which the narrowest windows may spend
_GUMBEL_SCALE = np.sqrt(6) / np.pi  # of a maximum whose standard deviation is one


@record
class Null:
    """The greatest power of each surrogate, in each width of window.

    Random signs destroy every correlation in time. They keep each row's size, and so the heavy
    tails, the outliers and the changes of volatility that the data have.
    """

    powers: Array  # (surrogates, widths)

    @classmethod
    def simulate(
        cls, scan: Scan, flat: Array, n_surrogates: int, seed: int, workers: Workers, progress: bool
    ) -> "Null":
        """Scan surrogates of some flattened terms."""
        rows = scan.basis.invert(flat.astype(np.float32))
        size = max(1, _VALUES_IN_STACK // rows.size)

        def scan_stack(first: int) -> Array:
            rng = np.random.default_rng([seed, first])
            count = min(size, n_surrogates - first)
            signs = 2 * rng.integers(2, size=(count, len(rows), 1)).astype(np.float32) - 1
            tables = signs * rows
            return scan.greatest_powers(tables, scan.basis.transform(tables))[0]

        stacks = workers.stream(scan_stack, range(0, n_surrogates, size))
        powers = track_progress(chain.from_iterable(stacks), n_surrogates, "Surrogates", progress)
        return cls(np.array(list(powers), float))

    def scores(self, powers: Array) -> Array:
        """Put the greatest powers of all widths on one scale, on which their maximum is the test.

        A maximum has roughly Gumbel's law, so its chance falls by e for each unit of this score.
        Adding the logarithm of a share then gives each width that share of the false alarms.
        """
        scores: Array = (powers - self.powers.mean(axis=0)) / self._scales + self._log_shares
        return scores

    def p_value(self, score: float) -> float:
        """Return the chance of so high a score, anywhere in the spectrum and in any combination."""
        best = self.scores(self.powers).max(axis=1)
        return (1 + np.count_nonzero(best >= score)) / (1 + len(best))

    def critical_powers(self, alpha: float) -> Array:
        """Return the power that a window of each width must exceed, for a p-value of `alpha`."""
        best = np.sort(self.scores(self.powers).max(axis=1))[::-1]
        score = best[max(int(alpha * (1 + len(best))) - 1, 0)]
        powers: Array = self.powers.mean(axis=0) + (score - self._log_shares) * self._scales
        return powers

    @property
    def _scales(self) -> Array:
        """The scale of each width's maximum."""
        scales: Array = _GUMBEL_SCALE * np.maximum(self.powers.std(axis=0), 1e-6)
        return scales

    @property
    def _log_shares(self) -> Array:
        """The logarithm of each width's share of the false alarms."""
        n_wider = self.powers.shape[1] - 1
        shares = np.full(n_wider, (1 - _NARROWEST_SHARE) / max(n_wider, 1))
        log_shares: Array = np.log(np.concatenate([[_NARROWEST_SHARE], shares]))
        return log_shares
